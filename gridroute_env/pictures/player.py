"""The HTML player: one element with its recording, a still inside it, and its script."""

import json
import re
import zlib
from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from html import escape
from importlib.resources import files

from gridroute_env.pictures.layers import first_layers
from gridroute_env.pictures.recording import recording_of
from gridroute_env.pictures.scene import Scene
from gridroute_env.pictures.spans import Steps, cut_note, span_of
from gridroute_env.pictures.stills import png_bytes

_MODULES = (
    "recording",
    "marks",
    "ground",
    "panel",
    "legend",
    "words",
    "controls",
    "gestures",
    "player",
)
_MOST_STEPS, _MOST_MOVES = 10_000, 3_000_000  # for each scene


def player_html(
    scenes: list[Scene],
    layers: set[str] | None = None,
    steps: Steps = None,
    *,
    width: int | None = None,
    alone: bool = False,
) -> str:
    """A piece of HTML. A player that is `alone` on its page takes keys and wheel at once."""
    first, last = span_of(scenes, steps)
    last = min(last, first + most_steps(scenes))
    recording = recording_of(
        scenes, first_layers(scenes) if layers is None else layers, first, last
    )
    recording |= {"note": cut_note(scenes, first, last), "alone": alone}
    still = image_html(png_bytes(scenes, width or 1200, layers, small=True), "png", _about(scenes))
    tag, script = _script()
    data = escape(json.dumps(recording, separators=(",", ":")), quote=False).replace("'", "&#39;")
    # The attribute after the class keeps JupyterLab's own shortcuts out of the player.
    return (
        f'<{tag} class="gridroute-player" data-lm-suppress-shortcuts="true" '
        f"data-recording='{data}'>{still}</{tag}>\n<script>{script}</script>"
    )


def most_steps(scenes: Sequence[Scene]) -> int:
    """The longest stretch that a player holds."""
    return min(_MOST_STEPS, _MOST_MOVES // max(1, *(len(scene.goals) for scene in scenes)))


def image_html(data: bytes, kind: str, words: str) -> str:
    """An image that needs no file."""
    source = f"data:image/{kind};base64,{b64encode(data).decode()}"
    return f'<img alt="{escape(words)}" style="max-width: 100%" src="{source}">'


def _about(scenes: Sequence[Scene]) -> str:
    return "A still of the player: " + ", ".join(scene.title for scene in scenes)


@cache
def _script() -> tuple[str, str]:
    """The element's name, and the modules in one scope.

    The name depends on the script, so that a notebook can hold players of several releases.
    """
    folder = files(__package__) / "script"
    source = "".join((folder / f"{name}.js").read_text(encoding="utf-8") for name in _MODULES)
    source = re.sub(r"^import [^;]*;\n|^export ", "", source, flags=re.MULTILINE)
    style = json.dumps((folder / "player.css").read_text(encoding="utf-8"))
    tag = f"gridroute-player-{zlib.crc32((source + style).encode()):08x}"
    return tag, f'(() => {{\n"use strict";\n{source}\nregister("{tag}", {style});\n}})();'
