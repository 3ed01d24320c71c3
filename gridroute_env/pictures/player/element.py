"""The HTML player: one element with its recording, a still inside it, and its script."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape

from gridroute_env.pictures.drawing.layers import first_layers
from gridroute_env.pictures.drawing.stills import png_bytes
from gridroute_env.pictures.player.bundle import bundle
from gridroute_env.pictures.player.packing import as_json
from gridroute_env.pictures.player.recording import recording_of
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.scenes.spans import Steps, cut_note, span_of, warm_up
from gridroute_env.pictures.surfaces.lettering import legible

_MOST_STEPS, _MOST_MOVES = 10_000, 3_000_000  # for each scene


def player_html(
    scenes: list[Scene],
    layers: set[str] | None = None,
    steps: Steps = None,
    *,
    width: int | None = None,
    alone: bool = False,
    agent: int | None = None,
) -> str:
    """A piece of HTML. At first it follows `agent`.

    A player that is `alone` on its page takes keys and wheel at once, and has the maps of all runs
    above it and the breakdown of b + C x below.
    """
    first, last = span_of(scenes, steps)
    room = most_steps(scenes)
    if steps is None and scenes[0].peak:  # A day that does not fit is cut round its peak.
        first = max(min(scenes[0].peak - room // 2, last - room), 0)
    last = min(last, first + room)
    start = warm_up(scenes) - first if scenes[0].peak else min(warm_up(scenes), last // 3)
    shown = first_layers(scenes) if layers is None else layers
    recording = recording_of(scenes, shown, first, last, alone, agent)
    # A warm-up is not skipped where it may hold the first fault.
    from_first = steps is not None or any(scene.faults or len(scene.collisions) for scene in scenes)
    recording |= {
        "note": cut_note(scenes, first, last),
        "alone": alone,
        "agent": agent,
        "start": 0 if from_first else max(start, 0),
    }
    still = image_html(png_bytes(scenes, width or 1200, layers, small=True), "png", _about(scenes))
    tag, script = bundle()
    data = escape(as_json(recording), quote=False).replace("'", "&#39;")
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
    return f'<img alt="{escape(legible(words))}" style="max-width: 100%" src="{source}">'


def _about(scenes: Sequence[Scene]) -> str:
    return "A still of the player: " + ", ".join(scene.title for scene in scenes)
