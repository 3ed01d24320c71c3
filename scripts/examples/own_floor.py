"""From a drawing and an order log to a size of fleet and a price map, in the folder depot-size."""

from pathlib import Path

import gridroute_env as gr

depot = Path(__file__).parent / "depot"

floor = gr.load_floor(depot / "floor.png")
print(floor)

orders = gr.load_orders(depot / "log.csv", floor.grid, locations=depot / "places.csv")
fleet = gr.Fleet(orders=orders, dwell=[1, 2])  # Steps at the shelf, and at the packing station.
scenario = gr.random_scenario(floor.grid, 1, name="depot", fleet=fleet)

# An order is two goals, so this asks for 0.8 orders a step.
sizing = gr.size(scenario, target=1.6, folder="depot-size", effort=0.5)
print(sizing)

for path in gr.write_results(sizing, "depot-size"):  # prices.csv is the price map.
    print("Wrote", path)
