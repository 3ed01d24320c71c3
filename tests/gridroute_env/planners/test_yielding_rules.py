"""The rules that `yielding` adds to PIBT, each on a floor small enough to play by hand.

Of robots that set out together, the one nearest to its goal chooses first. Under `plain`, ties
fall left, right, down, up.
"""

import gridroute_env as gr


def paths(floor, robots, policy, steps, dwell=0):
    """Each robot's cells from step 0 on. A robot is given as its start and two goals."""
    starts, firsts, seconds = zip(*robots, strict=True)
    fleet = gr.Fleet(tasks=firsts + seconds, dwell=dwell, fixed_starts=True)
    scenario = gr.Scenario("\n".join(floor), starts, firsts, fleet=fleet)
    positions = gr.simulate(scenario, policy=policy, steps=steps, runs=1).rollout.positions
    return [list(map(tuple, path)) for path in positions.swapaxes(0, 1).tolist()]


def test_a_tie_falls_to_the_move_that_hinders_least():
    # Right and down are as good for the pushed robot, but right is its pusher's way too.
    floor = ["....."] * 3
    robots = [((1, 0), (1, 3), (0, 0)), ((1, 1), (2, 4), (0, 1))]
    assert paths(floor, robots, "plain", 1) == [[(1, 0), (1, 1)], [(1, 1), (1, 2)]]
    assert paths(floor, robots, "yielding", 1) == [[(1, 0), (1, 1)], [(1, 1), (2, 1)]]


def test_a_pushed_robot_keeps_out_of_a_dead_end():
    # Left, down and up all lead a step away from its goal, and hinder nobody. Left is a pocket.
    floor = [
        "#...",
        "....",
        "#...",
    ]
    robots = [((1, 2), (1, 1), (0, 3)), ((1, 1), (1, 3), (2, 3))]
    assert paths(floor, robots, "plain", 1) == [[(1, 2), (1, 1)], [(1, 1), (1, 0)]]
    assert paths(floor, robots, "yielding", 1) == [[(1, 2), (1, 1)], [(1, 1), (2, 1)]]


def test_a_robot_that_cannot_make_way_is_let_out_first():
    # One robot wants the end of the passage, where the other stands with its back to the wall.
    floor = [
        "##...",
        ".....",
        "##...",
    ]
    robots = [((1, 1), (1, 0), (0, 4)), ((1, 0), (1, 4), (2, 4))]
    assert paths(floor, robots, "plain", 10) == [[(1, 1)] * 11, [(1, 0)] * 11]

    # The first step goes on the push that fails. Then the cornered robot walks straight out.
    entering, cornered = paths(floor, robots, "yielding", 10)
    assert cornered[:6] == [(1, 0), (1, 0), (1, 1), (1, 2), (1, 3), (1, 4)]
    assert (1, 0) in entering


def test_the_next_in_line_for_a_station_keeps_its_place():
    # The first robot reaches the station in step 4, and works there until step 8. The second
    # finishes other work in step 5, and is beside the station in step 6. The third, which has
    # been under way for longer, is right behind it by then.
    floor = ["........."] * 3
    station, beside = (1, 0), (1, 1)
    robots = [((2, 3), station, (0, 0)), ((0, 2), (1, 2), station), ((1, 8), station, (2, 8))]
    _, second, third = paths(floor, robots, "plain", 9, dwell=4)
    assert second[6] == third[7] == beside and third[9] == station

    _, second, third = paths(floor, robots, "yielding", 9, dwell=4)
    assert second[6:] == [beside, beside, beside, station]
    assert station not in third
