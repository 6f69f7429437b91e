"""An agent that plays one lane of a user's env, and checks that its requests arrive unchanged."""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ossa_gym.envs.actions import decode, encode
from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.envs.observation import Observations
from ossa_gym.errors import InputError
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import Origin, ask, brief, name_of
from ossa_gym.model.types import Units
from ossa_gym.play.wrappers import Stack, comes_from_library

_REPEATERS = ("RepeatAction", "MaxAndSkipObservation")


class Player:
    """An agent in one lane of an OSSA env, which lies under the wrappers of `stack`."""

    def __init__(self, agent: Agent, stack: Stack, lane: int) -> None:
        self.agent, self.stack, self.lane = agent, stack, lane
        self.lanes: EnvBatch = stack.base._lanes
        self.episode = self.step = 0
        self.request: Units = np.empty(0, np.int64)
        self.answer: NDArray[Any] = np.empty(0)
        self.has_warned = False
        self.rescalings = [
            (_action_space(wrapper.env), _action_space(wrapper))
            for wrapper in stack.suspects
            if comes_from_library(wrapper, "RescaleAction")
        ]
        # Such a wrapper may finish an episode before there is a second request to check.
        if any(comes_from_library(one, *_REPEATERS) for one in stack.suspects):
            self._warn("an env that repeats actions does not follow")

    def moment(self) -> tuple[int, int, bool]:
        """Return a value that changes at every step and at every reset of the lane."""
        self.lanes.check_started()
        hub = self.lanes.episodes.hubs[self.lane]
        return int(self.lanes.resets[self.lane]), int(hub["step"]), bool(hub["running"])

    def observation(self) -> Observations:
        """Return the lane's observation as the env itself gives it."""
        return np.asarray(self.lanes.observations[self.lane])

    def action(self) -> NDArray[Any]:
        """Return the action that makes the env send the agent's request."""
        lanes, lane, agent = self.lanes, self.lane, self.agent
        episode, step, running = self.moment()
        episodes = lanes.episodes.only(lane)
        if episode != self.episode:
            origin = Origin(lanes.seeds[lane], [lanes.runs[lane]], lanes.advice(lane))
            agent.start(brief(agent, episodes, origin))
            self.episode, self.step = episode, 0
        # An agent may have memory, so it is asked once a step however often `predict` is called.
        if step == self.step:
            return self.answer
        if self.step and running and not self._was_obeyed(step):
            self._warn(f"at step {self.step} the env did not follow")

        mode, sites = lanes.options.action, (episodes.told, lanes.site_memory[lane : lane + 1])
        hub, request = episodes.hubs[0], np.zeros(episodes.online.shape, np.int64)
        if running and (hub["restocked"] or not hub["exhausted_at"]):
            request = ask(agent, episodes, step)
        actions = encode(mode, request, *sites)
        if (wrong := np.flatnonzero(decode(mode, actions, *sites) != request)).size:
            raise InputError(
                f"{name_of(agent)} asks for {request[0, wrong[0]]} units at site {wrong[0] + 1}, "
                f'which action="{mode}" cannot express; make the env with action="units"'
            )
        self.step, self.request, self.answer = step, request[0].copy(), self._rescaled(actions[0])
        return self.answer

    def _rescaled(self, action: NDArray[Any]) -> NDArray[Any]:
        """Return the action that the `RescaleAction` wrappers will turn into this one."""
        for inner, outer in self.rescalings:
            share = (action.astype(float) - inner.low) / (inner.high - inner.low)
            action = (outer.low + share * (outer.high - outer.low)).astype(outer.dtype)
        return np.asarray(action)

    def _was_obeyed(self, step: int) -> bool:
        """Tell whether the env has taken exactly one step, and with the agent's last request."""
        episodes, lane = self.lanes.episodes, self.lane
        received = episodes.online["received"][lane]
        if step != self.step + 1:
            # Once the hub is empty for good, no request matters any more.
            hub = episodes.hubs[lane]
            return bool(0 < hub["exhausted_at"] < self.step and not hub["restocked"])
        if self.lanes.guard is not None or np.array_equal(received, self.request):
            return True
        # At a short step, the hub gave out all that it had, in its own order.
        queue = episodes.profile["queue"][lane]
        due = np.minimum(self.request[queue].cumsum(dtype=float), float(received.sum()))
        shared_out = np.array_equal(received[queue].cumsum(dtype=float), due)
        return bool(episodes.hubs["signal"][lane] and shared_out)

    def _warn(self, what: str) -> None:
        """Say once that a wrapper, or else the caller, has taken other actions."""
        if self.has_warned:
            return
        self.has_warned = True
        names = ", ".join(type(wrapper).__name__ for wrapper in self.stack.suspects)
        suspects = f"leave out any wrapper that changes them (the env is in {names}), "
        warnings.warn(
            f"{what} {name_of(self.agent)}, so the cost will not be that agent's. If you did not "
            f"mean to take other actions, {suspects if names else ''}give as_policy the env that "
            "you step, with all its wrappers, and call predict at every step",
            stacklevel=5,
        )


def _action_space(env: Any) -> Any:
    """Return the action space of one lane. Gymnasium's vector envs also have one for all."""
    return env.single_action_space if isinstance(env, gym.vector.VectorEnv) else env.action_space
