"""The PettingZoo env. It splits the steps of the Gymnasium env among the sites."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete, Space
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from ossa_gym.envs.actions import CHOICES, action_space
from ossa_gym.envs.arguments import DEFAULTS, Keywords, shows_arguments
from ossa_gym.envs.attributes import EnvAttributes
from ossa_gym.envs.env import OSSAEnv
from ossa_gym.envs.observation import Observations
from ossa_gym.envs.site_views import site_observations
from ossa_gym.errors import InputError, flag
from ossa_gym.model.arrays import numeric
from ossa_gym.model.types import Floats
from ossa_gym.scenarios.base import Scenario

Infos = dict[str, dict[str, Any]]


class OSSAParallelEnv(EnvAttributes, ParallelEnv):  # type: ignore[misc]
    """One agent for each site, named `site_0`, `site_1` and so on. See `parallel_env`."""

    metadata = OSSAEnv.metadata | {"name": "ossa_v0", "is_parallelizable": True}

    @shows_arguments(action="discrete")
    def __init__(
        self,
        scenario: str | Scenario = DEFAULTS["scenario"],
        *,
        team_reward: bool = False,
        **keywords: Unpack[Keywords],
    ) -> None:
        keywords.setdefault("action", "discrete")
        self._env = OSSAEnv(scenario, **keywords)
        self._lanes = self._env._lanes
        self.team_reward = flag("team_reward", team_reward)
        layout = self._lanes.options.layout
        self.possible_agents = [f"site_{site}" for site in range(layout.sites)]
        self.agents: list[str] = []
        self.state_space = self._env.observation_space
        self.observation_spaces = {a: layout.for_sites(1).space() for a in self.possible_agents}
        self.action_spaces = {a: _site_action_space(self.action) for a in self.possible_agents}
        self._best_site_costs = np.zeros(layout.sites)

    @property
    def render_mode(self) -> str | None:
        """How `render` shows the whole system."""
        return self._env.render_mode

    @render_mode.setter
    def render_mode(self, mode: str | None) -> None:
        self._env.render_mode = mode

    @property
    def np_random(self) -> np.random.Generator:
        """The generator from which episodes are drawn."""
        return self._env.np_random

    @np_random.setter
    def np_random(self, rng: np.random.Generator) -> None:
        self._env.np_random = rng

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observations], Infos]:
        if isinstance(options, Mapping):
            # PettingZoo's test of the interface passes this key, and expects it to be accepted.
            options = {name: value for name, value in options.items() if name != "options"}
        observation, info = self._env.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        if self.reward == "regret":
            self._best_site_costs = self._lanes.best_site_costs()[0]
        return self._by_agent(site_observations(observation)), self._infos(info)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observations], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        if not self.agents:
            raise ResetNeeded("no episode is running; call reset() first")
        observation, reward, terminated, _, info = self._env.step(self._joined(actions))
        parts = self._site_rewards().tolist()
        agents = self.possible_agents
        if terminated:
            self.agents = []
        return (
            self._by_agent(site_observations(observation)),
            dict.fromkeys(agents, reward) if self.team_reward else self._by_agent(parts),
            dict.fromkeys(agents, terminated),
            dict.fromkeys(agents, False),
            self._infos(info),
        )

    def state(self) -> Observations:
        """The whole observation of the Gymnasium env, for a critic that sees every site."""
        self._lanes.check_started()
        return self._lanes.observations.flatten()

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _by_agent(self, values: Any) -> dict[str, Any]:
        return dict(zip(self.possible_agents, values, strict=True))

    def _joined(self, actions: Mapping[str, Any]) -> NDArray[Any]:
        """The agents' actions as one action of the Gymnasium env."""
        if not isinstance(actions, Mapping):
            raise InputError(
                f"actions is a {type(actions).__name__}; give a dict with an action for each agent"
            )
        if actions.keys() != self.action_spaces.keys():
            name = min(actions.keys() ^ self.action_spaces.keys(), key=str)
            fault = f"holds {name!r}, which is no agent" if name in actions else f"lacks {name!r}"
            raise InputError(f"actions {fault}; give one action for each name in env.agents")
        values = []
        for agent in self.possible_agents:
            value = numeric(f"the action of {agent}", actions[agent])
            if value.size != 1:
                raise InputError(f"the action of {agent} has {value.size} values; give one")
            values.append(value.item())
        return np.array(values)

    def _site_rewards(self) -> Floats:
        if self.reward == "cost":
            transport, penalty = self._lanes.output.site_costs[:, 0]
            return np.asarray(0.0 - transport - penalty)
        episodes = self._lanes.episodes
        scale = episodes.hubs["penalty"][0] * episodes.profile["demand_bound"].sum()
        before, self._best_site_costs = self._best_site_costs, self._lanes.best_site_costs()[0]
        return np.asarray((before - self._best_site_costs) / (scale or 1.0))

    def _infos(self, info: dict[str, Any]) -> Infos:
        """Give each agent its own entry of every array in `info`, and all the single values."""
        infos = [dict(info) for _ in self.possible_agents]
        by_site = {name: v.tolist() for name, v in info.items() if isinstance(v, np.ndarray)}
        if self.action in CHOICES:
            masks = self._env.action_masks().reshape(len(infos), -1)
            by_site["action_mask"] = masks.astype(np.int8)  # the type that `Discrete.sample` takes
        for name, values in by_site.items():
            for one, value in zip(infos, values, strict=True):
                one[name] = value
        return self._by_agent(infos)


def _site_action_space(mode: str) -> Space[Any]:
    return Discrete(CHOICES[mode]) if mode in CHOICES else action_space(mode, (1,))
