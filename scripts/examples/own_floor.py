"""From a drawing and a day of orders to a size of fleet and a price map, in depot-size."""

from dataclasses import replace
from pathlib import Path

import gridroute_env as gr

depot = Path(__file__).parent / "depot"

floor = gr.load_floor(depot / "floor.png")
print(floor)

log = gr.load_log(depot / "log.csv", floor.grid, locations=depot / "places.csv")
fleet = gr.Fleet(**log, release="log", dwell=[10, 6])  # Steps at a shelf, and at a station.
scenario = gr.random_scenario(floor.grid, 1, name="depot", fleet=fleet)
scenario = replace(scenario, units=gr.Units(step_seconds=2, cell_metres=1.2))

sizing = gr.size(scenario, within="5min", folder="depot-size", effort=0.5)
print(sizing)

for path in gr.write_results(sizing, "depot-size"):  # prices.csv is the price map.
    print("Wrote", path)
