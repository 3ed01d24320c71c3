"""POGEMA's text maps: # is a wall, a and A are a start and its goal, and ! @ $ are zones."""

import numpy as np

from designer import InputError
from designer.toolkit import Array, count, one_of
from gridroute_env.files.text.reading import PathName
from gridroute_env.files.text.warning import warn
from gridroute_env.files.text.yaml_file import YamlMap
from gridroute_env.grids.grid import Grid, pogema_terrain
from gridroute_env.grids.limits import check_agents
from gridroute_env.scenarios.fleet import Fleet
from gridroute_env.scenarios.generators import fleet_scenario, with_room_to_start
from gridroute_env.scenarios.scenario import Scenario

_NAMED = 5  # The maps of a collection that a message lists.


def rows_of(collection: YamlMap, name: str | None, path: PathName) -> list[tuple[int, str]]:
    """The numbered rows of one map of a maps.yaml. `name` may be left out if it has but one."""
    names = [key for key, value in collection.items() if isinstance(value, str)]
    if not names:
        raise InputError("it holds no map: neither POGEMA's rows of text nor an instance's size")
    listed = ", ".join(names[:_NAMED]) + (", …" if len(names) > _NAMED else "")
    if not name and len(names) > 1:
        raise InputError(
            f"it is a POGEMA collection of {len(names):,} maps ({listed}); name one, "
            f"as in {path}:{names[0]}"
        )
    if name and name not in names:
        if len(names) > 2 * _NAMED:
            raise InputError(f"it has no map {name!r}; its {len(names):,} maps are {listed}")
        name = one_of(name, "map", names)
    name = name or names[0]
    rows = collection[name].split("\n")
    if len(rows) == 1:  # YAML folds the rows of an unquoted map into one line.
        rows = rows[0].split()
    return list(enumerate(rows, collection.lines[name] + 1))


def warn_if_ambiguous(letters: Array, place: object) -> None:
    """Say how @ was read in rows that have no header, and could be POGEMA's or Moving AI's."""
    if set(np.unique(letters)) == set(".#@") and not pogema_terrain(letters):
        warn(
            place,
            "@ is read as a wall, as in Moving AI maps. If it is POGEMA's start zone, "
            "put the rows in a maps.yaml; if it is a wall, write # for it",
        )


def named_trips(letters: Array) -> list[Array]:
    """(p, 2) the starts and (p, 2) the goals that letters name, from a to z. p may be 0."""
    names = "".join(sorted(filter(str.islower, pogema_terrain(letters))))
    return [
        np.array([np.argwhere(letters == name)[0] for name in side], int).reshape(-1, 2)
        for side in (names, names.upper())
    ]


def zones_of(letters: Array, grid: Grid) -> tuple[Array, Array]:
    """(k, 2) the connected cells on which agents may start, and (j, 2) those that may be goals."""
    cells = grid.cells[grid.mainland]
    signs = np.asarray(letters)[*cells.T]
    return cells[~np.isin(signs, ["!", "$"])], cells[~np.isin(signs, ["!", "@"])]


def zoned_fleet(letters: Array, grid: Grid) -> Fleet:
    """A fleet that keeps to the zones of a POGEMA map. Any other map has none."""
    if not pogema_terrain(letters):
        return Fleet()
    homes, stops = zones_of(letters, grid)
    if not len(stops):
        raise InputError("the map has no cell for goals (. or $)")
    everywhere = len(grid.mainland)
    return Fleet(
        stops=[stops] if len(stops) < everywhere else [],
        start_cells=homes if len(homes) < everywhere else [],
    )


def pogema_scenario(
    letters: Array, agents: int | None, fleet: int | None, seed: int, name: str
) -> Scenario | None:
    """The agents that the map names or zones. It is `None` if the map says nothing of them."""
    if not pogema_terrain(letters) or np.isin(letters, [".", "#"]).all():
        return None
    grid = Grid(letters != "#")
    starts, goals = named_trips(letters)
    if fleet is not None:
        named = starts if len(starts) >= fleet else None
        robots = zoned_fleet(letters, grid)
        robots = with_room_to_start(robots, fleet) if named is None else robots
        return fleet_scenario(grid, robots, fleet, seed, name, named)
    if agents is None:
        return Scenario(grid, starts, goals, name=name) if len(starts) else None
    check_agents(count(agents, "agents", least=1))
    if not len(starts):
        rng = np.random.default_rng(count(seed, "seed"))
        starts, goals = _drawn(*zones_of(letters, grid), agents, rng)
    if agents > len(starts):
        raise InputError(f"{agents} agents were asked for, but its letters name {len(starts)}")
    return Scenario(grid, starts[:agents], goals[:agents], name=name)


def _drawn(homes: Array, stops: Array, agents: int, rng: np.random.Generator) -> list[Array]:
    for _ in range(200 if agents <= min(len(homes), len(stops)) else 0):
        trips = [rng.choice(cells, agents, replace=False) for cells in (homes, stops)]
        if (trips[0] != trips[1]).any(axis=1).all():
            return trips
    raise InputError(
        f"{agents} agents cannot be placed: the map has {len(homes)} connected cells to start on "
        f"(. and @), and {len(stops)} for goals (. and $)"
    )
