"""Stable-Baselines3 policies that apply one small network to every site.

No weight depends on the number of sites, so what is learned on ten runs on five hundred.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy, ContinuousCritic
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac.policies import Actor as SACActor
from stable_baselines3.sac.policies import SACPolicy
from stable_baselines3.td3.policies import Actor as TD3Actor
from stable_baselines3.td3.policies import TD3Policy
from torch import Tensor, nn

from ossa_gym.envs.observation import SITE_FEATURES, ObservationLayout

# Features lie mostly in [0, 1], and a network learns faster when they spread around 0.
CENTRE, STRETCH = 0.5, 3.0
_STOCK = list(SITE_FEATURES).index("stock")
_WIDTHS = (32, 32)


class SiteTrunk(nn.Module):
    """From an observation, with `extra` values a site after it, to (batch, sites, width)."""

    def __init__(
        self,
        layout: ObservationLayout,
        widths: Sequence[int],
        activation: type[nn.Module],
        extra: int = 0,
    ) -> None:
        super().__init__()
        self.layout, self.width = layout, widths[-1]
        sizes = [ObservationLayout(1, layout.show_horizon).size + extra, *widths]
        self.layers = nn.Sequential(
            *(part for size in pairwise(sizes) for part in (_linear(*size, 1.0), activation()))
        )

    def forward(self, values: Tensor) -> Tensor:
        size, sites = self.layout.size, self.layout.sites
        blocks, shared = self.layout.split((values[:, :size] - CENTRE) * STRETCH)
        inputs = [blocks, shared[:, None].expand(-1, sites, -1)]
        if values.shape[1] > size:
            inputs.append(values[:, size:, None])
        hidden: Tensor = self.layers(torch.cat(inputs, dim=2))
        return hidden


class PooledValue(nn.Module):
    """One number for the whole state, from the mean over the sites."""

    def __init__(self, trunk: SiteTrunk, activation: type[nn.Module]) -> None:
        super().__init__()
        self.trunk = trunk
        width = trunk.width
        self.head = nn.Sequential(_linear(width, width, 1.0), activation(), _linear(width, 1, 0.3))

    def forward(self, values: Tensor) -> Tensor:
        value: Tensor = self.head(self.trunk(values).mean(dim=1))
        return value


class SiteActorCritic(nn.Module):
    """An output for each site and a pooled value, in the place of SB3's `MlpExtractor`."""

    def __init__(self, layout: ObservationLayout, widths: Any, activation: type[nn.Module]) -> None:
        super().__init__()
        self.layout = layout
        self.actor = _site_outputs(SiteTrunk(layout, widths["pi"], activation))
        self.critic = PooledValue(SiteTrunk(layout, widths["vf"], activation), activation)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: Tensor) -> Tensor:
        """The action at a site above its bound does nothing, so it is kept out of the gradient."""
        outputs: Tensor = self.actor(features)
        return torch.where(self.layout.split(features)[0][..., _STOCK] > 1, 0, outputs)

    def forward_critic(self, features: Tensor) -> Tensor:
        """The value of the state."""
        value: Tensor = self.critic(features)
        return value


class SitePolicy(ActorCriticPolicy):
    """The site-shared policy for PPO and A2C: `PPO(SitePolicy, env, ...)`."""

    def __init__(self, *args: Any, net_arch: Any = _WIDTHS, **kwargs: Any) -> None:
        if not isinstance(net_arch, dict):
            net_arch = {"pi": list(net_arch), "vf": list(net_arch)}
        kwargs.setdefault("activation_fn", nn.ReLU)
        super().__init__(*args, net_arch=net_arch, **kwargs)  # type: ignore[misc]

    def _build(self, lr_schedule: Schedule) -> None:
        networks: Any = SiteActorCritic(_layout(self), self.net_arch, self.activation_fn)
        self.mlp_extractor = networks
        identity: Any = nn.Identity()
        self.action_net = self.value_net = identity
        if isinstance(self.action_space, spaces.Box):
            self.log_std = nn.Parameter(torch.full((1,), float(self.log_std_init)))
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)


class SiteSACPolicy(SACPolicy):
    """The site-shared policy for SAC."""

    def make_actor(self, features_extractor: Any = None) -> SACActor:
        actor: Any = super().make_actor(features_extractor)
        actor.latent_pi = SiteTrunk(_layout(self), actor.net_arch, self.activation_fn)
        actor.mu, actor.log_std = (_site_head(actor.latent_pi.width) for _ in range(2))
        result: SACActor = actor.to(self.device)
        return result

    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        return _pooled(self, super().make_critic(features_extractor))


class SiteTD3Policy(TD3Policy):
    """The site-shared policy for TD3."""

    def make_actor(self, features_extractor: Any = None) -> TD3Actor:
        actor = super().make_actor(features_extractor)
        trunk = SiteTrunk(_layout(self), actor.net_arch, self.activation_fn)
        actor.mu = nn.Sequential(_site_outputs(trunk), nn.Tanh())
        return actor.to(self.device)

    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        return _pooled(self, super().make_critic(features_extractor))


def _layout(policy: Any) -> ObservationLayout:
    return ObservationLayout.of(policy.observation_space.shape[0])


def _pooled(policy: Any, critic: ContinuousCritic) -> ContinuousCritic:
    widths, activation = policy.critic_kwargs["net_arch"], policy.activation_fn
    for index in range(len(critic.q_networks)):
        trunk = SiteTrunk(_layout(policy), widths, activation, extra=1)
        critic.q_networks[index] = PooledValue(trunk, activation)
        critic.add_module(f"qf{index}", critic.q_networks[index])
    return critic.to(policy.device)


def _site_outputs(trunk: SiteTrunk) -> nn.Module:
    return nn.Sequential(trunk, _site_head(trunk.width))


def _site_head(width: int) -> nn.Module:
    # Near zero at first, so that an untrained policy both ships and abstains.
    return nn.Sequential(_linear(width, 1, 0.01), nn.Flatten())


def _linear(inputs: int, outputs: int, gain: float) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.orthogonal_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer
