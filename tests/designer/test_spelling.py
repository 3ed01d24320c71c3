"""What an unknown name is taken to mean, wherever names are given."""

import pytest

import designer
import gridroute_env as gr
from designer.toolkit import suggestion
from gridroute_env.scenarios.settings import SETTINGS

SYMBOLS = {
    "smoothing": "lam lambda λ Lambda lambda_",
    "step_size": "alpha α learning_rate",
    "interaction_budget": "rho ρ",
    "tolerance": "epsilon eps ε ϵ",
    "objective": "psi ψ",
    "price_bounds": "delta δ",
    "max_iterations": "k_max",
}
PAIRS = [(symbol, name) for name, symbols in SYMBOLS.items() for symbol in symbols.split()]


def test_the_papers_symbols_lead_to_our_names_in_every_place(cli, tmp_path):
    scenario = gr.load_scenario("paper-3x3")
    aim = designer.MatchFlows(scenario.target)
    for symbol, name in PAIRS:
        hint = f"did you mean '{name}'"
        with pytest.raises(TypeError, match=hint):
            designer.design(scenario.game, aim, **{symbol: 1})
        with pytest.raises(gr.InputError, match=hint):
            gr.design_scenario(scenario, **{symbol: 1})
        with pytest.raises(TypeError, match=hint):
            gr.DesignSettings(**{symbol: 1})
        for table, place in (("[design]", r"\?"), ("", r", under \[design\]")):
            (tmp_path / "a.toml").write_text(f'map = ".."\n{table}\n"{symbol}" = 1\n', "utf-8")
            with pytest.raises(gr.InputError, match=f"line 3: .*{hint}{place}"):
                gr.load_scenario(tmp_path / "a.toml")
        status, _, errors = cli("design", "paper-3x3", "--out", "a", f"--{symbol}", 1)
        assert status == 2 and f"did you mean --{name.replace('_', '-')}?" in errors
    with pytest.raises(designer.InputError, match="solve_smooth.*did you mean 'smoothing'"):
        designer.solve_smooth(scenario.game, scenario.costs, lam=0.1)


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        ("smothing", "smoothing"),
        ("dealy", "delay"),
        ("tolerence", "tolerance"),
        ("stepsize", "step_size"),
        ("max_iter", "max_iterations"),
        ("tol", "tolerance"),
        ("budget", "interaction_budget"),
        ("delay_probability", "delay"),
        ("num_agents", "agents"),
        ("stop", "stops"),
        ("price", "prices"),
    ],
)
def test_slips_and_short_forms_are_recognised(word, meant):
    assert suggestion(word, [*SETTINGS, "agents", "stops"]) == meant


def test_words_that_only_look_alike_get_the_list_of_names():
    names = [*SETTINGS, "seed", "stops", "height", "paper-3x3"]
    for word in "dwell mean decay relay speed steps metric lanes effect paper-4x4 x".split():
        assert suggestion(word, names) is None, word
    assert suggestion("lam", ["lean", "map"]) is None
    with pytest.raises(gr.InputError, match="unknown setting 'mean'; use objective, prices"):
        gr.design_scenario("paper-3x3", mean=1)
