from pathlib import Path

import pytest

import gridroute_env
from gridroute_env.cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(autouse=True)
def headless(monkeypatch):
    """No test opens a window on the screen of whoever runs it."""
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")


@pytest.fixture(scope="session")
def ray_home(tmp_path_factory):
    """One for all tests: Ray writes its token here only the first time that a process starts it."""
    home = tmp_path_factory.mktemp("home")
    # Without this file, Ray asks the metadata services of three clouds where it is running.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    return home


@pytest.fixture(autouse=True)
def private_ray(request, monkeypatch, ray_home):
    """A Ray that a test starts keeps to the loopback address, and reports to nobody."""
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "0")
    # Some versions send one message even so. Nothing listens on this port.
    monkeypatch.setenv("RAY_USAGE_STATS_REPORT_URL", "http://127.0.0.1:9/")
    if request.node.get_closest_marker("clients"):
        monkeypatch.setenv("HOME", str(ray_home))
        monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data in ../shared is not here")
    return SHARED


@pytest.fixture(scope="session")
def design3():
    return gridroute_env.design_scenario("paper-3x3")


@pytest.fixture(scope="session")
def warehouse():
    return gridroute_env.design_scenario("warehouse")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in a scratch folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def floor():
    """A small, crowded fleet among shelves."""
    grid = gridroute_env.generate_map("warehouse", 9, 13)
    return gridroute_env.random_scenario(grid, 30, name="floor", fleet=gridroute_env.Fleet())


@pytest.fixture(scope="session")
def floor_design(floor):
    return gridroute_env.design_scenario(floor, effort=0.02)


@pytest.fixture
def save(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write
