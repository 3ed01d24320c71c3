"""A scene as text."""

import numpy as np

from gridroute_env.pictures.scene import Scene

_ARROWS = " ↑↓←→"


def as_text(scene: Scene, state: str) -> str:
    """The last step of `scene`, `state` and a key. Agent 12 shows as 12, and its goal as g12."""
    grid, now = scene.grid, scene.positions[-1]
    cells = np.where(grid.free, ".", "#").astype(object)
    # Of the links that leave a cell, the one whose price changed most.
    change = np.append(scene.change, 0)[grid.next_link]
    most = change[np.arange(len(change)), np.abs(change).argmax(axis=1)]
    notable = np.abs(most) > 0.05 * np.abs(most).max()
    cells[*grid.cells[notable].T] = np.where(most[notable] > 0, "+", "-")
    links = grid.link(scene.positions[:-1], scene.positions[1:])
    for link in links[links >= 0]:
        cells[*grid.cells[grid.links[link, 0]]] = _ARROWS[grid.link_action[link]]
    for agent, goal in enumerate(scene.goals_at(scene.steps)):
        cells[*goal] = f"g{agent}"
    for agent, cell in enumerate(now):
        cells[*cell] = str(agent)
    for _, row, column, _ in scene.collisions:
        for cell in {(int(row), int(column)), (int(row + 0.5), int(column + 0.5))}:
            text = cells[cell].rstrip("X")
            cells[cell] = text + "X" if text[-1:].isdigit() else "X"
    width = len(str(len(now) - 1)) + 2
    rows = ["".join(text.rjust(width + 1) for text in row) for row in cells]
    key = "0 agent, g0 goal, → route, X collision, # wall, + dearer, - cheaper"
    return "\n".join([*rows, state, key]) + "\n"
