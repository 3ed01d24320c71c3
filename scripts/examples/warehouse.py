"""One price map that takes the collisions out of a generated warehouse."""

import gridroute_env

grid = gridroute_env.generate_map("warehouse", height=18, width=40, seed=1)
scenario = gridroute_env.random_scenario(grid, agents=36, seed=1, name="warehouse")
design = gridroute_env.design_scenario(scenario, "collisions")
print(design)

gridroute_env.export(design, "warehouse.html")
print("Wrote warehouse.html")
