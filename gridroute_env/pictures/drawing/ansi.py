"""A scene as text."""

import numpy as np

from designer.toolkit import printable
from gridroute_env.pictures.scenes.scene import Scene

_ARROWS = " ↑↓←→"
_PLAIN_ARROWS = " ^v<>"  # for consoles that have no others
_HEADINGS = ">v<^"


def as_text(scene: Scene, state: str) -> str:
    """The last step of `scene`, `state` and a key. Agent 12 shows as 12, and its goal as g12."""
    arrows = _ARROWS if printable(_ARROWS) == _ARROWS else _PLAIN_ARROWS
    grid = scene.grid
    now = scene.positions[-1]
    cells = np.where(grid.free, ".", "#").astype(object)
    # Of the links that leave a cell, the one whose price changed most.
    change = np.append(scene.change, 0)[grid.next_link]
    most = change[np.arange(len(change)), np.abs(change).argmax(axis=1)]
    notable = np.abs(most) > 0.05 * np.abs(most).max()
    cells[*grid.cells[notable].T] = np.where(most[notable] > 0, "+", "-")
    links = grid.link(scene.positions[:-1], scene.positions[1:])
    for link in links[links >= 0]:
        cells[*grid.cells[grid.links[link, 0]]] = arrows[grid.link_action[link]]
    for agent, goal in enumerate(scene.goals_at(scene.steps)):
        cells[*goal] = f"g{agent}"
    cells[*scene.incidents_at(scene.steps)[:, :2].T] = "#"
    for agent, cell in enumerate(now):
        facing = "" if scene.headings is None else _HEADINGS[scene.headings[-1, agent]]
        cells[*cell] = f"{agent}{facing}"
    for _, row, column, _ in scene.collisions:
        for cell in {(int(row), int(column)), (int(row + 0.5), int(column + 0.5))}:
            text = cells[cell].rstrip("X")
            cells[cell] = text + "X" if any(map(str.isdigit, text)) else "X"
    width = len(str(len(now) - 1)) + 2
    rows = ["".join(text.rjust(width + 1) for text in row) for row in cells]
    agent_key = "0 agent" if scene.headings is None else "0> agent facing east"
    key = f"{agent_key}, g0 goal, {arrows[-1]} route, X collision, # wall, + dearer, - cheaper"
    return "\n".join([*rows, printable(state), key]) + "\n"
