"""ROS maps: Nav2's reading of the pixels, and the passages that the cells keep."""

import warnings

import numpy as np
import pytest
from PIL import Image

import gridroute_env as gr

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def read(tmp_path):
    def floor(pixels, cell_size=None, crop=None, image="map.png", saving=None, **keys):
        pixels = np.asarray(pixels, getattr(pixels, "dtype", "u1"))
        Image.fromarray(pixels).save(tmp_path / image, **saving or {})
        keys = {"image": image, "resolution": 0.05 if cell_size else 1} | keys
        (tmp_path / "map.yaml").write_text("".join(f"{k}: {v}\n" for k, v in keys.items()))
        return gr.load_floor(tmp_path / "map.yaml", cell_size=cell_size, crop=crop)

    return floor


@pytest.mark.parametrize(
    ("pixels", "keys", "cells"),
    [
        ([255, 0, 254], {"free_thresh": 0.0, "occupied_thresh": 1.0}, ".##"),
        ([255, 0, 254], {"free_thresh": 0.0, "occupied_thresh": 1.0, "mode": "scale"}, ".#."),
        ([0, 255, 1], {"free_thresh": 0, "occupied_thresh": 1, "negate": "true"}, ".##"),
        ([255, 178, 89], {"free_thresh": 0.25}, ".##"),
        ([255, 178, 89], {"free_thresh": 0.25, "mode": "scale"}, "..#"),
        ([0, 30, 100, 255], {"mode": "raw", "negate": 1}, "..##"),
        ([(255, 255, 0), (255, 0, 255), (255, 255, 255)], {}, ".#."),
        ([(255, 255), (255, 254), (128, 0)], {"mode": "scale"}, ".##"),
        ([(0, 255), (0, 0), (100, 255)], {"mode": "raw"}, "..#"),
        (np.array([65535, 255, 0], "u2"), {}, ".##"),
    ],
)
def test_a_pixel_is_what_the_map_server_makes_of_it(read, pixels, keys, cells):
    pixels = pixels[None] if isinstance(pixels, np.ndarray) else [pixels]
    assert str(read(pixels, **keys).grid) == cells


def test_a_wall_on_the_threshold_closes_its_cell_and_a_high_cost_is_warned_of(read):
    pixels = np.full((20, 50), 255, "u1")
    pixels[:, 24:26] = 0
    keys = {"occupied_thresh": 1.0, "free_thresh": 0.0}
    for mode in ("scale", "trinary"):
        assert str(read(pixels, 0.5, **keys | {"mode": mode}).grid) == "..#..\n..#.."
    with pytest.warns(UserWarning, match="1 cells have a cost from 50 to 99"):
        read([[255, 100]], mode="scale")


@pytest.mark.parametrize("image", ["map.png", "map.tif"])
@pytest.mark.parametrize("orientation", [2, 3, 5, 6, 8])
def test_exif_does_not_turn_a_map(read, image, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    floor = read([[0, 254, 254], [254, 254, 254]], image=image, saving={"exif": exif})
    assert str(floor.grid) == "#..\n..."


def test_the_unknown_grey_is_no_floor_outside_the_walls_and_is_warned_of_inside(read):
    pixels = np.full((80, 100), 205, "u1")
    pixels[19:51, 29:71] = 0
    pixels[20:50, 30:70] = 254
    assert len(read(pixels, 0.5, free_thresh=0.25).grid.cells) == 12
    pixels[19, 40:60] = 254
    with pytest.warns(UserWarning, match="grey 205.*outdoors.*free_thresh: 0.196"):
        assert len(read(pixels, 0.5, free_thresh=0.25).grid.cells) > 12
    assert len(read(pixels, 0.5, free_thresh=0.196).grid.cells) == 12


def test_a_cell_size_is_guessed_only_where_the_blocks_are_exact(read):
    free = gr.generate_map("maze", 11, 15, seed=1).free
    pixels = np.where(free, 254, 0).astype("u1").repeat(20, 0).repeat(20, 1)
    with pytest.warns(UserWarning, match="blocks of 1 m"):
        assert np.array_equal(read(pixels, resolution=0.05).grid.free, free)
    with pytest.raises(gr.InputError, match="Give the side of a cell"):
        read(np.minimum(pixels, np.roll(pixels, (1, 1), (0, 1))), resolution=0.05)


def racks(first, aisle, rack=24, end=230):
    pixels = np.full((400, 280), 254, "u1")
    for k in range(6):
        top = first + k * (aisle + rack)
        pixels[top : top + rack, 47:end] = 0
    return pixels


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("end", [230, 280], ids=["through", "dead ends"])
def test_the_lattice_keeps_most_aisles_and_names_the_others(read, turned, end):
    def aisles(pixels, **options):
        floor = read(pixels.T if turned else pixels, 1.0, **options)
        across = (floor.grid.free.T if turned else floor.grid.free)[:, 7]
        return np.count_nonzero(np.diff(across)) // 2 - 1, " ".join(floor.notes)

    kept, notes = aisles(racks(47, 28, end=end))
    assert kept == 3 and "2 passages are lost" in notes and "smaller cell_size" in notes
    assert turned or "from (3, 1) to (4, " in notes
    kept, notes = aisles(racks(47, 24, 16, end))
    assert kept == 5 and "lost" not in notes
    whole = [0, 0, 400, 280] if turned else [0, 0, 280, 400]
    assert f"crop = {whole}" in notes
    kept, notes = aisles(racks(47, 24, 16, end), crop=whole)
    assert kept == 0 and "move the crop's corner" in notes


@pytest.mark.parametrize("resolution", [0.05, 0.03])
def test_a_door_is_kept_or_named(read, resolution):
    side = round(0.5 / resolution)
    pixels = np.full((8 * side, 8 * side), 254, "u1")
    pixels[4 * side + 3] = 0
    pixels[4 * side + 3, side + 4 : 2 * side + 7] = 254
    assert not len(read(pixels, 0.5, resolution=resolution).unreachable)
    floor = read(pixels, 0.5, crop=[0, 0, 8 * side, 8 * side], resolution=resolution)
    assert len(floor.unreachable) and "1 passage is lost" in " ".join(floor.notes)


def test_a_map_that_loses_nothing_keeps_its_corner_and_gives_no_warning(read):
    with warnings.catch_warnings(action="error"):
        assert read(racks(47, 44, 10), 1.0).grid.shape == (20, 14)
