"""A POGEMA world behind a pipe, for drive_pogema.py. It knows nothing of gridroute.

Each line that it reads holds the settings of a new world, or the actions of a step, as JSON.
"""

import json
import sys

from pogema import GridConfig, pogema_v0

for line in sys.stdin:
    asked = json.loads(line)
    answer = {}
    if isinstance(asked, dict):
        world = pogema_v0(GridConfig(on_target="restart", collision_system="soft", **asked))
        world.reset()
        answer["walls"] = world.get_obstacles(ignore_borders=True).astype(int).tolist()
    else:
        answer["reached"] = sum(world.step(asked)[1])
    # POGEMA's "xy" is (row, column), and its actions are numbered as ours are.
    answer["positions"] = world.get_agents_xy(ignore_borders=True)
    answer["goals"] = world.get_targets_xy(ignore_borders=True)
    print(json.dumps(answer, default=int), flush=True)
