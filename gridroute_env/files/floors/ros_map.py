"""A floor in a ROS map: from its pixels to cells that are as large as a robot."""

import numpy as np

from designer import InputError
from designer.toolkit import Array
from gridroute_env.files.floors import blocks
from gridroute_env.files.floors.occupancy import FREE, OCCUPIED, read_occupancy
from gridroute_env.files.floors.options import HOW, Options
from gridroute_env.files.floors.passages import Placement, Scan
from gridroute_env.files.floors.reading import Reading
from gridroute_env.files.text.reading import PathName
from gridroute_env.grids.grid import cell_text

_ROBOT_SIZED = 0.25  # Metres. A ROS map with pixels this large was made with one for each cell.
_LISTED = 8


def read_ros_map(path: PathName, options: Options) -> Reading:
    """The cells of a ROS map. `cell_size` is in metres, and `crop` in pixels."""
    options.refuse("legend", since="a ROS map is read by its thresholds")
    resolution, costs, unseen, high_cost, warnings, origin = read_occupancy(path)
    height = len(costs)
    costs = options.cropped(costs, "pixels")
    occupied = costs == OCCUPIED
    passable = (costs >= FREE) & ~occupied
    size = _pixels_a_cell(passable, resolution, options.cell_size)
    scan = Scan(occupied, passable, size)
    placement = scan.placed((0, 0)) if options.crop else scan.best()
    lattice, free = placement.lattice, placement.free

    notes = [f"A cell is {size * resolution:.4g} m wide, at {resolution:g} m a pixel."]
    if unknown := int(((lattice.shares(occupied) == 0) & ~free).sum()):
        notes.append(f"{unknown:,} cells are unknown, so they are walls.")
    if options.cell_size is None and size > 1:
        warnings.append(
            f"The map is drawn in blocks of {size * resolution:.4g} m, which are taken as cells. "
            f"Give the room that one robot takes {HOW}."
        )
    if grey := int((free & (lattice.shares(options.cropped(unseen, "pixels")) > 0.5)).sum()):
        warnings.append(
            f"{grey:,} free cells are the grey 205, in which a map is saved where it is unknown. "
            "Its mode and free_thresh make that grey free, so robots may start outdoors. For "
            "walls, set free_thresh: 0.196 and mode: trinary."
        )
    if costly := int((free & (lattice.shares(costs >= high_cost) > 0.5)).sum()):
        warnings.append(
            f"{costly:,} cells have a cost from {high_cost} to 99 of 100, and are taken as free. "
            "For walls, lower occupied_thresh."
        )
    warnings += _shifted(placement, costs.shape) + _lost(placement.lost)
    if options.crop and len(placement.lost) and any(shift := scan.best().shift):
        warnings[-1] += " Or move the crop's corner {1} pixels right and {0} down.".format(*shift)
    left, top = options.crop[:2] if options.crop else (0, 0)
    letters = np.where(free, ".", "#")
    edges = lattice.rows + top, lattice.columns + left
    corner = None
    if origin is not None:
        first_row, first_column = (_first_line(lines, size) for lines in edges)
        pixels = first_column + 1j * (height - first_row - size * len(letters))
        moved = resolution * pixels * np.exp(1j * origin[2])
        corner = tuple(np.round(origin + (moved.real, moved.imag, 0), 9).tolist())
    return Reading(letters, *edges, notes, warnings, round(float(size * resolution), 9), corner)


def _first_line(lines: Array, size: float) -> float:
    """Where the first cell would begin. The outer `lines` may be cut off, and all are rounded."""
    inner = lines[1:-1] - size * np.arange(1, len(lines) - 1)
    return float(inner.mean() if len(inner) else lines[0])


def _pixels_a_cell(passable: Array, resolution: float, cell_size: float | None) -> float:
    if cell_size is not None:
        if cell_size < resolution * (1 - 1e-6):
            raise InputError(f"cell_size {cell_size:g} m is below its resolution, {resolution:g} m")
        if cell_size > resolution * min(passable.shape) * 2:
            height, width = np.multiply(passable.shape, resolution)
            raise InputError(f"cell_size is in metres, and the map has {width:g}×{height:g} m")
        return max(round(cell_size / resolution, 6), 1)  # 0.3 / 0.1 is just below 3.
    if resolution >= _ROBOT_SIZED:
        return 1
    # Blocks that fit only roughly would each be closed by a neighbour's stray pixels.
    found = blocks.find_lattice(~passable, crisp=False)
    if found and found.size * resolution >= _ROBOT_SIZED:
        shares = blocks.lattice_of(passable.shape, found.size).shares(passable)
        if np.isin(shares, (0, 1)).all():
            return found.size
    raise InputError(
        f"this ROS map has pixels of {resolution:g} m. Give the side of a cell, the room that "
        f"one robot takes, in metres {HOW}"
    )


def _shifted(placement: Placement, shape: tuple[int, ...]) -> list[str]:
    if not any(placement.shift):
        return []
    down, right = placement.shift
    return [
        f"To keep more passages, the cells are laid from the pixel at x = {right}, y = {down}. To "
        "lay them from the top left corner, give crop = "
        f"[0, 0, {shape[1]}, {shape[0]}]."
    ]


def _lost(lost: Array) -> list[str]:
    if not len(lost):
        return []
    longest = lost[np.argsort((lost[:, :2] - lost[:, 2:]).sum(axis=1), kind="stable")][:_LISTED]
    places = [f"from {cell_text(box[:2])} to {cell_text(box[2:])}" for box in longest]
    places += ["…"] * (len(lost) > _LISTED)
    many = f"{len(lost):,} passages are" if len(lost) > 1 else "1 passage is"
    return [
        f"{many} lost, where a robot fits but no line of cells does: {', '.join(places)}. Give a "
        "smaller cell_size, or clean the map of noise: a clear aisle that is two cells wide is "
        "kept, but one stray occupied pixel closes a cell."
    ]
