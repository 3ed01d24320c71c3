"""A whole before and after for a talk: three slides, two animations and a page, in ./talk."""

from pathlib import Path

import gridroute_env as gr

FLOOR = """
.......
.##.##.
.......
.##.##.
.......
"""
scenario = gr.Scenario(
    FLOOR,
    starts=[(2, 0), (2, 6), (0, 3)],
    goals=[(2, 6), (2, 0), (4, 3)],
    routes=["UURRRRRRDD", "DDLLLLLLUU", "DDDD"],
    base=0.1,
    name="Three couriers",
)
design = gr.design_scenario(scenario, method="paper")
print(design)

talk = Path("talk")
talk.mkdir(exist_ok=True)
colours = ["#c2185b", "#1565c0", "#2e7d32"]
titles = ["Selfish", "Steered"]

problem = ["agents", "routes", "collisions"]
gr.export(
    design,
    talk / "1-problem.pdf",
    titles=titles,
    colours=colours,
    panels=["before"],
    layers=problem,
)
gr.export(design, talk / "2-updates.gif", titles=["Designing"], colours=colours, iterations=True)
gr.export(design, talk / "3-result.pdf", titles=titles, colours=colours, panels=["after"])
gr.export(design, talk / "4-both.gif", titles=titles, colours=colours)
gr.export(design, talk / "5-costs.pdf", titles=titles, colours=colours, agent=0)
gr.export(design, talk / "handout.html", titles=titles, colours=colours)
print(f"Wrote {len(list(talk.iterdir()))} files to {talk}")
