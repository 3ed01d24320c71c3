"""Independent tabular Q-learners, who see their own cell and their own rewards and no more."""

import argparse

import numpy as np
from numpy.typing import NDArray

import gridroute_env
from designer import Costs
from gridroute_env import Scenario

from curves import plot


def learn(
    scenario: Scenario, costs: Costs, seed: int, episodes: int
) -> tuple[tuple[str, ...], NDArray[np.float64]]:
    """The routes that the learners end on, and each episode's mean cost per agent."""
    env, rng = (
        gridroute_env.parallel_env(scenario, costs, observation="position", time_out="truncate"),
        np.random.default_rng(seed),
    )
    names, everyone = env.possible_agents, np.arange(scenario.num_agents)
    q, curve = np.zeros((len(names), *scenario.grid.shape, 5)), np.zeros(episodes)

    def greedy(_: object = None) -> dict[str, int]:
        return dict(zip(names, q[everyone, *env.positions.T].argmax(axis=1), strict=True))

    for episode in range(episodes):
        explore = 0.5 * max(1 - episode / (0.8 * episodes), 0) ** 2
        infos = env.reset()[1]
        moves: dict[str, list[list[float]]] = {name: [] for name in names}
        while env.agents:
            actions, cells = greedy(), env.positions.tolist()
            for name, cell in zip(names, cells, strict=True):
                if rng.random() < explore:
                    actions[name] = int(rng.integers(5))
                if not infos[name]["arrived"]:
                    moves[name].append([*cell, actions[name], 0.0])
            _, rewards, _, _, infos = env.step(actions)
            for name in names:  # What comes after an agent's arrival belongs to its last move.
                moves[name][-1][3] += rewards[name]
        for table, name, cell in zip(q, names, env.positions, strict=True):
            own, future = moves[name], 0.0 if infos[name]["arrived"] else table[*cell].max()
            for *entry, reward in reversed(own):
                row, column, action = map(int, entry)
                table[row, column, action] += 0.1 * (reward + future - table[row, column, action])
                future = table[row, column].max()
        curve[episode] = infos[names[0]]["cost"] / len(names)
    return gridroute_env.rollout(env, greedy).routes, curve


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--episodes", type=int, default=1500)
    parser.add_argument("--plot", default="q_learning.png")
    args, panels, enough = parser.parse_args(), {}, True
    for name in ("paper-3x3", "paper-5x5"):
        design = gridroute_env.design_scenario(name)
        for side, equilibrium in (("before", design.before), ("after", design.after)):
            scenario, costs = design.scenario, equilibrium.costs
            wanted = gridroute_env.rollout(gridroute_env.parallel_env(scenario, costs)).routes
            runs = [learn(scenario, costs, seed, args.episodes) for seed in range(args.seeds)]
            found = sum(routes == wanted for routes, _ in runs)
            print(f"{name} {side}: {found} of {args.seeds} seeds end on {' '.join(wanted)}")
            enough &= found >= 0.9 * args.seeds
            ends = np.linspace(0, args.episodes, 51).astype(int)
            curves = [np.add.reduceat(curve, ends[:-1]) / np.diff(ends) for _, curve in runs]
            panels[f"{name}, {side} design"] = ends[1:], curves, equilibrium.agent_costs.mean()
    plot(panels, "episodes", args.plot)
    return 0 if enough else 1


if __name__ == "__main__":
    raise SystemExit(main())
