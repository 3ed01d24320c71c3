"""TorchRL's PettingZoo wrapper, with action masks. Needs the extra `torchrl`."""

from torchrl.envs import PettingZooWrapper, check_env_specs

import gridroute_env

options = {"observation": "window", "window_radius": 2, "time_out": "truncate"}
parallel = gridroute_env.parallel_env("paper-5x5", **options)
env = PettingZooWrapper(parallel, categorical_actions=True, seed=0)
check_env_specs(env)

batch = env.rollout(200, break_when_any_done=False)
after = batch["next", "agent"]
print(f"observations: {tuple(after['observation'].shape)}")
print(
    f"{int(batch['next', 'done'].sum())} episodes ended; mean reward {after['reward'].mean():.3f}"
)
