"""The numbers of the drawing. The player's script is given each number and each group of them.

Lengths are in pixels, and what scales with a mark is in its radii. A tuple is a rule for `sized`,
unless its comment says otherwise. A `part` divides a size, and `reach` bounds a mark.
"""

from math import inf
from types import SimpleNamespace as Numbers

# An agent's radius is one of `shares` of a cell, at these `scales`. `least` goes by their distance.
RADIUS = Numbers(scales=(8, 30, 120), shares=(0.5, 0.36, 0.2), least=(0.06, 2.5, 8), selected=7)
CROWD = Numbers(most_share=0.36, of_least=0.4, faded=0.75)
AGENT = Numbers(rim_part=10, least_rim=0.6, reach=1.4, pale=0.45, drop_reach=1.45, nose_reach=2)
# An agent's number: its size by its digits. It is dark on colours whose luma is above `dark_from`.
LABEL = Numbers(sizes=(1.25, 1.05, 0.8, 0.6, 0.5), least=7, luma=(0.3, 0.59, 0.11), dark_from=140)
GOAL = Numbers(few=1.35, many=0.85, shown_from=3, rim_part=9, least_rim=1.1, reach=1.3)
GOAL_LABEL = Numbers(shown_from=10, short=0.8, long=0.6)
STATE_RING = Numbers(radius=1.55, width=0.35)
# A waiting task is a box beside its cell's middle. It grows with their number, up to `most`.
TASK = Numbers(aside=0.5, size=(0.55, 2), growth=0.2, most=99, rim=0.8, label=1.3, label_from=6)
BROKEN = Numbers(size=(0.6, 5), corner=0.9)  # the sign on a robot that has broken down
ARRIVAL = Numbers(phases=8, least=2.5, radius=1.6, growth=0.9, width=0.5)
SIGN = Numbers(shown_from=4, in_crowd_from=9, size=(0.45, 3.5), ahead=1.1, corner=0.8)
MISSTEP = Numbers(size=(0.8, 6), line_part=3)
CRASH = Numbers(halo=1.15, rim=0.8, reach=1.2, label=0.8, label_from=9)
FRESH_CRASH = Numbers(steps=0.6, size=(1.5, 4))
OLD_CRASH = Numbers(size=0.9, least=(1.2, 0, 3.5))  # Thousands of larger ones would hide the map.

# From here on, what scales is in cells, except in the legend.
STOP = Numbers(half=0.47, frame=(0.11, 1, 4), fold=0.34, most_fold=14, folded_tint=0.7)
RULED_FROM = Numbers(plain=12, busy=40)
UNDER_FLEET = Numbers(heat=0.45, lanes=0.65, density=0.5)  # how strongly a price map shows
TOLL = Numbers(band=0.2, extra=10, most_band=0.7, least_width=4, least_depth=0.25)
TRAFFIC = Numbers(faintest=0.01, aside=0.02, width=0.42)
LANE = Numbers(apart=8, margin=0.2, line_part=6, least_length=36, least_area=1500)
# Of a lane's colour: that of the weakest, and what the strongest adds.
LANE_DEPTH = Numbers(tolls=(0.6, 0.4), map=(0.3, 0.7))
# A lane's arrowheads have these sizes at these `scales`, among few tolls and on a price map.
HEAD = Numbers(scales=(4, 16, 40, 160), tolls=(6, 8, 12, 22), map=(4.5, 8, 12, 22), half=0.45)
HEADS = Numbers(apart=60, in_each_cell_from=40)
BAR = Numbers(shown_from=12, near=0.1, far=0.42, line_part=4)  # across a forbidden move
# Routes keep `aside` of a link's middle, on so many tracks. The gap is `wider` from `crowded` on.
TRACKS = Numbers(aside=0.17, most=6, gap=0.035, wider=0.05, crowded=5)
ROUTE = Numbers(width=0.055, least=1.6, most=5, selected=(0.09, 2.5, 7), errand=(0.14, 2.5, 7))
# Flows keep `clear` of a link's middle, on tracks that share the `room` on each side. A whole flow
# `fills` so much of its track, and is at least `least` pixels wide.
FLOWS = Numbers(
    clear=0.06, room=0.38, widest=0.12, fills=0.85, least=3, thinnest=0.5, faintest=0.01
)
FADED = Numbers(unselected=0.3, many=0.75, trail=0.6)  # of a route's colour
MOST_TRAILS = 1500
DOTS = Numbers(radius=(0.035, 1.5, 4.5), bold=(0.035, 2.2, 4.5), apart=4.5)
BREAKDOWN = Numbers(route=(0.04, 1.5, 4), bolder=1.3, mark=(0.16, 7, 14))
COST_LABEL = Numbers(shown_from=70, size=(0.1, 0, 13), aside=0.16, beside_upright=0.05)
LEGEND = Numbers(burst=1.2, dot=0.8, task=0.7, ring_part=3, fold=0.6, dots_part=4, line=2, head=1.2)
WIDE_MAP = 1.7  # columns to a row, from which maps stand under each other


def sized(length: float, share: float, least: float, most: float = inf) -> float:
    """A `share` of `length`, but no less than `least` and no more than `most`."""
    return float(min(max(share * length, least), most))
