"""What help() tells a user of `gridroute_env`."""

import doctest
import inspect
import sys

import pytest

import gridroute_env as gr

# Users get these from a function, whose example shows them.
RESULTS = "Comparison Design Exploitability Floor InputError Rollout Simulation Sizing".split()
ENTRY_POINTS = [name for name in gr.__all__ if name not in RESULTS]
# Two wait for a window to close, and tests/designer/test_paper.py draws the figures.
NOT_RUN = ("edit", "show", "paper_figures")


@pytest.mark.docs
@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_each_entry_point_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = getattr(gr, name)
    names = dict(vars(sys.modules[thing.__module__]))
    test = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, 0)
    assert any(f"{name}(" in example.source for example in test.examples) or name in (
        "Backlog",  # A dispatcher is handed one.
        "Demonstrations",  # It is a result, which `demonstrations` makes.
        "EnvOptions",  # Its fields are passed as keywords.
        "State",  # A planner is handed one.
    )
    skipped = [example for example in test.examples if example.options.get(doctest.SKIP)]
    assert bool(skipped) == (name in NOT_RUN)
    assert not doctest.DocTestRunner().run(test).failed


@pytest.mark.parametrize("name", gr.__all__)
def test_signatures_show_aliases_and_not_what_they_stand_for(name):
    thing = getattr(gr, name)
    members = inspect.getmembers(thing, inspect.isfunction)
    ours = [one for key, one in members if key[0] != "_" and "gridroute" in one.__module__]
    for function in (thing, *ours):
        signature = str(inspect.signature(function))
        assert "numpy." not in signature and len(signature) < 700, function
