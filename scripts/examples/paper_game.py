"""The paper's 5×5 game: Algorithm 1 to the letter, then its equilibrium in the environment."""

import designer
import gridroute_env

scenario = gridroute_env.load_scenario("paper-5x5")
result = designer.design(
    scenario.game,
    designer.MatchFlows(scenario.target),
    start=designer.Costs(0.1),
    price_bounds=(0.0, 0.1),
    interaction_budget=0.5,
    method="paper",
)
print("psi by update:", *(f"{value:.3g}" for value in result.history))

for name, costs in (("before", scenario.costs), ("after", result.costs)):
    env = gridroute_env.parallel_env(scenario, costs, render_mode="ansi")
    played = gridroute_env.rollout(env, seed=0)
    print(f"{name}: {' '.join(played.routes)}\n{env.render()}")

gridroute_env.export(gridroute_env.Design(scenario, result.costs), "paper_game.gif")
print("Wrote paper_game.gif")
