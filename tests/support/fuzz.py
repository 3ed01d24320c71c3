"""Our readers on mangled files. Run it with a number, such as 10000, of files in each format."""

import io
import json
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.io import savemat

import gridroute_env as gr

from places import FIXTURES

CORNER = gr.load_scenario(FIXTURES / "corner.toml")
TOKENS = (
    b'nan -1 1e999 99999999999999999999 "" [] {} [[1]] true 1979-05-27 , ; " \\ \xff \x00 .'.split()
)


def _bytes(write):
    data = io.BytesIO()
    write(data, {"b": np.ones(26), "C": np.eye(52)})
    return data.getvalue()


def _prices():
    links = CORNER.grid.cells[CORNER.grid.links].reshape(-1, 4)
    rows = [f"all,{a},{b},{c},{d},{1 + k / 8}\n" for k, (a, b, c, d) in enumerate(links)]
    return ("agent,from_row,from_col,to_row,to_col,price\n" + "".join(rows)).encode()


SAMPLES = {
    "a.toml": (FIXTURES / "corner.toml").read_text().encode(),
    "a.map": b"type octile\nheight 3\nwidth 4\nmap\n.GS.\n.@O.\nTW..\n",
    "a.scen": b"version 1\n0\ta.map\t4\t3\t3\t0\t2\t2\t3.0\n0\ta.map\t4\t3\t0\t1\t3\t2\t6.0\n",
    "a.csv": _prices(),
    "a.npz": _bytes(lambda file, arrays: np.savez_compressed(file, **arrays)),
    "a.mat": _bytes(savemat),
    "design.npz": (FIXTURES / "design-v1.npz").read_bytes(),
}


def _json(**fields):
    return json.dumps(fields, indent=1).encode()


_RUN = {"actionModel": "MAPF_T", "teamSize": 1, "start": [[0, 0, "E"]], "actualPaths": ["F,F,R,W"]}
_RUN |= {"numTaskFinished": 1, "errors": []}
# Plans are on a.map.
PLANS = {
    "steps.txt": b"agents=2\ngoals=(1,0),(3,1),\nsolution=\n0:(0,0),(3,0),\n1:(1,0),(3,1),\n",
    "deliveries.txt": b"task=\n0:0->1,appear=0,finished=1\n0:(0,0)->(1,0):0,\n1:(1,0)->(1,0):-1,\n",
    "paths.txt": b"Agent 0: (0,0)->(0,1)->(0,2)->\nAgent 1: (2,3)->(1,3)->\nAgent 2: 4->0\n",
    "schedule.yaml": b"schedule:\n  a:\n  - x: 0\n    y: 0\n    t: 0\n  - {x: 1, y: 0, t: 2}\n",
    "2023.json": _json(
        **_RUN, events=[[[0, 0, "assigned"], [0, 2, "finished"]]], tasks=[[0, 0, 2]]
    ),
    "2024.json": _json(
        **_RUN,
        events=[[1, 0, 0, 1], [2, 0, 0, 2]],
        tasks=[[0, 0, [0, 1, 0, 2]]],
        actualSchedule=["1:0,3:-1"],
    ),
}
SAMPLES |= PLANS | {
    "a.yaml": (
        b"agents:\n- name: a\n  start: &s [0, 0]\n  goal: [3, 2]\n- {start: [1, 0], goal: *s}\n"
        b"map:\n  dimensions: [4, 3]\n  obstacles:\n  - !!python/tuple [1, 1]\n"
    ),
    "maps.yaml": b'"one": |-\n  @..#\n  .!.$\n"two": |-\n  a..#\n  ..#A\n',
    "a.w": json.dumps([1 + k / 8 for k in range(60)]).encode(),
    "turns.csv": _prices().replace(b"price", b"price,turn_price")
    + "".join(f"all,{r},{c},{r},{c},2,0.5\n" for r, c in CORNER.grid.cells).encode(),
    "homes.json": _json(weight=False, n_row=2, n_col=4, layout=["r.ee", "r.@."]),
}


def with_another_value(data, rng):
    """Sound JSON with one value of the wrong kind, which no flipped byte would get past."""
    root = holder = json.loads(data)
    while True:
        key = rng.choice(list(holder)) if isinstance(holder, dict) else rng.integers(len(holder))
        if not (isinstance(holder[key], list) and holder[key]) or rng.random() < 0.25:
            break
        holder = holder[key]
    odd = [None, True, -1, 0, 3, 1.5, 1e300, 10**30, np.nan, "", "x", "é", [], [[]], [1], {}]
    holder[key] = odd[rng.integers(len(odd))]
    return json.dumps(root).encode()


def mangled(data, rng):
    for _ in range(rng.integers(1, 4)):
        at, span = rng.integers(min(len(data), rng.choice([600, 10**6])) + 1), rng.integers(1, 9)
        end = data.find(b"\n", at) % (len(data) + 1)
        token, value = TOKENS[rng.integers(len(TOKENS))], data.find(b"= ", at, end)
        data = [
            data[:at],
            data[:at] + data[at + span :],
            data[:at] + rng.bytes(1) + data[at + 1 :],
            data[:at] + token + data[at + span // 4 :],
            data[:at] + data[at:end] + data[at:],
            data[: value + 2 if value > 0 else at] + token + data[end:],
        ][rng.integers(6)]
    return data


def odd_design(rng):
    """A sound archive with one array of the wrong kind, which no flipped byte would get past."""
    arrays = dict(np.load(FIXTURES / "design-v1.npz"))
    name = rng.choice(list(arrays))
    odd = [
        np.nan,
        "x",
        -1,
        [],
        [[7.5]],
        arrays[name].T,
        arrays[name].ravel()[:3],
        np.ones((2, 2, 2)),
    ]
    arrays[name] = odd[rng.integers(len(odd))]
    data = io.BytesIO()
    np.savez(data, **arrays)
    return data.getvalue()


def fuzz(name, cases, folder):
    """How the cases end. Anything but a one-line `InputError` that names the file is raised."""
    rng, outcomes, path = np.random.default_rng(0), Counter(), Path(folder, name)
    Path(folder, "a.map").write_bytes(SAMPLES["a.map"])
    for case in range(cases):
        odd = name == "design.npz" and case % 2
        path.write_bytes(odd_design(rng) if odd else mangled(SAMPLES[name], rng))
        if SAMPLES[name][:1] in b"{[" and case % 2:
            path.write_bytes(with_another_value(SAMPLES[name], rng))
        try:
            if name in PLANS:
                plan = gr.load_plan(path, Path(folder, "a.map"))
                assert str(plan) and plan.scenes()[0].reached.min() >= 0
                outcomes["loaded"] += 1
                continue
            if name == "maps.yaml":
                scenario = gr.load_scenario(f"{path}:one", fleet=2)
            elif name == "design.npz":
                scenario = gr.load_design(path).scenario
            elif path.suffix in (".csv", ".npz", ".mat", ".w"):
                scenario = gr.load_scenario(CORNER, costs=path)
            else:
                scenario = gr.load_scenario(path, agents=1 if path.suffix == ".map" else None)
            assert np.isfinite(scenario.costs.b).all()
            outcomes["loaded"] += 1
        except gr.InputError as error:
            assert name in str(error) and "\n" not in str(error), error
            outcomes["refused"] += 1
    return outcomes


if __name__ == "__main__":
    for sample in SAMPLES:
        with tempfile.TemporaryDirectory() as scratch:
            # Each .mat file takes a process of its own.
            print(
                sample,
                dict(fuzz(sample, int(sys.argv[1]) // (50 if ".mat" in sample else 1), scratch)),
            )
