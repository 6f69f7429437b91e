"""Stable-Baselines3 policies that apply one small network to every site.

No weight depends on the number of sites. A policy that was trained on ten sites can therefore be
scored on five hundred.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy, ContinuousCritic
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac.policies import Actor as SACActor
from stable_baselines3.sac.policies import SACPolicy
from stable_baselines3.td3.policies import Actor as TD3Actor
from stable_baselines3.td3.policies import TD3Policy
from torch import Tensor, nn

from agents.learning.site_choices import SiteChoices
from ossa_gym.envs.observation import SITE_FEATURES, ObservationLayout
from ossa_gym.errors import InputError

# Features lie mostly in [0, 1], and a network learns faster when they spread around 0.
CENTRE, STRETCH = 0.5, 3.0
_STOCK, _SHARE = (list(SITE_FEATURES).index(name) for name in ("stock", "own_share"))
_WIDTHS = (32, 32)


class SiteTrunk(nn.Module):
    """The layers that every site shares. Their output has the shape (batch, sites, width).

    Each site's input is its own block of the observation and the global values. For a critic of
    actions, `extra` is 1, and each site's action follows the observation.
    """

    def __init__(
        self,
        layout: ObservationLayout,
        widths: Sequence[int],
        activation: type[nn.Module],
        extra: int = 0,
    ) -> None:
        super().__init__()
        self.layout, self.width, self.extra = layout, widths[-1], extra
        sizes = [layout.for_sites(1).size + extra, *widths]
        self.layers = nn.Sequential(
            *(part for size in pairwise(sizes) for part in (_linear(*size, 1.0), activation()))
        )

    def forward(self, values: Tensor) -> Tensor:
        size, sites = self.layout.size, self.layout.sites
        blocks, shared = self.layout.split((values[:, :size] - CENTRE) * STRETCH)
        inputs = [blocks, shared[:, None].expand(-1, sites, -1)]
        if self.extra:
            inputs.append(values[:, size:, None])
        hidden: Tensor = self.layers(torch.cat(inputs, dim=2))
        return hidden


class PooledValue(nn.Module):
    """A critic, which values the whole state from the mean of the sites' hidden values."""

    def __init__(self, trunk: SiteTrunk, activation: type[nn.Module]) -> None:
        super().__init__()
        self.trunk = trunk
        width = trunk.width
        self.head = nn.Sequential(_linear(width, width, 1.0), activation(), _linear(width, 1, 0.3))

    def forward(self, values: Tensor) -> Tensor:
        value: Tensor = self.head(self.trunk(values).mean(dim=1))
        return value


class SiteActorCritic(nn.Module):
    """An actor with `outputs` values for each site, and a critic. It replaces `MlpExtractor`."""

    def __init__(
        self, layout: ObservationLayout, widths: Any, activation: type[nn.Module], outputs: int = 1
    ) -> None:
        super().__init__()
        self.layout, self.outputs = layout, outputs
        self.actor = _site_outputs(SiteTrunk(layout, widths["pi"], activation), outputs)
        self.critic = PooledValue(SiteTrunk(layout, widths["vf"], activation), activation)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: Tensor) -> Tensor:
        """Return the outputs of every site, side by side."""
        if "paper" not in self.layout.groups:
            # In a programme b means little, and any site may be sent something.
            outputs: Tensor = self.actor(features)
            return outputs
        idle = self._idle_sites(features).repeat_interleave(self.outputs, dim=1)
        return torch.where(idle, 0, self.actor(features))

    def _idle_sites(self, features: Tensor) -> Tensor:
        """The sites above their bound, whose action does nothing and is kept out of the gradient.

        Only the env's own observations tell that. In those no value is negative, and the sites'
        shares add up to 1. Any others, such as those of `VecNormalize`, have no idle site.
        """
        blocks = self.layout.split(features)[0]
        adds_up = (blocks[..., _SHARE].sum(dim=1, keepdim=True) - 1).abs() < 1e-3
        own: Tensor = adds_up & (features >= 0).all(dim=1, keepdim=True)
        return own.logical_and(blocks[..., _STOCK] > 1)

    def forward_critic(self, features: Tensor) -> Tensor:
        """Return the value of the state."""
        value: Tensor = self.critic(features)
        return value


class _AnySites:
    """Lets a site-shared policy serve another number of sites. `from_sb3` looks for this."""

    def for_sites(self: Any, sites: int) -> Any:
        """Return a policy with the same weights for this number of sites."""
        layout = _layout(self)
        if sites == layout.sites:
            return self
        arguments = self._get_constructor_parameters() | {
            "observation_space": layout.for_sites(sites).space(),
            "action_space": _resized(self.action_space, sites),
        }
        # A new network draws its first weights, which must not disturb the caller's generator.
        with torch.random.fork_rng(devices=[]):
            policy = type(self)(**arguments)
        try:
            policy.load_state_dict(self.state_dict())
        except RuntimeError as error:
            raise InputError(
                f"some weights of this {type(self).__name__} depend on its {layout.sites} sites, "
                f"so it cannot serve {sites}; use a scenario of its size"
            ) from error
        return policy.to(self.device)


class SitePolicy(_AnySites, ActorCriticPolicy):
    """The site-shared policy for PPO and A2C.

    Example:
        >>> import agents, ossa_gym
        >>> from stable_baselines3 import A2C
        >>> model = A2C(SitePolicy, agents.OSSAVecEnv(scenario="synthetic:sites=3"))
        >>> len(ossa_gym.evaluate([agents.from_sb3(model)], "synthetic:sites=7", 0.5, runs=2))
        2
    """

    def __init__(self, *args: Any, net_arch: Any = _WIDTHS, **kwargs: Any) -> None:
        if not isinstance(net_arch, dict):
            net_arch = {"pi": list(net_arch), "vf": list(net_arch)}
        kwargs.setdefault("activation_fn", nn.ReLU)
        super().__init__(*args, net_arch=net_arch, **kwargs)  # type: ignore[misc]

    def _build(self, lr_schedule: Schedule) -> None:
        space = self.action_space
        outputs = int(space.nvec[0]) if isinstance(space, spaces.MultiDiscrete) else 1
        networks: Any = SiteActorCritic(_layout(self), self.net_arch, self.activation_fn, outputs)
        self.mlp_extractor = networks
        identity: Any = nn.Identity()
        self.action_net = self.value_net = identity
        if isinstance(space, spaces.MultiDiscrete):
            self.action_dist = SiteChoices(space.nvec.tolist())
        if isinstance(space, spaces.Box):
            self.log_std = nn.Parameter(torch.full((1,), float(self.log_std_init)))
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)


class SiteSACPolicy(_AnySites, SACPolicy):
    """The site-shared policy for SAC."""

    def make_actor(self, features_extractor: Any = None) -> SACActor:
        actor: Any = super().make_actor(features_extractor)
        actor.latent_pi = SiteTrunk(_layout(self), actor.net_arch, self.activation_fn)
        actor.mu, actor.log_std = (_site_head(actor.latent_pi.width) for _ in range(2))
        result: SACActor = actor.to(self.device)
        return result

    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        return _pooled(self, super().make_critic(features_extractor))


class SiteTD3Policy(_AnySites, TD3Policy):
    """The site-shared policy for TD3."""

    def make_actor(self, features_extractor: Any = None) -> TD3Actor:
        actor = super().make_actor(features_extractor)
        trunk = SiteTrunk(_layout(self), actor.net_arch, self.activation_fn)
        actor.mu = nn.Sequential(_site_outputs(trunk), nn.Tanh())
        return actor.to(self.device)

    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        return _pooled(self, super().make_critic(features_extractor))


def _layout(policy: Any) -> ObservationLayout:
    """Return the layout of a policy's observations, and refuse settings that it cannot serve."""
    name, shape = type(policy).__name__, policy.observation_space.shape
    if getattr(policy, "use_sde", False) or getattr(policy, "actor_kwargs", {}).get("use_sde"):
        raise InputError(f"{name} has no state-dependent exploration; leave use_sde out")
    with suppress(InputError):
        layout = ObservationLayout.of(shape[0] if shape and len(shape) == 1 else 0)
        if policy.action_space.shape == (layout.sites,):
            return layout
    raise InputError(
        f"{name} reads the env's own observation and gives one action for each site, but these "
        f"have the shapes {shape} and {policy.action_space.shape}; leave out the wrappers that "
        "change them, or use MlpPolicy"
    )


def _resized(space: Any, sites: int) -> spaces.Space[Any]:
    """Return an action space that gives `sites` sites what the first one has in `space`."""
    if isinstance(space, spaces.MultiBinary):
        return spaces.MultiBinary(sites)
    if isinstance(space, spaces.MultiDiscrete):
        return spaces.MultiDiscrete(np.full(sites, space.nvec[0]))
    return spaces.Box(space.low[0], space.high[0], (sites,), space.dtype)


def _pooled(policy: Any, critic: ContinuousCritic) -> ContinuousCritic:
    widths, activation = policy.critic_kwargs["net_arch"], policy.activation_fn
    for index in range(len(critic.q_networks)):
        trunk = SiteTrunk(_layout(policy), widths, activation, extra=1)
        critic.q_networks[index] = PooledValue(trunk, activation)
        critic.add_module(f"qf{index}", critic.q_networks[index])
    return critic.to(policy.device)


def _site_outputs(trunk: SiteTrunk, outputs: int = 1) -> nn.Module:
    return nn.Sequential(trunk, _site_head(trunk.width, outputs))


def _site_head(width: int, outputs: int = 1) -> nn.Module:
    # The outputs start near zero, so that an untrained policy both ships and abstains.
    return nn.Sequential(_linear(width, outputs, 0.01), nn.Flatten())


def _linear(inputs: int, outputs: int, gain: float) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.orthogonal_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer
