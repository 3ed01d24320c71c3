"""Braess's network, which is no grid: a free bridge slows everyone, until it is tolled."""

import designer

TOWNS = ["home", "north", "south", "work"]
# From, to, minutes when empty, and minutes added by each driver.
ROADS = [
    (0, 1, 1.0, 4.0),
    (1, 3, 46.0, 0.01),
    (0, 2, 46.0, 0.01),
    (2, 3, 1.0, 4.0),
    (1, 2, 1.0, 0.01),
]
DRIVERS = 10

game = designer.RoutingGame([road[:2] for road in ROADS], [0] * DRIVERS, [3] * DRIVERS)
congestion = designer.LinkLoad(game, [road[3] for road in ROADS])
minutes = designer.Costs([road[2] for road in ROADS], congestion)

total = designer.TotalCost(game, minutes)
result = designer.design(
    game, total, minutes, price_bounds=(minutes.b, minutes.b + 40), prices="shared"
)

before, after = designer.solve_nash(game, minutes).flows, result.equilibrium.flows
print(f"{'road':16}{'drivers':>8}{'toll':>7}{'drivers':>9}")
for link, (tail, head, empty, _) in enumerate(ROADS):
    road, toll = f"{TOWNS[tail]} to {TOWNS[head]}", result.costs.b[link] - empty
    print(f"{road:16}{before[:, link].sum():8.1f}{toll:7.1f}{after[:, link].sum():9.1f}")
best = designer.social_optimum(game, minutes).total_cost
print(f"minutes: {total.value(before):.0f} selfish, {result.value:.0f} tolled, {best:.0f} at best")
