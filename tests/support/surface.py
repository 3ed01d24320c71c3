"""The public surface as plain data. At a release, save what this prints in tests/fixtures."""

import argparse
import inspect
import json
import re
import runpy
import sys
from dataclasses import replace
from functools import cache
from unittest import mock

import designer
import gridroute_env as gr
from gridroute_env.cli.parser import make_parser
from gridroute_env.outputs.export import check_format
from gridroute_env.pictures.drawing.layers import checked_layers

PACKAGES = ("designer", "gridroute_env")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@cache
def paper_design():
    return gr.design_scenario("paper-3x3")


@cache
def small_fleet():
    return gr.random_scenario(gr.Grid("....\n" * 3), 3, fleet=gr.Fleet())


def small_plan():
    grid = small_fleet().grid
    return gr.Plan("plan", grid, grid.cells[[[0], [1]]], grid.cells[[1]])


def samples():
    """One object of each class, for the attributes that only objects have."""
    design, env = paper_design(), gr.parallel_env()
    game, costs = design.scenario.game, design.costs
    made = [design, design.scenario, design.scenario.grid, design.after, game, costs, env]
    made += [gr.BatchedEnv(), gr.SingleAgentEnv(), gr.MixedEnv(gr.parallel_env(), ["agent_0"])]
    made += [gr.EquilibriumPolicy(env), designer.LinkLoad(game), designer.LowRank.zero(game)]
    made += [designer.MatchFlows(design.scenario.target), designer.TotalCost(game, costs)]
    demand = designer.Demand([(0, 1), (1, 0)], [[0, 1], [1, 0]])
    made += [gr.AgentVectorEnv(), gr.YieldingPolicy(env), demand, designer.Congestion(demand)]
    made += [gr.PricingEnv(small_fleet())]
    return {type(one): one for one in [*made, designer.ConflictError("")]}


def layers():
    """The classes of designer.nn. A stand-in for PyTorch lets them be checked without it."""
    torch = mock.MagicMock()
    torch.nn.Module = torch.autograd.Function = type("StandIn", (), {})
    with mock.patch.dict(sys.modules, torch=torch):
        module = runpy.run_module("designer.nn")
    for name in module["__all__"]:
        kind, path = module[name], f"designer.nn.{name}"
        yield path, parameters(kind)
        sample = kind(paper_design().scenario.game)
        yield from ((f"{path}.{member}", listed) for member, listed in members(kind, sample))


def string_options():
    """For each option: a call that refuses an unknown value, and the values to try."""

    def env(name):
        return lambda value: gr.parallel_env(**{name: value})

    def setting(name):
        return lambda value: gr.DesignSettings(**{name: value})

    def method(name):
        scenario = paper_design().scenario
        aim = designer.MatchFlows(scenario.target)
        return lambda value: designer.design(
            scenario.game, aim, scenario.costs, max_iterations=0, **{name: value}
        )

    return {
        "observation": (env("observation"), "vector window guided position"),
        "collisions": (env("collisions"), "count penalise block"),
        "arrived": (env("arrived"), "vanish stay"),
        "time_out": (env("time_out"), "charge truncate"),
        "render_mode": (env("render_mode"), "human rgb_array ansi"),
        "objective": (setting("objective"), "routes collisions lanes total-cost throughput"),
        "prices": (setting("prices"), "per-agent shared"),
        "method": (setting("method"), "auto paper least-change"),
        "designer's prices": (method("prices"), "per-agent shared"),
        "designer's method": (method("method"), "auto paper least-change"),
        "policy": (
            lambda value: gr.simulate(small_fleet(), policy=value, steps=1, runs=1),
            "yielding plain lookahead lookahead@2",
        ),
        "kind of map": (lambda value: gr.generate_map(value, 9, 9), "warehouse rooms maze random"),
        "scenario": (
            gr.load_scenario,
            "paper-3x3 paper-5x5 warehouse rooms maze random tunnel fleet turning",
        ),
        "layer": (
            lambda value: checked_layers([value]),
            "agents routes desired-routes traffic prices waiting collisions",
        ),
        "export": (lambda value: check_format(f"a.{value}"), "png svg pdf gif html"),
    }


def accepted_values():
    for option, (attempt, values) in string_options().items():
        for value in values.split():
            try:
                attempt(value)
            except designer.InputError:
                continue
            yield f"{option} = {value}"


def reports():
    """The dictionaries that programs read by key."""
    fleet, paper = small_fleet(), paper_design().scenario
    priced = replace(fleet, own_costs=designer.Costs(1.0, waits=2.0))
    crowded = replace(paper, routes=(), congestion=0.1)
    orders = gr.Fleet(orders=[(0, 0, 2, 3), (0, 3, 2, 0)], dwell=1, turning=True)
    depot = gr.random_scenario(fleet.grid, 2, fleet=orders)
    return {
        "a live simulation of orders": gr.simulate(depot, steps=10, runs=2, live=True).report,
        "a row of a comparison": gr.compare(fleet, steps=10, runs=2).rows[-1],
        "a sizing": gr.size(fleet, 0.3, effort=0.05).report,
        "a depot's infos": gr.parallel_env(depot).reset()[1]["agent_0"],
        "a pricing agent's infos": gr.PricingEnv(fleet).reset()[1],
        "a design of routes": paper_design().report,
        "a design of total cost": gr.design_scenario(crowded, "total-cost").report,
        "a fleet's design": gr.design_scenario(priced, effort=0.003).report,
        "a simulation": gr.simulate(fleet, steps=10, runs=2).report,
        "a rollout": gr.rollout(gr.parallel_env()).metrics,
        "a fleet's rollout": gr.rollout(gr.parallel_env(fleet, max_cycles=2)).metrics,
        "a plan": small_plan().metrics,
        "infos": gr.parallel_env().reset()[1]["agent_0"],
        "a fleet's infos": gr.parallel_env(fleet).reset()[1]["agent_0"],
        "a batch's infos": gr.BatchedEnv(fleet).reset()[1],
        "a vector's infos": gr.AgentVectorEnv(fleet).reset()[1],
    }


def keys(report, path):
    for key, value in report.items():
        yield f"{path}[{key}]"
        if isinstance(value, dict):
            yield from keys(value, f"{path}[{key}]")


def internal(thing):
    """The attributes that a class's docstring, or that of a base, lists as internal."""
    text = "\n".join(base.__doc__ or "" for base in getattr(thing, "__mro__", ()))
    return set(", ".join(re.findall(r"^ *(.*): Internal:", text, re.M)).split(", "))


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [
        " ".join([p.kind.name, p.name, *([] if p.default is p.empty else [repr(p.default)])])
        for p in listed
        if not p.name.startswith("_") and p.name not in internal(function)
    ]


def members(kind, sample):
    ours = [base for base in kind.__mro__ if base.__module__.startswith(PACKAGES)]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    names |= set(getattr(sample, "__dict__", ()))
    for name in sorted(names - internal(kind)):
        member = getattr(kind, name, None)
        special = inspect.isfunction(member) and re.fullmatch(
            "_repr_png_|__(call|r?add|r?mul|str)__", name
        )
        if (inspect.getdoc(member) or "").startswith("Internal:"):
            continue
        if special or not name.startswith("_"):
            method = inspect.isfunction(member) or inspect.ismethod(member)
            yield name, parameters(member) if method else []


def arguments(command):
    for action in command._actions:
        how = type(action).__name__, action.nargs, action.default, action.type
        kind = "KEYWORD_ONLY" if action.option_strings else "POSITIONAL_ONLY"
        for name in action.option_strings or [action.dest]:
            yield f"{kind} {name}" + ("" if action.required else f" {how}")


def surface():
    """Each public name, command, value and key, with its parameters as "kind name default"."""
    found, objects = {}, samples()
    for package in (designer, gr):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            plain_error = inspect.isclass(thing) and thing.__init__ is RuntimeError.__init__
            found[path] = [] if plain_error else parameters(thing)
            if inspect.isclass(thing):
                found.update({f"{path}.{k}": v for k, v in members(thing, objects.get(thing))})
    found.update(layers())
    found.update({value: [] for value in accepted_values()})
    found.update({key: [] for name, report in reports().items() for key in keys(report, name)})
    parser = make_parser()
    found["gridroute"] = list(arguments(parser))
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    found.update({f"gridroute {k}": list(arguments(v)) for k, v in commands.choices.items()})
    return found


# Their default is None in place of 1000. A run still has 1,000 steps unless its tasks are released
# by a log, which no release before that change could do.
RUNS_TO_THE_END = {
    ("gridroute_env.simulate", "steps"),
    ("gridroute_env.compare", "steps"),
    ("gridroute simulate", "--steps"),
}


def losses(released, now):
    """What a program written against `released` could trip over in `now`."""
    for path, old in released.items():
        if path not in now:
            yield f"{path} is gone"
            continue
        old, new = ([[*p.split(" ", 2), None][:3] for p in side] for side in (old, now[path]))
        by_name = {name: (place, kind, default) for place, (kind, name, default) in enumerate(new)}
        for place, (kind, name, default) in enumerate(old):
            at, has_kind, has_default = by_name.pop(name, (None, None, None))
            if has_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
                yield f"{path}: {name} is gone"
            elif kind in POSITIONAL and at != place:
                yield f"{path}: {name} has moved"
            elif default not in (None, has_default) and (path, name) not in RUNS_TO_THE_END:
                yield f"{path}: {name} has another default"
        for name, (_, kind, default) in by_name.items():
            if default is None and not kind.startswith("VAR"):
                yield f"{path}: {name} is new, and required"


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1, ensure_ascii=False, sort_keys=True))
