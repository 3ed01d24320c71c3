"""The published figures: the pages show the data file, and the code still gives its samples."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

import gridroute_env as gr

from places import ROOT

BENCHMARKS = ROOT / "scripts/benchmarks"
sys.path.append(str(BENCHMARKS))

import figures  # noqa: E402
import league  # noqa: E402
import pages  # noqa: E402
import run  # noqa: E402
import samples  # noqa: E402
from harness import Table  # noqa: E402
from verdicts import verdict  # noqa: E402

SAVED = figures.load()
COMMAND = "python scripts/benchmarks/run.py"


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", pages.PAGES)
def test_the_page_shows_the_data_file_and_no_other_table_of_figures(page):
    text = text_of(page)
    assert text == pages.filled(text, SAVED, pages.PAGES[page]), f"run `{COMMAND} --pages`"
    assert not pages.stray_rows(text), "measure these in a part, and give the page a marked block"
    assert text.count("<!-- table") == len(pages.BLOCK.findall(text))
    for block in pages.BLOCK.finditer(text):
        assert set(re.findall(r"\*\*(.*?)\*\*", block[0])) <= {"win"}


def test_the_data_file_holds_the_tables_that_the_parts_measure():
    tables = {table.name: table for part in run.PARTS for table in run.tables_of(part)}
    assert set(SAVED) == set(tables)
    for name, held in SAVED.items():
        assert held["columns"] == tables[name].columns, f"run `{COMMAND} {name} --save`"
        for row in held["rows"]:
            assert row["cells"][0] in tables[name].cases, f"run `{COMMAND} {name} --save`"
            assert row["machine"] and row["commit"]


@pytest.mark.parametrize(
    ("table", "label"),
    [pytest.param(one, row, id=row) for one in run.tables_of("samples") for row in one.cases],
)
def test_a_sample_is_as_it_was_measured(table, label):
    saved = {row["cells"][0]: row["cells"] for row in SAVED[table.name]["rows"]}
    again = samples.affected(label)
    assert again and run.chosen(again, [])
    assert table.row(label) == saved.get(label), (
        "This change moves seeded results, so published figures may be stale. If it is meant to, "
        f"measure the affected parts again: {COMMAND} samples {' '.join(again)} --save"
    )


@pytest.mark.parametrize(
    ("ours", "expected"),
    [
        ([1001, 1002, 1003, 1004, 1005], "**win**"),
        ([1000, 1100, 1100, 1100, 1100], "level"),
        ([900, 900, 900, 900, 1000], "level"),
        ([999, 1100, 1100, 1100, 1100], "level"),
        ([995, 996, 997, 998, 999], "loss"),
        ([1011], "**win**"),
        ([1010], "level"),
        ([990], "level"),
        ([989], "loss"),
    ],
)
def test_a_verdict_needs_the_whole_range_or_over_one_percent(ours, expected):
    assert verdict(1000, ours) == expected


def test_a_seed_of_the_planner_changes_the_moves_and_not_the_problem():
    scenario = samples.warehouse(turning=True)
    own = gr.simulate(scenario, steps=8, runs=1).rollout
    first, second = (league.played(scenario, None, 8, seed).rollout for seed in (0, 1))
    assert np.array_equal(first.positions, own.positions)
    assert np.array_equal(second.positions[0], own.positions[0])
    assert np.array_equal(second.goals[0], own.goals[0])
    assert not np.array_equal(second.positions, own.positions)


def squares(columns=("n", "square")):
    cases = {f"n{n}": (n,) for n in range(1, 41)}
    return Table("toy.squares", list(columns), "none", cases, lambda n: [n * n], columns[1])


def measured(table, label):
    return table, {"cells": table.row(label), "machine": "abacus", "commit": "abc"}


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / figures.FILE).write_text("{}")
    for page in pages.PAGES:
        (tmp_path / page).write_text("Before.\n<!-- table: toy.squares -->\n<!-- end -->\nAfter.\n")
    return tmp_path


def test_saved_rows_reach_the_pages_in_their_order_and_with_their_mean(checkout):
    for label in ("n8", "n2", "n8"):
        pages.publish(measured(squares(), label), root=checkout)
    table = "| n | square |\n|---|---|\n| n2 | 4 |\n| n8 | 64 |\n| geometric mean | 16.000 |\n"
    readme, manual = ((checkout / page).read_text() for page in pages.PAGES)
    assert readme == f"Before.\n<!-- table: toy.squares -->\n\n{table}\n<!-- end -->\nAfter.\n"
    assert (
        table in manual and "`run.py toy.squares`. Seeds: none. Machine: abacus. Commit: " in manual
    )

    pages.publish(measured(squares(("n", "area")), "n3"), root=checkout)
    assert [row["cells"] for row in figures.load(checkout)["toy.squares"]["rows"]] == [["n3", "9"]]


def test_two_runs_at_once_keep_each_others_rows(checkout):
    saver = """if True:
        import pathlib, sys, harness, pages
        table = harness.Table("toy.squares", ["n"], "", dict.fromkeys(map(str, range(80))), print)
        print(flush=True), input()
        for n in range(int(sys.argv[2]), 80, 2):
            row = {"cells": [str(n)], "machine": "", "commit": ""}
            pages.publish((table, row), root=pathlib.Path(sys.argv[1]))
    """
    options = {"cwd": BENCHMARKS, "stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    runs = [subprocess.Popen([sys.executable, "-c", saver, checkout, k], **options) for k in "01"]
    for one in runs:
        one.stdout.readline()
    for one in runs:  # Both have started, so they do save at the same time.
        one.stdin.write(b"\n")
        one.stdin.flush()
    for one in runs:
        one.communicate()
        assert one.returncode == 0
    assert len(json.loads((checkout / figures.FILE).read_text())["toy.squares"]["rows"]) == 80


def test_a_mark_joins_tables_and_chooses_columns_and_rows():
    saved = {
        "a": {"columns": ["map", "x", "y"], "rows": [{"cells": [k, "1", "2"]} for k in "pq"]},
        "b": {"columns": ["map", "y"], "rows": [{"cells": ["r", "3"]}]},
    }
    text = "<!-- table: a | b; columns: map | y | x; rows: q | r -->\n<!-- end -->"
    assert "|---|\n| q | 2 | 1 |\n| r | 3 |  |\n\n" in pages.filled(text, saved, False)
    for right, wrong in (("| b", "| c"), ("| x", "| z"), ("| r ", "| s "), ("rows", "lines")):
        with pytest.raises(ValueError, match="is not among"):
            pages.filled(text.replace(right, wrong), saved, False)


def test_a_table_of_figures_is_noticed_outside_a_block():
    block = "<!-- table: a -->\n| maze | 1.5 |\n<!-- end -->\n"
    text = f"{block}| MR23 | words |\n| hall | **2.5** |\n{block}"
    assert pages.stray_rows(text) == ["| hall | **2.5** |"]


def test_a_run_measures_only_the_chosen_rows_and_saves_only_if_told(monkeypatch, capsys):
    saved = []
    monkeypatch.setattr(pages, "publish", lambda *rows: saved.extend(rows))
    monkeypatch.setattr(figures, "commit", lambda: "abc")
    words = ["samples.planners", "--only", "`plain`, live"]
    run.main(words)
    assert capsys.readouterr().out.count("\n| `") == 1 and not saved
    run.main([*words, "--save"])
    ((_, row),) = saved
    assert (row["cells"][0], row["commit"]) == ("`plain`, live prices", "abc")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("leage", "the parts are"),
        ("league.huge", "league.small, league.large"),
        ("league --only MR23-I-10 MR23-I-99", "no row has 'MR23-I-99'"),
    ],
)
def test_a_run_refuses_what_names_nothing(words, said, capsys):
    with pytest.raises(SystemExit):
        run.main(words.split())
    assert said in capsys.readouterr().err
