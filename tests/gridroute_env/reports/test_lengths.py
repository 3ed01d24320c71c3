"""What a report costs beside its search, and designs without one."""

from pathlib import Path

import pytest

import gridroute_env as gr
from gridroute_env.runs.simulator import Simulator


@pytest.fixture
def work(monkeypatch):
    """The work of each run that is made."""
    done, run = [], Simulator.run

    def counted(self, seed, steps, *others):
        done.append(steps * self.driver.description.step_work(self.worlds.scenario.num_agents))
        return run(self, seed, steps, *others)

    monkeypatch.setattr(Simulator, "run", counted)
    return done


@pytest.mark.parametrize(("robots", "played"), [(8, "lookahead"), (40, "lookahead@8")])
def test_a_report_under_lookahead_takes_less_work_than_its_search(floor, work, robots, played):
    design = gr.design_scenario(floor, fleet=robots, turning=True, effort=0.01)
    search = sum(work)
    after, notes = design.report["after"], " ".join(design.report["notes"])
    assert search / 5 < sum(work) - search < search
    assert after["policy"] == played and after["runs"] == 4 and after["throughput_interval"]
    assert f"only {after['steps']} steps" in notes and (played in notes) == (robots == 40)
    assert design.report["settings"]["policy"] == "lookahead"


def test_no_report_writes_the_prices_and_runs_nothing_after_the_search(cli, floor, work):
    gr.save_scenario(floor, "floor.toml")
    words = "design floor.toml --effort 0.01 --no-report --out out".split()
    status, out, _ = cli(*words)
    by_command = len(work)
    gr.write_results(gr.design_scenario("floor.toml", effort=0.01), "again", report=False)
    assert status == 0 and "gridroute simulate out" in out and len(work) == 2 * by_command
    for folder in ("out", "again"):
        written = {path.name for path in Path(folder).iterdir()}
        assert written == {"design.npz", "prices.csv", "guidance.json"}
    assert "is finished" in cli(*words, "--resume")[2]


def test_a_page_has_one_name_and_one_place_for_each_kind_of_prices(floor_design):
    story = floor_design.story()
    assert story.rows[0] == ("", "flat", "crisscross", "designed")
    assert [scene.title for scene in floor_design.scenes()] == ["Flat", "Designed"]
    assert list(story.charts[0].lines) == ["flat", "designed", "crisscross"]
