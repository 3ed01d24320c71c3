"""Our readers on mangled files. `python tests/fuzz.py 10000` runs that many for each format."""

import io
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.io import savemat

import gridroute_env as gr

FIXTURES = Path(__file__).parent / "fixtures"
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
        try:
            if name == "design.npz":
                scenario = gr.load_design(path).scenario
            elif path.suffix in (".csv", ".npz", ".mat"):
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
