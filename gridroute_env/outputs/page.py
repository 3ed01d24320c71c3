"""A page with the player: one file, with no link to anything outside it."""

from html import escape

from gridroute_env.pictures.charts import chart_svg
from gridroute_env.pictures.pictured import Pictured
from gridroute_env.pictures.player import image_html, player_html
from gridroute_env.pictures.spans import Steps

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2028; background: white;
       max-width: 84rem; margin: 0 auto 2rem; padding: 0 min(1rem, 2vw) }
h1 { margin: .6rem 0 0; font-size: 1.4rem; line-height: 1.2; overflow-wrap: anywhere }
h2 { font-size: 1.15rem } p { margin: .2rem 0; color: #565c68; overflow-wrap: anywhere }
.parts { display: flex; flex-wrap: wrap; gap: 0 3rem; margin-bottom: 1rem }
.parts > * { flex: 1 1 28rem; min-width: 0; max-width: 40rem; overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .5rem; border-bottom: 1px solid #e2e3e4; text-align: right }
th:first-child { text-align: left; font-weight: normal; white-space: pre-wrap }
@media (width < 600px) { table { font-size: 13px } td { padding: .25rem; white-space: nowrap } }
"""


def page_of(subject: Pictured, layers: set[str] | None = None, steps: Steps = None) -> str:
    """The page. Every piece of text from the subject is escaped."""
    player, story = player_html(subject.scenes(), layers, steps, alone=True), subject.story()
    (title, about), parts = map(escape, subject.headline()), dict[str, str]()
    if story.rows:
        heading, *rows = [list(map(escape, row)) for row in story.rows]
        table = "<tr>" + "".join(f"<th>{cell}</th>" for cell in heading) + "</tr>"
        for label, *cells in rows:
            table += f"<tr><th>{label}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        parts["Results"] = f"<table>{table}</table>"
    for chart in story.charts:
        words = f"{chart.y_label} by {chart.x_label}"
        parts[escape(chart.title)] = image_html(chart_svg(chart), "svg+xml", words)
    sections = "".join(f"<section><h2>{name}</h2>{part}</section>" for name, part in parts.items())
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><style>{_STYLE}</style></head><body>
<h1>{title}</h1><p>{about}</p>
{player}
<div class="parts">{sections}</div>
{"".join(f"<p>{escape(note)}</p>" for note in story.notes)}
</body></html>
"""
