"""One way in for all that can be shown or exported."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

from designer import InputError
from gridroute_env.files.archives import rollout_file
from gridroute_env.files.archives.stored import format_of
from gridroute_env.files.floors.options import options_of
from gridroute_env.files.instances.loading import load_scenario
from gridroute_env.files.maps import read_floor
from gridroute_env.files.plans.plan_maps import MapSource
from gridroute_env.files.text.formats import drawing_kind, may_be_plan
from gridroute_env.files.text.reading import PathName
from gridroute_env.files.text.signatures import kind_of
from gridroute_env.files.text.warning import warning_once
from gridroute_env.pictures.pictured import Beside, Pictured
from gridroute_env.runs.plans import load_plan
from gridroute_env.runs.rollouts import load_rollout
from gridroute_env.study.design import load_design

One = Pictured | PathName
Subject = One | Sequence[One] | Mapping[str, One]


@warning_once()
def subject_of(
    given: Subject,
    map: MapSource | None = None,
    drawing: Mapping[str, Any] | None = None,
    quiet: bool = False,
    **reading: Any,
) -> Pictured:
    """Files are opened, and several subjects stand side by side.

    `map` and `reading` are the arguments of `load_plan`, for solvers' plans. `drawing` holds those
    of `load_floor`, for floors and scenarios. `quiet` is for a caller that prints a `Floor`,
    and its warnings with it.
    """
    if isinstance(given, Pictured):
        return given
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        kind = ".map" if drawing_kind(path) else kind_of(path)
        if map is None and kind == ".toml":
            return load_scenario(path, **drawing or {})
        if map is None and kind == ".map":
            return read_floor(path, options_of(**drawing or {}), quiet)
        if _is_stored(path, kind) or (map is None and not may_be_plan(path)):
            return _stored(path)
        return load_plan(path, map, **reading)
    if isinstance(given, Mapping):
        return Beside(
            {title: subject_of(one, map, drawing, quiet, **reading) for title, one in given.items()}
        )
    if isinstance(given, Sequence):
        return Beside([subject_of(one, map, drawing, quiet, **reading) for one in given])
    raise InputError(
        "a picture needs a Design, a Rollout, a Simulation, a Plan or a Scenario, a file of one, "
        f"or a list of them, not {type(given).__name__}"
    )


def _is_stored(path: Path, kind: str) -> bool:
    """Whether `path` is one of our folders or archives, under any name."""
    return path.is_dir() or kind == ".npz" or (path.is_file() and is_zipfile(path))


def _stored(path: Path) -> Pictured:
    if path.is_dir():
        episode = path / "rollout.npz"
        simulated = episode.exists() and not (path / "design.npz").exists()
        return load_rollout(episode) if simulated else load_design(path)
    return load_rollout(path) if format_of(path) == rollout_file.FORMAT else load_design(path)
