"""The colours of a picture. Files are drawn on white, and the player has a dark theme too."""

from typing import NamedTuple

from gridroute_env.pictures.surfaces.canvas import Colour


class Theme(NamedTuple):
    """A colour for each part of a picture.

    Attributes:
        states: of a robot, in the order of `scene.STATES`.
        stops: of the kinds of stop. The last one stands for all further kinds.
        lanes: of arrows to the right or down, and of those to the left or up.
        series: of the lines of a chart. The first is the grey that the others are set against.
        ramps: the heat of each quantity, from the bare floor up.
    """

    paper: Colour
    ink: Colour
    muted: Colour
    floor: Colour
    rule: Colour
    wall: Colour
    flow: Colour
    crash: Colour
    flash: Colour
    hotspot: Colour
    task: Colour
    states: tuple[Colour, ...]
    stops: tuple[Colour, ...]
    lanes: tuple[Colour, Colour]
    series: tuple[Colour, ...]
    ramps: dict[str, tuple[Colour, ...]]


# Okabe and Ito's colours stay apart under the common kinds of colour blindness. Six
# colours and five shapes give thirty different agents.
AGENTS = (
    (0, 114, 178),
    (230, 159, 0),
    (0, 158, 115),
    (204, 121, 167),
    (86, 180, 233),
    (213, 94, 0),
)

_LIGHT_FLOOR = (250, 250, 248)
LIGHT = Theme(
    paper=(255, 255, 255),
    ink=(28, 32, 40),
    muted=(104, 110, 122),
    floor=_LIGHT_FLOOR,
    rule=(226, 227, 228),
    wall=(88, 94, 106),
    flow=(176, 190, 212),
    crash=(214, 24, 40),
    flash=(0, 176, 96),
    hotspot=(146, 52, 200),
    task=(146, 52, 200),
    # Robots that get on are pale, so that those that do not stand out.
    states=(
        (132, 170, 214),
        (200, 16, 60),
        (250, 146, 0),
        (112, 116, 126),
        (30, 52, 120),
        (200, 202, 206),
    ),
    stops=((0, 140, 104), (176, 140, 84), (140, 96, 200), (210, 96, 160), (128, 134, 146)),
    lanes=((30, 36, 50), (14, 108, 214)),
    series=(
        (104, 110, 122),
        (14, 108, 214),
        (0, 140, 104),
        (140, 96, 200),
        (210, 96, 160),
        (176, 140, 84),
    ),
    ramps={
        "toll": (_LIGHT_FLOOR, (255, 226, 150), (253, 174, 72), (238, 116, 34)),
        "discount": (_LIGHT_FLOOR, (220, 242, 226), (186, 228, 202), (150, 212, 180)),
        "waiting": (_LIGHT_FLOOR, (250, 196, 190), (232, 96, 118), (134, 18, 84)),
    },
)

_DARK_FLOOR = (30, 34, 42)
DARK = Theme(
    paper=(19, 21, 26),
    ink=(230, 233, 238),
    muted=(158, 165, 178),
    floor=_DARK_FLOOR,
    rule=(52, 57, 68),
    wall=(92, 99, 113),
    flow=(74, 94, 128),
    crash=(255, 84, 92),
    flash=(70, 232, 150),
    hotspot=(206, 140, 255),
    task=(206, 140, 255),
    states=(
        (70, 112, 168),
        (255, 72, 106),
        (255, 184, 48),
        (150, 154, 164),
        (200, 226, 255),
        (72, 77, 88),
    ),
    stops=((60, 200, 160), (176, 148, 100), (176, 140, 232), (232, 132, 188), (140, 146, 158)),
    lanes=((232, 236, 244), (104, 184, 255)),
    series=(
        (158, 165, 178),
        (104, 184, 255),
        (60, 200, 160),
        (176, 140, 232),
        (232, 132, 188),
        (176, 148, 100),
    ),
    ramps={
        "toll": (_DARK_FLOOR, (88, 66, 36), (156, 96, 30), (214, 116, 28)),
        "discount": (_DARK_FLOOR, (30, 70, 62), (30, 104, 84), (34, 140, 106)),
        "waiting": (_DARK_FLOOR, (104, 36, 74), (212, 70, 104), (255, 196, 176)),
    },
)

THEMES = {"light": LIGHT, "dark": DARK}


def hex_of(colour: Colour) -> str:
    """Such as "#1c2028"."""
    return "#{:02x}{:02x}{:02x}".format(*colour)
