"""Export a model to a TorchScript file, which runs without Stable-Baselines3, and score that file.

It needs the rl extra.
"""

from typing import Any

import torch
from stable_baselines3 import PPO

import agents
import ossa_gym


class Acts(torch.nn.Module):
    """A policy's deterministic actions, without its values."""

    def __init__(self, policy: Any) -> None:
        super().__init__()
        self.policy = policy

    def forward(self, observations: torch.Tensor) -> Any:
        return self.policy(observations, deterministic=True)[0]


envs = agents.OSSAVecEnv(4, action="discrete")
model = PPO(agents.SitePolicy, envs, seed=0)  # Train it here, or load one.
observations = torch.tensor(envs.reset())

# It is traced on one observation, and then takes a batch of any size.
script: Any = torch.jit
script.trace(Acts(model.policy).eval(), observations[:1]).save("policy.pt")
exported = script.load("policy.pt")
expected = model.predict(observations.numpy(), deterministic=True)[0]
assert (exported(observations).numpy() == expected).all()

from_file = agents.from_policy(
    lambda observation: exported(torch.tensor(observation[None]))[0].numpy(), action="discrete"
)
episodes = ossa_gym.evaluate({"model": agents.from_sb3(model), "file": from_file}, rho=0.5, runs=2)
print(episodes.groupby("agent")["ratio"].mean().round(3))
