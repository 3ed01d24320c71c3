"""The paper's four figures, for both of its games, computed here."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridroute_env.files.text.atomic import atomic
from gridroute_env.files.text.reading import PathName
from gridroute_env.outputs.export import export
from gridroute_env.pictures.charts import COLOURS, chart
from gridroute_env.pictures.surfaces.vector import save_figure
from gridroute_env.reports.trips_report import TripsReport
from gridroute_env.study.design import Design, design_scenario

_GAMES = {"paper-3x3": "3×3, two agents", "paper-5x5": "5×5, four agents"}
_SMOOTHINGS = (1.0, 0.1, 0.01)
_BUDGETS = (0.0, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
_UPDATES = 20
_PSI = "ψ = ½‖x − x̂‖²"


def paper_figures(folder: PathName) -> list[Path]:
    """Write each figure as PNG and PDF, with its numbers as CSV. Returns the paths.

    >>> paper_figures("figures")  # doctest: +SKIP
    """
    out = Path(folder)
    designs = {name: _run(name, 0.01, 0.005, 0.5, 0, updates=5) for name in _GAMES}
    return [*_routes(out, designs), *_convergence(out), *_path_costs(out, designs), *_budgets(out)]


def _run(
    name: str,
    smoothing: float,
    step: float,
    budget: float,
    tolerance: float,
    updates: int = _UPDATES,
) -> Design:
    """Algorithm 1 from b = δ and C = 0."""
    settings: dict[str, Any] = {"smoothing": smoothing, "step_size": step, "tolerance": tolerance}
    return design_scenario(
        name, method="paper", interaction_budget=budget, max_iterations=updates, **settings
    )


def _table(path: Path, header: str, rows: Iterable[Sequence[object]]) -> Path:
    with atomic(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def _save(figure: Any, stem: Path, header: str, rows: Iterable[Sequence[object]]) -> list[Path]:
    paths = [stem.with_suffix(kind) for kind in (".png", ".pdf")]
    for path in paths:
        with atomic(path) as draft:
            save_figure(figure, draft, path.suffix[1:], dpi=200)
    return [*paths, _table(stem.with_suffix(".csv"), header, rows)]


def _routes(out: Path, designs: dict[str, Design]) -> list[Path]:
    paths, rows = [], []
    for name, design in designs.items():
        for kind in ("png", "pdf"):
            paths.append(out / f"routes-{name.removeprefix('paper-')}.{kind}")
            export(design, paths[-1])
        assert isinstance(compared := design.findings, TripsReport)
        played = [side.played[0].routes for side in (compared.before, compared.after)]
        routes = zip(*played, design.scenario.routes, strict=True)
        rows += [(name, agent, *moves) for agent, moves in enumerate(routes)]
    return [*paths, _table(out / "routes.csv", "game,agent,before,after,desired", rows)]


def _convergence(out: Path) -> list[Path]:
    (figure, row) = chart(2, (9, 3.4))
    rows = []
    for axes, (name, title) in zip(row, _GAMES.items(), strict=True):
        for smoothing in _SMOOTHINGS:
            history = _run(name, smoothing, 0.005, 0.5, 1e-3).history
            axes.plot(history, markersize=4, label=f"λ = {smoothing:g}", clip_on=False)
            rows += [(name, smoothing, k, value) for k, value in enumerate(history)]
        axes.set(title=title, xlabel="updates", ylabel=_PSI, xticks=range(0, _UPDATES + 1, 5))
        axes.set_ylim(bottom=0)
    row[0].legend(frameon=False)
    return _save(figure, out / "convergence", "game,smoothing,updates,psi", rows)


def _path_costs(out: Path, designs: dict[str, Design]) -> list[Path]:
    (figure, row) = chart(2, (9, 3.4))
    rows = []
    for axes, (name, title) in zip(row, _GAMES.items(), strict=True):
        design = designs[name]
        paths = {"straight path": design.before.flows[0], "desired path": design.scenario.target[0]}
        for k, (label, path) in enumerate(paths.items()):
            sides = design.before, design.after
            costs = [float(side.costs.marginal(side.flows)[0] @ path) for side in sides]
            style = {"color": ("0.75", COLOURS[0])[k], "label": label}
            axes.bar_label(
                axes.bar(np.arange(2) + 0.36 * k - 0.18, costs, 0.34, **style), fmt="%.3f"
            )
            rows.append((name, 0, label, *costs))
        axes.set(title=title, ylabel="agent 0's marginal path cost")
        axes.set_xticks([0, 1], ["before design", "after design"])
        axes.margins(y=0.12)
    figure.legend(
        *row[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return _save(figure, out / "path-costs", "game,agent,path,before,after", rows)


def _budgets(out: Path) -> list[Path]:
    (figure, row) = chart(2, (9, 3.4))
    rows = []
    for axes, (name, title) in zip(row, _GAMES.items(), strict=True):
        runs = [_run(name, 0.01, 0.01, budget, 1e-3).history for budget in _BUDGETS]
        last = [run[-1] for run in runs]
        early = [run[:3][-1] for run in runs]
        axes.plot(_BUDGETS, last, markersize=4, label="at the end", clip_on=False)
        axes.plot(_BUDGETS, early, "--", markersize=4, label="after 2 updates", clip_on=False)
        axes.set(title=title, xlabel="interaction budget ρ", ylabel=_PSI)
        axes.set_ylim(0, 1.05 * runs[0][0])
        rows += [(name, *values) for values in zip(_BUDGETS, last, early, strict=True)]
    row[0].legend(frameon=False)
    return _save(
        figure, out / "budget", "game,interaction_budget,last_psi,psi_after_2_updates", rows
    )
