"""The README and the manual: their examples run, and they cover what is public.

docs/internals.md says how a page marks its files, its output and what is not run.
"""

import argparse
import contextlib
import io
import re
import runpy
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import designer
import gridroute_env
from gridroute_env.cli.main import main
from gridroute_env.cli.parser import SETTINGS, make_parser

from places import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These install, test, benchmark or build. test_install.py and .ci/run run them.
ELSEWHERE = ("scripts/demo", "scripts/test", "pip install", "python scripts/benchmarks/", "mkdocs")
BLOCK = re.compile(
    r'^(<!-- not run: .+ -->\n\n?)?```(\w*)(?: title="(.+)")?\n((?s:.*?))^```$', re.MULTILINE
)


class Block(NamedTuple):
    language: str
    title: str
    text: str
    is_run: bool

    @property
    def file(self):
        """The name under which the reader is to save it, if any."""
        commented = re.match(r"# (\S+\.\w+)\n", self.text)
        return self.title if "." in self.title else commented and commented[1]

    @property
    def commands(self):
        lines = self.text.replace("\\\n", "").splitlines() if self.language == "sh" else []
        split = (shlex.split(line, comments=True) for line in lines)
        return [words for words in split if words and not " ".join(words).startswith(ELSEWHERE)]

    @property
    def is_example(self):
        is_code = self.language == "python" and not self.file
        return self.is_run and bool(is_code or self.commands)


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks_of(text):
    return [Block(kind, title, body, not mark) for mark, kind, title, body in BLOCK.findall(text)]


def run_command(words):
    if words[0] == "gridroute":
        assert main(words[1:]) == 0, shlex.join(words)
        return
    assert words[0] == "python", f"no test runs {shlex.join(words)}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", words[1:])
        runpy.run_path(words[1], run_name="__main__")


def without_figures(text):
    """Designs differ a little between CPUs, so only words and signs are compared."""
    return [" ".join(re.sub(r"[-+]?\d[\d.,]*", "0", line).split()) for line in text.splitlines()]


def run_page(text, name):
    """Follow a page from top to bottom in the working folder, as its reader would."""
    names = {"__name__": "__main__"}
    printed = io.StringIO()
    for block in blocks_of(text):
        if block.file:
            Path(block.file).write_text(block.text, encoding="utf-8")
        elif block.title == "Output":
            shown = without_figures(block.text)
            assert [line for line in without_figures(printed.getvalue()) if line in shown] == shown
        elif block.is_example:
            with contextlib.redirect_stdout(printed := io.StringIO()):
                for words in block.commands:
                    run_command(words)
                if block.language == "python":
                    exec(compile(block.text, name, "exec"), names)


def pages_with_examples():
    for page in PAGES:
        examples = [block.text for block in blocks_of(text_of(page)) if block.is_example]
        needs_clients = re.search(r"stable_baselines3|torch|scripts/train", "".join(examples))
        mark = pytest.mark.clients if needs_clients else pytest.mark.docs
        if examples:
            yield pytest.param(page, marks=mark, id=page.name)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """It has the checkout's scripts, and no ../shared."""
    (tmp_path / "scripts").symlink_to(ROOT / "scripts")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for module in tmp_path.glob("*.py"):
        sys.modules.pop(module.stem, None)


@pytest.mark.parametrize("page", list(pages_with_examples()))
def test_the_pages_examples_run(page, empty_folder):
    run_page(text_of(page), page.name)


@pytest.mark.parametrize(
    "text",
    [
        "```python\nassert 1 == 2\n```",
        "```sh\ngridroute check nothing.txt --map nothing.map\n```",
        "```sh\nunknown command\n```",
        '```python\nprint("3 cats")\n```\n```text title="Output"\n3 dogs\n```',
    ],
)
def test_a_wrong_example_fails(text, empty_folder):
    with pytest.raises(AssertionError):
        run_page(text, "page.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_block_is_known_and_parses(page):
    blocks = blocks_of(text_of(page))
    assert 2 * len(blocks) == len(re.findall(r"^ *```", text_of(page), re.MULTILINE))
    for block in blocks:
        assert block.language in ("sh", "python", "toml", "text")
        assert "../shared" not in block.text or page.name == "benchmarks.md"
        if block.language == "python":
            compile(block.text, page.name, "exec")
        for program, *words in block.commands:
            if program == "gridroute":
                make_parser().parse_args(words)
            else:
                assert program == "python" and (ROOT / words[0]).is_file()


def test_the_readmes_links_and_the_paths_in_the_text_lead_somewhere():
    """MkDocs checks the links of the other pages."""
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text_of(PAGES[0])):
        assert (ROOT / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(ROOT / target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]
    folders = [ROOT, ROOT / "gridroute_env", ROOT / "designer", ROOT / "designer/methods"]
    for page in PAGES:
        for path in re.findall(r"`([\w/]+/\w+\.py)`", text_of(page)):
            assert any((folder / path).exists() for folder in folders), f"{page.name}: {path}"


def code_in_the_manual():
    """What the pages set as code, in blocks or in a line. Words of prose do not count."""
    texts = list(map(text_of, PAGES))
    blocks = [block.text for text in texts for block in blocks_of(text)]
    spans = [span for text in texts for span in re.findall(r"`([^`]+)`", BLOCK.sub("", text))]
    return "\n".join(blocks), spans


@pytest.mark.parametrize("package", [designer, gridroute_env], ids=lambda one: one.__name__)
def test_every_public_name_has_a_docstring_and_an_entry_in_the_reference(package):
    reference = text_of(ROOT / f"docs/reference/{package.__name__}.md")
    listed = re.findall(rf"^::: {package.__name__}\.(\w+)$", reference, re.MULTILINE)
    assert sorted(listed) == sorted(package.__all__)
    for name in listed:
        docstring = getattr(package, name).__doc__ or ""
        assert docstring and not docstring.startswith(f"{name}("), name  # A dataclass makes one up.


def test_the_manual_shows_every_public_name_as_code():
    blocks, spans = code_in_the_manual()
    used = re.findall(r"\b(?:gr|gridroute_env|designer)\.(\w+)", "\n".join([blocks, *spans]))
    named = [re.match(r"\w*", span)[0] for span in spans]
    missing = {*designer.__all__, *gridroute_env.__all__} - {*used, *named}
    assert not missing


def test_the_manual_shows_every_flag():
    blocks, spans = code_in_the_manual()
    shown = set(re.findall(r"--[\w-]+", "\n".join([blocks, *spans])))
    shown |= {f"--{name.replace('_', '-')}" for name in SETTINGS if name in spans}
    (commands,) = (a for a in make_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        flags = {action.option_strings[0] for action in command._actions if action.option_strings}
        missing = flags - shown - {"-h"}
        assert not missing, name
