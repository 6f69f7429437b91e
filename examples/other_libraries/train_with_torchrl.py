"""PPO from TorchRL's parts: a collector, an advantage and a loss. The sites share one network."""

import torch
from tensordict.nn import TensorDictModule
from torch import nn
from torchrl.collectors import Collector
from torchrl.envs import GymEnv, InitTracker
from torchrl.modules import ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

import agents
import ossa_gym

FRAMES = 2048


def network(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, outputs))


class SiteLogits(nn.Module):
    """Gives each site two logits, for nothing and for a refill, from what that site sees."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = network(17, 2)

    def forward(self, observation: torch.Tensor) -> torch.Tensor:
        return self.layers(torch.from_numpy(ossa_gym.site_observations(observation.numpy())))


def choices(logits: torch.Tensor) -> torch.distributions.Distribution:
    return torch.distributions.Independent(torch.distributions.Categorical(logits=logits), 1)


def main(steps: int = 60_000, runs: int = 200, seed: int = 0) -> None:
    torch.manual_seed(seed)
    env = GymEnv("OSSA-Train-v0", categorical_action_encoding=True).append_transform(InitTracker())
    env.set_seed(seed)
    logits = SiteLogits()
    actor = ProbabilisticActor(
        TensorDictModule(logits, in_keys=["observation"], out_keys=["logits"]),
        in_keys=["logits"],
        distribution_class=choices,
        return_log_prob=True,
    )
    critic = ValueOperator(network(env.observation_spec["observation"].shape[0], 1))
    advantage = GAE(gamma=0.95, lmbda=0.8, value_network=critic, average_gae=True)
    loss = ClipPPOLoss(actor, critic, entropy_bonus=False)
    optimizer = torch.optim.Adam(loss.parameters(), 3e-3)

    frames = FRAMES * -(-steps // FRAMES)
    for batch in Collector(env, actor, frames_per_batch=FRAMES, total_frames=frames):
        with torch.no_grad():
            advantage(batch)
        for _ in range(10):
            for rows in torch.randperm(FRAMES).split(512):
                terms = loss(batch[rows])
                optimizer.zero_grad()
                (terms["loss_objective"] + terms["loss_critic"]).backward()
                optimizer.step()

    agent = agents.from_policy(
        lambda observation: logits(torch.from_numpy(observation)).argmax(-1).numpy(),
        action="discrete",
    )
    episodes = ossa_gym.evaluate({"torchrl": agent, "gpa": agents.GPA()}, runs=runs)
    print(episodes.groupby("agent")["ratio"].mean().round(3))


if __name__ == "__main__":
    main()
