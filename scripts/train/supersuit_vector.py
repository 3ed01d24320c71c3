"""SuperSuit's vector wrappers, over two processes. Needs the extra `sb3`."""

import numpy as np
import supersuit

import gridroute_env


def main() -> None:
    design = gridroute_env.design_scenario("paper-3x3")
    env = gridroute_env.parallel_env(design, observation="window", time_out="truncate")
    batch = supersuit.pettingzoo_env_to_vec_env_v1(supersuit.flatten_v0(env))
    batch = supersuit.concat_vec_envs_v1(batch, 4, num_cpus=2, base_class="gymnasium")
    observations, _ = batch.reset(seed=0)
    returns = np.zeros(len(observations))
    for moves in ((1, 2), (4, 3), (4, 3), (2, 1)):  # The designed routes, in all four copies.
        _, rewards, terminated, _, _ = batch.step(np.tile(moves, 4))
        returns += rewards
    batch.close()
    print(f"{terminated.sum()} agents ended, with a mean cost of {-returns.mean():.4f}")
    print(f"the equilibrium's is {design.after.agent_costs.mean():.4f}")


if __name__ == "__main__":
    main()
