"""A page with the player: one file, with no link to anything outside it."""

from collections.abc import Iterable, Sequence
from html import escape

from gridroute_env.pictures.charts import chart_svg
from gridroute_env.pictures.pictured import Chart, Pictured
from gridroute_env.pictures.player.element import image_html, player_html
from gridroute_env.pictures.scenes.scene import Scene
from gridroute_env.pictures.scenes.spans import Steps
from gridroute_env.pictures.surfaces.lettering import legible

_STYLE = """
:root { color-scheme: light dark; --paper: #fff; --ink: #1c2028; --muted: #565c68;
        --rule: #e2e3e4; --warning: #fff4d6 }
@media (prefers-color-scheme: dark) {
  :root { --paper: #13151a; --ink: #e6e9ee; --muted: #9ea5b2; --rule: #343944; --warning: #453817 }
}
body { font: 16px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);
       max-width: 84rem; margin: 0 auto 2rem; padding: 0 min(1rem, 2.5vw) }
h1 { margin: 1rem 0 .3rem; max-width: 68rem; font-size: 1.45rem; line-height: 1.25 }
h2 { margin: 1.4rem 0 .4rem; font-size: 1.15rem }
p { margin: .2rem 0; color: var(--muted) }
h1, p { overflow-wrap: anywhere }
.warning { margin: .5rem 0; padding: .4rem .7rem; border-radius: 6px; color: var(--ink);
           background: var(--warning) }
.parts { display: grid; gap: 0 3rem; align-items: start;
         grid-template-columns: repeat(auto-fit, minmax(min(100%, 30rem), 1fr)) }
.parts > * { min-width: 0; max-width: 42rem }
.parts p { margin-top: .5rem; font-size: .875rem }
.parts img { display: block; width: 34rem }
.table { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25rem 0 .25rem .8rem; border-bottom: 1px solid var(--rule); text-align: right }
td span { white-space: nowrap }
th:first-child { padding-left: 0; text-align: left; font-weight: normal }
th.part { padding-left: 1em }
table:has(td:nth-child(5) span) td span { display: block }
@media (width < 600px) {
  h1 { font-size: 1.15rem }
  p { font-size: .875rem }
  table { font-size: 13px; line-height: 1.3 }
  th, td { padding-left: .45rem }
  td span { display: block }
  td span + span { color: var(--muted); font-size: 11px }
}
"""


def page_of(
    subject: Pictured, scenes: list[Scene], layers: set[str] | None, steps: Steps, agent: int | None
) -> str:
    """The answer, the `scenes`, and the figures. All text from the subject is escaped."""
    player = player_html(scenes, layers, steps, alone=True, agent=agent)
    story = subject.story()
    title, about = subject.headline()
    opening = _paragraphs([f"{title}: {about}" if story.answer else about])
    results = _paragraphs(story.notes)
    if story.rows:
        results = f"<h2>Results</h2>{_table(story.rows)}{results}"
    charts = "".join(map(_chart, story.charts))
    parts = '<div class="parts"><section>{}</section><section>{}</section></div>'
    if story.figures_first:
        body = f"{parts.format(charts, results)}\n{player}"
    else:
        body = f"{player}\n{parts.format(results, charts)}"
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{_escaped(title)}</title><style>{_STYLE}</style></head><body>
<h1>{_escaped(story.answer or title)}</h1>{opening}{_paragraphs(story.warnings, "warning")}
{body}
</body></html>
"""


def _escaped(text: str) -> str:
    return escape(legible(text))


def _paragraphs(texts: Iterable[str], kind: str = "") -> str:
    tag = f'<p class="{kind}">' if kind else "<p>"
    return "".join(f"{tag}{_escaped(text)}</p>" for text in texts if text)


def _table(rows: Sequence[tuple[str, ...]]) -> str:
    heading, *body = rows
    lines = ["".join(f"<th>{_escaped(cell)}</th>" for cell in heading)]
    for label, *cells in body:
        tag = '<th class="part">' if label.startswith(" ") else "<th>"
        lines.append(f"{tag}{_escaped(label.strip())}</th>{''.join(map(_cell, cells))}")
    return (
        f'<div class="table"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'
    )


def _cell(text: str) -> str:
    """A figure and its spread stand apart, so that a phone can put one under the other."""
    for start in (" ±", " ("):
        figure, found, spread = text.partition(start)
        if found:
            spans = (f"<span>{_escaped(part)}</span>" for part in (figure, found[1] + spread))
            return f"<td>{' '.join(spans)}</td>"
    return f"<td>{_escaped(text)}</td>"


def _chart(chart: Chart) -> str:
    image = image_html(chart_svg(chart), "svg+xml", f"{chart.y_label} by {chart.x_label}")
    return f"<h2>{_escaped(chart.title)}</h2>{image}"
