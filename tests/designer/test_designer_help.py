"""What help() and a missed design tell a user of `designer`."""

import doctest
import inspect
import re

import pytest

import designer
import gridroute_env as gr

RESULTS = "DemandResult DesignResult Equilibrium Optimum Progress SmoothEquilibrium".split()
ENTRY_POINTS = [name for name in designer.__all__ if name not in RESULTS and "Error" not in name]


def run_examples(thing):
    test = doctest.DocTestParser().get_doctest(thing.__doc__, {}, thing.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_each_entry_point_has_an_example_that_runs(name):
    run_examples(getattr(designer, name))


@pytest.mark.clients
def test_the_layers_example_runs():
    from designer.nn import EquilibriumLayer

    run_examples(EquilibriumLayer)


@pytest.mark.parametrize("name", ENTRY_POINTS + RESULTS)
def test_signatures_show_aliases_and_not_what_they_stand_for(name):
    thing = getattr(designer, name)
    methods = [one for key, one in inspect.getmembers(thing, inspect.isfunction) if key[0] != "_"]
    for function in (thing, *methods):
        signature = str(inspect.signature(function))
        assert "numpy." not in signature and len(signature) < 700, function


def detour(base):
    return gr.Scenario("...\n...", [(0, 0)], [(0, 2)], ["DRRU"], base=base)


@pytest.mark.parametrize("base", [1.0, 30.0, 0.001])
def test_the_papers_method_names_settings_that_then_reach_the_target(base):
    missed = gr.design_scenario(detour(base), method="paper", max_iterations=8)
    assert not missed.converged and 'method="auto"' in missed.message
    advised = {k: float(v) for k, v in re.findall(r"(\w+)=([\d.e+-]+)", missed.message)}
    assert set(advised) == {"smoothing", "step_size"}
    at_the_papers_scale = gr.design_scenario(detour(0.1), method="paper")
    followed = gr.design_scenario(detour(base), method="paper", **advised)
    assert followed.converged and "try" not in followed.message
    assert len(followed.history) <= len(at_the_papers_scale.history)


def test_the_papers_method_tells_too_few_updates_from_too_long_a_step():
    short = gr.design_scenario("paper-5x5", method="paper", max_iterations=1)
    assert "more updates" in short.message
    swinging = gr.design_scenario("paper-5x5", method="paper", smoothing=0.005, max_iterations=6)
    assert "ψ was lower" in swinging.message
