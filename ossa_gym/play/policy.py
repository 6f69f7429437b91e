"""Any agent as a Stable-Baselines3 policy, for plain Gymnasium loops."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ossa_gym.envs.actions import decode, encode
from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.errors import InputError
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import Origin, ask, brief, check_agent, name_of
from ossa_gym.play.copies import copy_of


class Policy:
    """An agent bound to an env. It reads the env's exact online view, not the observation."""

    def __init__(self, agent: Agent, env: Any) -> None:
        self._players = [
            _Player(copy_of(agent, name_of(agent)), *seat) for seat in _lanes_under(env)
        ]

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], None]:
        """Return the agent's action in the env's current state, as SB3's `predict` does."""
        envs = np.shape(observation)[:-1]
        if (envs or (1,)) != (len(self._players),):
            raise InputError(
                f"observation has shape {np.shape(observation)}, but the policy was made for "
                f"{len(self._players)} env(s); give as_policy the env that you step"
            )
        actions = np.array([player.action() for player in self._players])
        return (actions if envs else actions[0]), None


def as_policy(agent: Agent, env: Any) -> Policy:
    """Give an agent SB3's `predict` on `env`: an OSSA env, or a vector of them in this process.

    After `env.reset(seed=s)` it plays as `run_episode(agent, instance, seed=s)` does.
    """
    return Policy(check_agent(agent), env)


class _Player:
    """An agent in one lane."""

    def __init__(self, agent: Agent, lanes: EnvBatch, lane: int) -> None:
        self.agent, self.lanes, self.lane = agent, lanes, lane
        self.episode = self.step = 0
        self.answer: NDArray[Any] = np.empty(0)

    def action(self) -> NDArray[Any]:
        lanes, lane, agent = self.lanes, self.lane, self.agent
        lanes.check_started()
        episodes = lanes.episodes.only(lane)
        hub, episode = episodes.hubs[0], int(lanes.resets[lane])
        if episode != self.episode:
            origin = Origin(lanes.seeds[lane], [lanes.runs[lane]], lanes.options.scenario.advice)
            agent.start(brief(agent, episodes, origin))
            self.episode, self.step = episode, 0
        # An agent may have memory, so it is asked once a step however often `predict` is called.
        if hub["step"] == self.step:
            return self.answer

        mode, sites = lanes.options.action, (episodes.profile, episodes.online)
        request = np.zeros(episodes.online.shape, np.int64)
        if hub["running"] and (hub["restocked"] or not hub["signal"]):
            request = ask(agent, episodes, int(hub["step"]))
        actions = encode(mode, request, *sites)
        if (wrong := np.flatnonzero(decode(mode, actions, *sites) != request)).size:
            raise InputError(
                f"{name_of(agent)} asks for {request[0, wrong[0]]} units at site {wrong[0] + 1}, "
                f'which action="{mode}" cannot express; make the env with action="units"'
            )
        self.step, self.answer = int(hub["step"]), np.asarray(actions[0])
        return self.answer


def _lanes_under(env: Any) -> list[tuple[EnvBatch, int]]:
    """The lanes under an env, through wrappers and in-process vector envs."""
    inner = getattr(env, "unwrapped", env)
    if isinstance(lanes := getattr(inner, "_lanes", None), EnvBatch):
        return [(lanes, lane) for lane in lanes.all.tolist()]
    if hasattr(inner, "envs"):
        return [seat for one in inner.envs for seat in _lanes_under(one)]
    raise InputError(
        f"as_policy cannot read a {type(inner).__name__}; give it an OSSA env, or a vector of "
        "them in this process"
    )
