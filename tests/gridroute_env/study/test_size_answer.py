"""The answer of `size`: the fleet, the fleet under flat prices, and what limits the floor."""

from dataclasses import replace

import numpy as np
import pytest

import gridroute_env as gr
from designer import Costs
from gridroute_env.study.ceilings import Ceilings
from gridroute_env.study.points import Measured, Point


def ring(robots):
    """A ring of 24 cells and one lane, whose two stops are 11 steps apart.

    Under flat prices robots take the short way there and back, and meet head-on. The ring's own
    prices send them all clockwise, and a design is no worse than the prices that it starts from.
    """
    grid = gr.Grid("\n".join([".........", *[".#######."] * 3, "........."]))
    tails, heads = (grid.cells[ends] - (2, 4) for ends in grid.links.T)
    clockwise = tails[:, 1] * heads[:, 0] > tails[:, 0] * heads[:, 1]
    shuttle = gr.random_scenario(grid, robots, fleet=gr.Fleet(stops=[[(0, 0)], [(3, 8)]]))
    return replace(shuttle, own_costs=Costs(np.where(clockwise, 1.0, 30.0)))


def test_the_fleet_is_the_fewest_under_designed_prices():
    # Nine robots reach 9/11 = 0.818 at best. Ten that circle reach 10/12 = 0.833.
    sizing = gr.size(ring(1), 0.82, effort=0.1)
    assert sizing.robots == sizing.report["robots"] == sizing.design.scenario.num_agents == 10
    tried = {size["robots"]: size for size in sizing.report["sizes"]}
    assert tried[10]["flat"]["throughput"] < 0.82 <= tried[10]["designed"]["throughput"]
    # The search follows designed prices too: between 9 and 12 their line leads straight to 10.
    assert 11 not in tried


@pytest.fixture(scope="module")
def design():
    return gr.design_scenario(ring(4), effort=0.001)


def report_of(design, target, throughputs, stations=100.0):
    """The report of a sizing with made-up figures: {robots: (flat, designed)}.

    A trip takes 10 steps, so the chosen fleet of 4 has a ceiling from travel of 0.4.
    """
    points = tuple(
        Point(robots, *(Measured(mean, spread=0.0, waits=0.0, locked_up=0, runs=4) for mean in two))
        for robots, two in throughputs.items()
    )
    ceilings = Ceilings(way=8, dwell=2, stations=stations, busiest=(0, 0), changeover=0, exact=True)
    robots = 4 if throughputs[4][1] >= target else None
    return gr.Sizing(target, robots, design, points, ceilings).report


@pytest.mark.parametrize(
    ("target", "robots_flat"),
    [
        (0.08, 2),  # Below the first size, the line comes from the origin: 1.6 robots.
        (0.2, 4),  # A size that was tried meets it exactly.
        (0.23, 6),  # 0.025 more for each robot beyond 4: 5.2, and no robot comes in parts.
        (0.29, 8),  # 7.6 on the way up. That 16 robots fall short again does not matter.
        (0.35, None),
    ],
)
def test_the_fleet_under_flat_prices_is_where_their_line_meets_the_target(
    design, target, robots_flat
):
    report = report_of(design, target, {4: (0.2, 0.38), 8: (0.3, 0.7), 16: (0.25, 0.9)})
    assert report["robots_flat"] == robots_flat
    told = {None: "no fleet of up to 16 does", report["robots"]: "need as many."}
    assert told.get(robots_flat, f"need about {robots_flat}.") in report["message"]


@pytest.mark.parametrize(
    ("target", "designed", "stations", "limit"),
    [
        (0.1, 0.38, 100, "travel"),  # 95% of what robots do that never meet.
        (0.1, 0.2, 100, "congestion"),  # Half of that, and the stations are idle.
        (0.1, 0.2, 0.21, "stations"),  # Half of that, but the stations are 95% busy.
        (0.1, 0.38, 0.45, "travel"),  # Both ceilings are near, and travel's is the nearer.
        (0.6, 0.2, 0.5, "stations"),  # They rule out the target, whatever holds this fleet back.
    ],
)
def test_the_limit_is_the_ceiling_that_the_fleet_is_near(design, target, designed, stations, limit):
    assert report_of(design, target, {4: (0.1, designed)}, stations)["limit"] == limit
