"""Caches, threads, cgroups, consoles and folders that are not as a developer's are."""

import ast
import errno
import importlib.util
import io
import os
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numba
import pytest
from threadpoolctl import threadpool_info

import designer
import gridroute_env as gr
from designer import InputError, compiled, machine
from gridroute_env.grids.limits import free_memory
from gridroute_env.runs.workers import cluster_mapper

from places import ROOT

MB = 2**20


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Imports one kernel anew, as another process would. Returns its answer and its cache hits."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    source = tmp_path / "package" / "twice.py"
    source.parent.mkdir()
    source.write_text("from designer.compiled import kernel\n@kernel\ndef twice(x): return 2 * x\n")

    def run(before_the_call=lambda: None):
        spec = importlib.util.spec_from_file_location("twice", source)
        monkeypatch.setitem(sys.modules, "twice", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        before_the_call()
        return module.twice(21), sum(module.twice.stats.cache_hits.values())

    return run


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(fresh_kernel, tmp_path, suffix):
    assert fresh_kernel() == (42, 0)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    data = path.read_bytes()
    for damaged in (b"", data[: len(data) // 2], data[:200] + bytes(200) + data[400:]):
        path.write_bytes(damaged)
        assert [fresh_kernel(), fresh_kernel()] == [(42, 0), (42, 1)]


def test_a_change_in_another_file_reaches_a_cached_kernel(tmp_path, monkeypatch):
    head = "from designer.compiled import kernel\n"
    uses = "from inner import SHIFT, scale\n@kernel\ndef both(x): return scale(x) + SHIFT"
    (tmp_path / "outer.py").write_text(head + uses)
    (tmp_path / "shift.py").write_text("SHIFT = 1")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def answer():
        both = importlib.import_module("outer").both
        result = both(1), sum(both.stats.cache_hits.values())
        for name in ("outer", "inner", "shift"):
            del sys.modules[name]
        return result

    for factor in (10, 200):
        scale = f"from shift import SHIFT\n@kernel\ndef scale(x): return {factor} * x"
        (tmp_path / "inner.py").write_text(head + scale)
        assert [answer(), answer()] == [(factor + 1, 0), (factor + 1, 1)]
    (tmp_path / "shift.py").write_text("SHIFT = 5")
    assert answer() == (205, 0)


def test_a_full_disk_does_not_stop_a_kernel(fresh_kernel, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert fresh_kernel(lambda: monkeypatch.setattr(os, "replace", full)) == (42, 0)


@pytest.fixture
def denied(monkeypatch, tmp_path):
    """A folder in which no file can be made, and `tempfile` as it behaves on Windows."""
    folder, tries, real = tmp_path / "package", [], os.open

    def refusing(path, *rest, **options):
        if not Path(path).is_relative_to(folder):
            return real(path, *rest, **options)
        tries.append(path)
        if len(tries) > 20:
            pytest.fail("it would go on for hours")
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "open", refusing)
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    return folder


def test_a_denied_folder_is_refused_at_once(cli, denied):
    status, _, error = cli("design", "paper-3x3", "--out", denied)
    assert status == 2 and "permission denied" in error


@pytest.mark.skipif(sys.platform != "linux", reason="it moves the user's cache by XDG_CACHE_HOME")
def test_a_denied_package_keeps_its_cache_with_the_user(fresh_kernel, denied, tmp_path):
    assert [fresh_kernel(), fresh_kernel()] == [(42, 0), (42, 1)]
    assert list((tmp_path / "user").rglob("*.nbc"))


def overlapping(read):
    """What two live threads read as one enters, the other enters, the first leaves, the other."""
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        blocks, seen = {first: compiled.serial_blas(), second: compiled.serial_blas()}, []
        for method, arguments in (("__enter__", ()), ("__exit__", (None,) * 3)):
            for thread, block in blocks.items():
                thread.submit(getattr(block, method), *arguments).result()
                seen.append([each.submit(read).result() for each in blocks])
        return seen


def test_overlapping_solves_give_blas_its_threads_back():
    def threads():
        ours = {library.filepath for library in compiled._blas().controller.lib_controllers}
        return {
            library["num_threads"] for library in threadpool_info() if library["filepath"] in ours
        }

    blas = compiled._blas()
    found = [library.num_threads for library in blas.controller.lib_controllers]
    blas._set(dict.fromkeys(range(len(found)), 3))
    seen = overlapping(threads)
    blas._set(dict(enumerate(found)))
    assert [second for _, second in seen[1:]] == [{1}, {1}, {3}] and seen[-1][0] == {3}


def test_so_they_do_where_each_thread_has_its_own_limit(monkeypatch):
    class Library(threading.local):
        num_threads = 3

        def set_num_threads(self, threads):
            self.num_threads = threads

    library = Library()
    controller = SimpleNamespace(lib_controllers=[library], limit=lambda limits: io.BytesIO())
    monkeypatch.setattr(compiled._blas(), "controller", controller)
    assert overlapping(lambda: library.num_threads) == [[1, 3], [1, 1], [3, 1], [3, 3]]


# Each has 100 MB left, and a quota of two and a half cores.
CGROUPS = {
    "version 2, limits on a parent": {
        "proc/self/cgroup": "0::/job/step",
        "sys/fs/cgroup/job/step/memory.max": "max",
        "sys/fs/cgroup/job/step/cpu.max": "max 100000",
        "sys/fs/cgroup/job/memory.max": 1000 * MB,
        "sys/fs/cgroup/job/memory.current": 950 * MB,
        "sys/fs/cgroup/job/memory.stat": f"active_file {20 * MB}\ninactive_file {30 * MB}",
        "sys/fs/cgroup/job/cpu.max": "250000 100000",
        "sys/fs/cgroup/cpu.max": "800000 100000",
    },
    "version 2, a container": {
        "proc/self/cgroup": "0::/",
        "sys/fs/cgroup/memory.max": 500 * MB,
        "sys/fs/cgroup/memory.current": 400 * MB,
        "sys/fs/cgroup/cpu.max": "125000 50000",
    },
    "version 1, mounted from below the top": {
        "proc/self/cgroup": "4:memory:/box/7/a\n3:cpuset:/\n2:cpu,cpuacct:/box/7/a",
        "proc/self/mountinfo": "1 0 0:1 /box/7 /cg/m rw - cgroup cgroup rw,memory\n"
        "2 0 0:2 /box/7 /cg/c rw shared:3 - cgroup cgroup rw,cpu,cpuacct",
        "cg/m/a/memory.limit_in_bytes": 2**63 - 4096,
        "cg/m/a/memory.usage_in_bytes": 300 * MB,
        "cg/m/a/memory.stat": f"total_inactive_file {MB}\nhierarchical_memory_limit {399 * MB}",
        "cg/c/cpu.cfs_quota_us": -1,
        "cg/c/cpu.cfs_period_us": 100000,
        "cg/c/a/cpu.cfs_quota_us": 250000,
        "cg/c/a/cpu.cfs_period_us": 100000,
    },
}


@pytest.mark.parametrize("files", CGROUPS.values(), ids=CGROUPS)
def test_the_tightest_cgroup_limits_hold(files, tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert machine.cores() == 64 and free_memory() > 100 * MB
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert machine.cores() == 3 and free_memory() == 100 * MB


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp1251", "cp932", "ascii"])
def test_what_users_print_suits_a_legacy_console(design3, monkeypatch, encoding):
    with pytest.raises(gr.InputError) as refusal:
        gr.DesignSettings(price_bounds=(2, 1))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(data := io.BytesIO(), encoding))
    scenario = design3.scenario
    print(design3, repr(design3), scenario, repr(scenario.grid), scenario.game, design3.costs)
    print(design3.message, refusal.value, designer.SolverError("ψ at λ"), flush=True)
    said = data.getvalue().decode(encoding)
    assert ("0 ≤ low" if encoding == "cp437" else "0 <= low") in said
    assert ("ψ at λ" if encoding == "cp932" else "psi at") in said


def test_the_command_spells_out_what_its_console_lacks(cli, monkeypatch):
    monkeypatch.setattr(sys, "stderr", io.TextIOWrapper(data := io.BytesIO(), "cp1252"))
    assert cli("design", "paper-3x3", "--out", "a", "--price-bounds", 2, 1)[0] == 2
    sys.stderr.flush()
    assert b"0 <= low <= high" in data.getvalue()


def test_examples_and_training_scripts_print_ascii():
    for path in [*ROOT.glob("scripts/examples/*.py"), *ROOT.glob("scripts/train/*.py")]:
        text = path.read_text(encoding="utf-8")
        tree = ast.parse(text)
        printed = [ast.get_docstring(tree)] if "__doc__" in text else []
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(
                ("print", "argument")
            ):
                printed.append(ast.unparse(node))
        assert [words for words in printed if not words.isascii()] == [], path.name


def test_no_address_gives_no_mapper():
    with cluster_mapper(None) as mapper:
        assert mapper is None


@pytest.mark.clients
def test_the_mapper_on_ray_keeps_order_and_errors():
    with cluster_mapper("local") as mapper:
        assert mapper(lambda k: k * k, iter(range(9))) == [k * k for k in range(9)]
        with pytest.raises(gr.InputError, match="^unknown scenario 'nowhere'"):
            mapper(gr.load_scenario, ["maze", "nowhere"])
        with pytest.raises(designer.SolverError, match="was lost"):
            mapper(lambda _: os._exit(1), [0])
        assert mapper(abs, [-1]) == [1] and mapper(abs, []) == []


@pytest.mark.parametrize(("chosen", "seen"), [(None, "0"), ("1", "1")])
def test_a_ray_that_we_start_has_usage_statistics_off_unless_chosen(monkeypatch, chosen, seen):
    name = "RAY_USAGE_STATS_ENABLED"
    monkeypatch.setenv(name, chosen) if chosen else monkeypatch.delenv(name)
    started = []
    ray = mock.Mock(is_initialized=lambda: False, init=lambda **_: started.append(os.getenv(name)))
    monkeypatch.setitem(sys.modules, "ray", ray)
    with cluster_mapper("local"):
        assert started == [seen] and os.getenv(name) == chosen


@pytest.mark.parametrize(
    "make",
    [
        lambda: gr.BatchedEnv("warehouse", num_envs=22_000),
        lambda: gr.AgentVectorEnv("paper-5x5", 35_000, observation="window", window_radius=2),
        lambda: gr.BatchedEnv(gr.RandomMaps(), num_envs=100_000),
    ],
)
def test_more_worlds_than_fit_are_refused(monkeypatch, make):
    monkeypatch.setattr("gridroute_env.grids.limits.free_memory", lambda: 4.4e8)
    with pytest.raises(InputError, match="GB of memory.*use fewer"):
        make()
