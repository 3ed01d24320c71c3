"""A scenario's settings, turned into the arguments of `designer.design`."""

from typing import Any

import numpy as np

import designer
from designer import InputError
from designer.toolkit import Array, Objective, Psi, Sum, terms_of
from gridroute_env.grids.limits import check_agent_memory
from gridroute_env.scenarios.scenario import Scenario
from gridroute_env.scenarios.settings import DesignSettings, objective_weights

_LENGTH_WEIGHTS = {"collisions": 0.05, "lanes": 0.05}
_FLEET_SETTINGS = ("policy", "delay", "effort")


def resolved(scenario: Scenario, custom: bool = False) -> DesignSettings:
    """The scenario's settings with the defaults filled in. `custom`: ψ is the user's own."""
    given = scenario.settings
    objective = given.objective or ("routes" if any(scenario.routes) else "collisions")
    weights = {} if custom else objective_weights(objective)
    _refuse_a_fleets_settings(given, weights)
    routes = "routes" in weights
    own = scenario.own_costs
    differing = own is not None and own.b.ndim == 2 and bool((own.b != own.b[0]).any())
    prices = given.prices or ("per-agent" if routes or differing else "shared")
    designs_c = routes and prices == "per-agent" and given.method != "least-change"
    base = scenario.base
    defaults = DesignSettings(
        objective=None if custom else objective,
        prices=prices,
        price_bounds=None if own else (0.0, base) if routes else (base, 4 * base),
        interaction_budget=0.5 if designs_c else 0.0,
        length_weight=sum(_LENGTH_WEIGHTS.get(name, 0) * w for name, w in weights.items()),
        method="auto",
    )
    return defaults.overridden(**{**given.given(), "objective": defaults.objective})


def _refuse_a_fleets_settings(given: DesignSettings, aims: dict[str, float]) -> None:
    named = [f"the setting {name}" for name in _FLEET_SETTINGS if name in given.given()]
    named += [f"the setting {name}" for name in ("live", "one_way") if getattr(given, name)]
    if named := ['the objective "throughput"'] * ("throughput" in aims) + named:
        raise InputError(
            f"{named[0]} is for a fleet, but these agents make one trip each; "
            "leave it out, or design for a fleet with --fleet N"
        )


def objective_of(scenario: Scenario, settings: DesignSettings, custom: Psi | None = None) -> Sum:
    """ψ for resolved settings."""
    game = scenario.game
    terms = [] if custom is None else list(terms_of(custom))
    for name, weight in objective_weights(settings.objective).items() if custom is None else ():
        term: Objective
        if name == "routes":
            if not any(scenario.routes):
                raise InputError('objective "routes" needs an agent with a route, and none has one')
            term = designer.MatchFlows(scenario.sparse_target)
        elif name == "total-cost":
            term = designer.TotalCost(game, scenario.costs)
        else:
            term = designer.Collisions(game) if name == "collisions" else designer.Lanes(game)
        terms.append((weight, term))
    return Sum([*terms, (settings.length_weight or 0.0, designer.ExtraLength(game))])


def design_arguments(scenario: Scenario, settings: DesignSettings) -> dict[str, Any]:
    """The keyword arguments of `designer.design`, for resolved settings."""
    arguments = settings.given()
    aim, _ = arguments.pop("objective", None), arguments.pop("length_weight")
    if settings.price_bounds is None:  # With a price for each link, each is its own base.
        b = scenario.costs.b
        other = 0 * b if aim and "routes" in objective_weights(aim) else 4 * np.abs(b)
        arguments["price_bounds"] = np.minimum(b, other), np.maximum(b, other)
    return {**arguments, "frozen": frozen_links(scenario, settings)}


def frozen_links(scenario: Scenario, settings: DesignSettings) -> Array | None:
    """(m,) the links that keep their price, if there are any."""
    if not settings.frozen:
        return None
    links = np.array(settings.frozen)
    mask = np.zeros(scenario.grid.num_links, bool)
    mask[scenario.grid.link(links[:, :2], links[:, 2:])] = True
    return mask


def estimated_bytes(
    scenario: Scenario, settings: DesignSettings | None, custom: bool = False
) -> Array:
    """(p,) the memory that each agent adds to a design or, without `settings`, to an equilibrium.

    A corridor is taken to fill the box between start and goal. The figures per flow are rounded
    up from the peaks in docs/benchmarks.md.
    """
    grid, own = scenario.grid, scenario.own_costs
    links = float(grid.num_links)
    box = (np.abs(scenario.starts - scenario.goals) + 8).prod(axis=1)
    corridor = np.minimum(box * links / grid.free.size, links)
    coupled = scenario.congestion > 0 or bool(own and own.C)
    per_link, per_flow = (150.0, 1500.0) if coupled else (0.0, 25.0)
    if settings is not None:
        per_flow = max(per_flow, 130.0)
        per_link = per_link + 3
        per_link += 160 * (settings.prices == "per-agent") + 900 * bool(settings.interaction_budget)
        per_link += 400 * (custom or settings.method == "paper")
    return per_link * links + per_flow * corridor + 400 * links / scenario.num_agents


def check_fits(scenario: Scenario, settings: DesignSettings | None, custom: bool = False) -> None:
    """Refuse work that would not fit in memory, before anything is allocated."""
    lean = settings is None or (settings.prices == "shared" and not settings.interaction_budget)
    advice = "" if lean else ", or more with shared prices and an interaction budget of 0"
    what = f"{'designing' if settings else 'solving'} for {scenario.num_agents:,} agents"
    check_agent_memory(estimated_bytes(scenario, settings, custom), what, advice)
