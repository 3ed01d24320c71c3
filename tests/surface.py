"""The public surface as plain data. At a release: python tests/surface.py > tests/fixtures/FILE"""

import argparse
import inspect
import json
import re

import designer
import gridroute_env as gr
from gridroute_env.cli.parser import make_parser

PACKAGES = ("designer", "gridroute_env")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def samples():
    """One object of each class, for the attributes that only objects have."""
    design, env = gr.design_scenario("paper-3x3"), gr.parallel_env()
    game, costs = design.scenario.game, design.costs
    made = [design, design.scenario, design.scenario.grid, design.after, game, costs, env]
    made += [gr.BatchedEnv(), gr.SingleAgentEnv(), gr.MixedEnv(gr.parallel_env(), ["agent_0"])]
    made += [gr.EquilibriumPolicy(env), designer.LinkLoad(game), designer.LowRank.zero(game)]
    made += [designer.MatchFlows(design.scenario.target), designer.TotalCost(game, costs)]
    return {type(one): one for one in [*made, designer.ConflictError("")]}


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
    """Each public name, attribute and command, with its parameters as "kind name default"."""
    found, objects = {}, samples()
    for package in (designer, gr):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            plain_error = inspect.isclass(thing) and thing.__init__ is RuntimeError.__init__
            found[path] = [] if plain_error else parameters(thing)
            if inspect.isclass(thing):
                found.update({f"{path}.{k}": v for k, v in members(thing, objects.get(thing))})
    parser = make_parser()
    found["gridroute"] = list(arguments(parser))
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    found.update({f"gridroute {k}": list(arguments(v)) for k, v in commands.choices.items()})
    return found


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
            elif default not in (None, has_default):
                yield f"{path}: {name} has another default"
        for name, (_, kind, default) in by_name.items():
            if default is None and not kind.startswith("VAR"):
                yield f"{path}: {name} is new, and required"


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1, ensure_ascii=False, sort_keys=True))
