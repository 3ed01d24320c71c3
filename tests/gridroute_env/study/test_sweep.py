"""A sweep's table in the hands of its owner. The runs are stand-ins, except where it says so."""

import csv
import io
import os
from dataclasses import replace
from pathlib import Path

import pytest

import gridroute_env as gr
from gridroute_env.runs import workers

from places import FIXTURES

NOTE = 'très bien; "oui",\r\n\nvoilà'


@pytest.fixture
def ran(monkeypatch):
    """The seeds that were run. Seed 1 fails the first time."""
    seeds = []

    def locally(_, tasks, processes):
        for key, (_, seed) in tasks.items():
            seeds.append(seed)
            fails = seed == 1 and seeds.count(1) == 1
            yield key, "no luck" if fails else {"status": "done", "after_total_cost": seed + 0.5}

    monkeypatch.setattr(workers, "locally", locally)
    return seeds


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.csv"


def cells(path, encoding="utf-8", delimiter=","):
    text = io.StringIO(path.read_bytes().decode(encoding), newline="")
    return list(csv.reader(text, delimiter=delimiter))


def store(path, rows, encoding="utf-8", delimiter=","):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))


@pytest.mark.parametrize(
    ("encoding", "delimiter", "note"),
    [
        ("cp1252", ",", NOTE),
        ("cp1252", ";", NOTE),
        ("cp932", ",", "表示\nソース"),
        ("cp1251", ";", "хорошо"),
        ("utf-8-sig", ";", NOTE),
        ("utf-16", "\t", NOTE),
    ],
)
def test_a_table_from_a_spreadsheet_keeps_its_form(ran, path, encoding, delimiter, note):
    gr.sweep("paper-3x3", path, seeds=[0, 1])
    header, *rows = cells(path)
    mark = "," if delimiter == ";" else "."
    rows = [[note, *(cell.replace(".", mark) for cell in row), "no heading"] for row in rows]
    edited = [["My runs"], [], [note, *map(str.title, header)], *rows[::-1], [""] * 9, ["", "mean"]]
    store(path, edited, encoding, delimiter)
    returned = gr.sweep("paper-3x3", path, seeds=[0, 1, 2])
    assert ran == [0, 1, 1, 2] and [row["after_total_cost"] for row in returned] == [
        "0.5",
        "1.5",
        "2.5",
    ]
    *after, added = cells(path, encoding, delimiter)
    retried, cost = after.pop(3), 1 + header.index("after_total_cost")
    assert after == edited[:3] + edited[4:]
    assert (retried[0], retried[-1], retried[cost]) == (note, "no heading", f"1{mark}5")
    assert "no luck" not in retried and (added[0], added[cost]) == ("", f"2{mark}5")


def test_columns_that_were_deleted_return_when_they_are_needed(ran, path):
    (first,) = gr.sweep("paper-3x3", path)
    store(path, [["key", "status", "scenario"], [first["key"], "Done", "paper-3x3", "mine"]])
    assert gr.sweep("paper-3x3", path, seeds=[0, 2])[1]["seed"] == "2" and ran == [0, 2]
    header, old, new = cells(path)
    assert (header[3], old[3], new[header.index("after_total_cost")]) == ("", "mine", "2.5")


def test_a_name_is_written_in_the_code_page_that_the_table_has_it_in(ran, path):
    scenario = replace(gr.load_scenario("paper-3x3"), name="цех")
    gr.sweep(scenario, path)
    store(path, cells(path), "cp1251")
    gr.sweep(scenario, path, seeds=[2])
    assert [row[0] for row in cells(path, "cp1251")] == ["scenario", "цех", "цех"]


def test_an_older_copy_saved_during_the_sweep_loses_nothing(ran, path):
    gr.sweep("paper-3x3", path)
    header, row = cells(path)

    def edit(done, _):
        if done == 1:
            store(path, [[*header, "note"], [*row, "mine"]])

    rows = gr.sweep("paper-3x3", path, seeds=[0, 2, 3], callback=edit)
    assert [row["note"] for row in rows] == ["mine", "", ""] and len(cells(path)) == 4


def test_a_locked_table_loses_no_run(ran, cli, path, monkeypatch):
    words, real = ["sweep", "paper-3x3", "--out", path, "--seeds", 0], os.replace
    cli(*words)
    before = path.read_bytes()

    def locked(source, target):
        if Path(target).name == path.name:
            raise PermissionError(13, "Permission denied")
        real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", locked)
        status, said, warned = cli(*words, 2, 3)
        assert status == 0 and "3 of 3" in said and "runs.csv.pending" in said
        assert warned.count("\n") == 1 and "open in another program" in warned
        assert cli(*words, 2, 3)[0] == 0 and path.read_bytes() == before
    assert cli(*words, 2, 3)[0] == 0 and ran == [0, 2, 3]
    assert [row[2] for row in cells(path)[1:]] == ["0", "2", "3"]
    assert os.listdir(path.parent) == ["runs.csv"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: "a,b\n1,2\n", "not a sweep's table"),
        (lambda text: text + 'a note,"open\n', "line 3: a quotation mark is never closed"),
        (lambda text: text.replace("paper-3x3,", ""), "line 2: this row is damaged"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_left_alone(ran, path, change, words):
    gr.sweep("paper-3x3", path)
    path.write_text(text := change(path.read_text()))
    with pytest.raises(gr.InputError, match=words):
        gr.sweep("paper-3x3", path, seeds=[2])
    assert path.read_text() == text and ran == [0]


def test_the_first_release_s_table_is_taken_up(ran, path):
    path.write_bytes(old := (FIXTURES / "sweep-v1.csv").read_bytes())
    rows = gr.sweep("paper-3x3", path, {"objective": ["routes"]}, seeds=[0, 2])
    assert ran == [2] and float(rows[0]["after_collisions"]) == 0
    assert path.read_bytes().startswith(old)
