"""The player's modules as one script, which needs no build step and no second file."""

import json
import re
import zlib
from functools import cache
from graphlib import TopologicalSorter
from importlib.resources import files

_IMPORT = re.compile(r'^import [^;]* from "\./(\w+)\.js";\n', re.MULTILINE)


def modules() -> dict[str, str]:
    """The source of each module."""
    found = (files(__package__) / "script").iterdir()
    return {
        file.name.removesuffix(".js"): file.read_text(encoding="utf-8")
        for file in found
        if file.name.endswith(".js")
    }


def in_order(sources: dict[str, str]) -> list[str]:
    """Each module after those that it imports. A circle among them raises `CycleError`."""
    imports = {name: _IMPORT.findall(source) for name, source in sorted(sources.items())}
    return list(TopologicalSorter(imports).static_order())


@cache
def bundle() -> tuple[str, str]:
    """The element's name, and the modules in one scope.

    The name depends on the script, so that a notebook can hold players of several releases.
    """
    sources = modules()
    source = _IMPORT.sub("", "".join(sources[name] for name in in_order(sources)))
    source = re.sub(r"^export ", "", source, flags=re.MULTILINE)
    style = json.dumps((files(__package__) / "script" / "player.css").read_text(encoding="utf-8"))
    tag = f"gridroute-player-{zlib.crc32((source + style).encode()):08x}"
    return tag, f'(() => {{\n"use strict";\n{source}\nregister("{tag}", {style});\n}})();'
