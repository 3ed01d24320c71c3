"""Every command and snippet of the README and the docs runs, page by page, in one folder each."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import designer
import gridroute_env

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These build virtual environments or take minutes. test_install.py and .ci/run run them.
ELSEWHERE = ("scripts/demo", "scripts/test", "pip install", "python scripts/benchmarks/run.py")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def marked(page):
    """The page on training needs the RL libraries."""
    kind = pytest.mark.clients if page.name == "training.md" else pytest.mark.slow
    return pytest.param(page, marks=kind, id=page.name)


@pytest.mark.parametrize("page", list(map(marked, PAGES)))
def test_the_page_runs(page, tmp_path, shared):
    folder = tmp_path / "checkout"
    folder.mkdir()
    (tmp_path / "shared").symlink_to(shared)
    (folder / "scripts").symlink_to(ROOT / "scripts")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command):
        options = {"cwd": folder, "env": {**os.environ, "PATH": path}, "text": True}
        done = subprocess.run(command, capture_output=True, **options)
        assert done.returncode == 0, f"{command[-1]}\n{done.stdout}{done.stderr}"

    assert {kind for kind, _ in blocks(page)} <= {"sh", "python", "toml", "text"}
    for kind, text in blocks(page):
        if kind == "toml":
            (folder / re.match(r"# (\S+)", text)[1]).write_text(text, encoding="utf-8")
        for line in text.replace("\\\n", "").splitlines() if kind == "sh" else ():
            if not line.startswith(ELSEWHERE):
                run("sh", "-c", line)
    run(sys.executable, "-c", "\n".join(text for kind, text in blocks(page) if kind == "python"))


def test_links_lead_somewhere_and_every_public_name_is_documented():
    texts = {page: page.read_text(encoding="utf-8") for page in PAGES}
    for page, text in texts.items():
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    words = set(re.findall(r"\w+", "".join(texts.values())))
    assert not {*designer.__all__, *gridroute_env.__all__} - words
