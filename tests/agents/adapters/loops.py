"""The loops that a user would write by hand, which the harness must match."""

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.vec_env import VecEnv

from ossa_gym import Instance, evaluate, run_episode

_DEMAND = np.random.default_rng(0).integers(0, [7, 9, 6], (30, 3))
TABLE = Instance([1.0, 3.1, 4.3], [2, 3, 2], [6, 8, 5], 3.0, 0, _DEMAND)
SCARCE, AMPLE = TABLE.at_level(0.4), TABLE.at_level(2)
FIELD = Instance(
    *([1.0, 3.1, 4.3], [2, 3, 2], [6, 8, 5], 3.0, 10, _DEMAND),
    lead_time=[0, 2, 1],
    restock=[0, 0, 0, 0, 25] * 6,
)


def make(instance=SCARCE, **options):
    return gym.make("OSSA-v0", instance=instance, **options)


def lively(model):
    """Give an untrained model large weights, so that its actions depend on what it sees."""
    generator = torch.Generator().manual_seed(1)
    with torch.no_grad():
        for name, weights in model.policy.named_parameters():
            if weights.ndim > 1:
                weights.normal_(0, 2 / weights.shape[1] ** 0.5, generator=generator)
            elif "running" not in name and "log_std" not in name:
                weights.normal_(0, 0.3, generator=generator)
    return model


def own_cost(policy, env, masks=False):
    """Play one episode as SB3's manual shows, on a Gymnasium env or on a VecEnv."""
    in_sb3 = isinstance(env, VecEnv)
    observation = env.reset() if in_sb3 else env.reset(seed=0)[0]
    state, starting = None, np.ones(1, bool)
    while True:
        if hasattr(policy, "predict"):
            extra = {"action_masks": env.get_wrapper_attr("action_masks")()} if masks else {}
            action, state = policy.predict(
                observation, state=state, episode_start=starting, deterministic=True, **extra
            )
        else:
            action = policy(observation)
        observation, _, *ended, info = env.step(action)
        starting = np.zeros(1, bool)
        if np.any(ended):
            return (info[0] if in_sb3 else info)["cost"]


def harness_cost(agent, instance=SCARCE):
    """The cost from `run_episode`, after checking that a used agent and `evaluate` repeat it."""
    cost = run_episode(agent, instance).cost
    assert run_episode(agent, instance).cost == cost
    assert evaluate([agent], instance, runs=2)["cost"].tolist() == [cost, cost]
    return cost
