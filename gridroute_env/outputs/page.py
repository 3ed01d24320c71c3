"""The HTML report: one file, with no script and no link to anything outside it."""

from base64 import b64encode
from html import escape

from gridroute_env.pictures.charts import convergence_svg
from gridroute_env.study.design import Design

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2028; background: white;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0; overflow-wrap: anywhere } p { color: #686e7a }
img { max-width: 100% }
.pair { display: flex; flex-wrap: wrap; gap: 0 3rem } .pair > * { flex: 1 1 24rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .5rem; border-bottom: 1px solid #e2e3e4; text-align: right }
th:first-child { text-align: left; font-weight: normal }
"""


def _image(data: bytes, kind: str, words: str) -> str:
    return f'<img alt="{words}" src="data:image/{kind};base64,{b64encode(data).decode()}">'


def page_of(design: Design, animation: bytes, still: bytes) -> str:
    """The page. Every piece of text from the design is escaped."""
    scenario, report = design.scenario, design.report
    heading, *rows = [list(map(escape, row)) for row in design.rows()]
    table = "<tr>" + "".join(f"<th>{cell}</th>" for cell in heading) + "</tr>"
    for label, *cells in rows:
        table += f"<tr><th>{label}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
    plot = ""
    if design.history:
        image = _image(convergence_svg(design.history), "svg+xml", "The objective by update")
        plot = f"<section><h2>Convergence</h2>{image}</section>"
    height, width = scenario.grid.shape
    about = f"{scenario.num_agents} agents on {height}×{width} cells; {design.message}."
    settings = "; ".join(f"{key} = {value}" for key, value in report["settings"].items())
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(scenario.name)}</title><style>{_STYLE}</style></head><body>
<h1>{escape(scenario.name)}</h1><p>{escape(about)}</p>
{_image(animation, "gif", "The agents on their way")}
<div class="pair"><section><h2>Results</h2><table>{table}</table></section>{plot}</div>
<h2>Routes and prices</h2>{_image(still, "png", "Routes, prices and collisions")}
<p>{escape(settings)}</p>
<p>All agents leave together, never wait, and leave the grid on arrival.</p>
</body></html>
"""
