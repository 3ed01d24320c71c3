"""MAPPO on a fleet: shared actors, and a critic that sees all. Needs the extra `torchrl`."""

import argparse

import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import PettingZooWrapper
from torchrl.modules import MultiAgentMLP, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss, ValueEstimators

import gridroute_env

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--fleet", type=int, default=8)
parser.add_argument("--updates", type=int, default=10)
args = parser.parse_args()

torch.manual_seed(0)
rewards = {"normalise": True, "goal_reward": 1.0}
parallel = gridroute_env.parallel_env("fleet", fleet=args.fleet, max_cycles=128, **rewards)
env = PettingZooWrapper(parallel, categorical_actions=True, seed=0)
seen, size = ("agent", "observation"), parallel.observation_space("agent_0").shape[0]


def network(outputs: int, key: str, centralised: bool) -> TensorDictModule:
    shape = {"share_params": True, "depth": 2, "num_cells": 64}
    body = MultiAgentMLP(size, outputs, args.fleet, centralized=centralised, **shape)
    return TensorDictModule(body, [seen], [("agent", key)])


actor = ProbabilisticActor(
    network(5, "logits", centralised=False),
    in_keys=[("agent", "logits")],
    out_keys=[env.action_key],
    distribution_class=torch.distributions.Categorical,
    return_log_prob=True,
)
loss = ClipPPOLoss(actor, network(1, "state_value", centralised=True), normalize_advantage=False)
own = {name: ("agent", name) for name in ("reward", "action", "done", "terminated")}
loss.set_keys(value=("agent", "state_value"), **own)
loss.make_value_estimator(ValueEstimators.GAE, gamma=0.9, lmbda=0.5)
optimiser = torch.optim.Adam(loss.parameters(), 3e-3)

for update in range(args.updates):
    with torch.no_grad():
        batch = env.rollout(256, actor, break_when_any_done=False)
        critics = loss.critic_network_params, loss.target_critic_network_params
        loss.value_estimator(batch, params=critics[0], target_params=critics[1])
    for _ in range(8):
        terms = loss(batch)
        optimiser.zero_grad()
        (terms["loss_objective"] + terms["loss_critic"] + terms["loss_entropy"]).backward()
        optimiser.step()
    print(f"update {update}: mean reward {batch['next', 'agent', 'reward'].mean():.3f}")
