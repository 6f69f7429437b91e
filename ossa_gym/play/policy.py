"""Any agent as a Stable-Baselines3 policy, for plain Gymnasium loops."""

import copy
import warnings
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import VectorEnv
from numpy.typing import ArrayLike, NDArray

from ossa_gym.errors import InputError
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import check_agent, name_of
from ossa_gym.play.copies import copies_of
from ossa_gym.play.player import Player
from ossa_gym.play.wrappers import arrays_in, looks_unwrapped, same_values, stacks_of

_BIND_AGAIN = "a copy of an env is another env, so call as_policy on the env that you step"


def as_policy(agent: Agent, env: Any) -> "Policy":
    """Give an agent the `predict` method of a Stable-Baselines3 model, for use on one env.

    After `env.reset(seed=s)`, the policy plays as `run_episode(agent, instance, seed=s)` does. It
    reads the env's exact state, so wrappers that change the observation make no difference. It
    undoes `RescaleAction`, and warns if another wrapper changes the agent's requests.

    Args:
        agent: any agent. The policy plays a copy of it.
        env: the env that you step, with all its wrappers. It may be a vector of envs, provided
            that they are in this process.

    Example:
        >>> import agents, gymnasium as gym
        >>> env = gym.make("OSSA-v0", action="binary")
        >>> policy = as_policy(agents.NeverShip(), env)
        >>> observation, _ = env.reset(seed=0)
        >>> policy.predict(observation)[0].tolist()
        [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
    """
    return Policy(check_agent(agent), env)


class Policy:
    """An agent that is bound to an env. `as_policy` makes one."""

    def __init__(self, agent: Agent, env: Any) -> None:
        stacks, places = stacks_of(env), []
        for stack in stacks:
            if stack.lanes is None:
                raise InputError(
                    f"as_policy cannot read a {type(stack.base).__name__}; give it an OSSA env, "
                    "or a vector of them in this process"
                )
            places += [(stack, lane) for lane in stack.lanes.all.tolist()]
        copies = copies_of(agent, name_of(agent), len(places))
        self._players = [Player(one, *place) for one, place in zip(copies, places, strict=True)]
        self._one_shape = _first_shape(_single_observation_space(env))
        self._sees_unwrapped = not any(stack.suspects for stack in stacks)
        self._last_moments: list[tuple[int, int, bool]] = []
        self._last_observation: Any = None

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], None]:
        """Return the agent's action in the env's current state, and None for SB3's state."""
        envs = self._envs_in(observation)
        self._check_source(observation)
        actions = np.array([player.action() for player in self._players])
        return (actions if envs else actions[0]), None

    def _envs_in(self, observation: Any) -> tuple[int, ...]:
        """Return the leading axes of an observation, which are none if it is of a single env."""
        shape, one = next(arrays_in(observation)).shape, self._one_shape
        leading = len(shape) - len(one)
        envs = shape[:leading] if leading >= 0 and shape[leading:] == one else shape[:-1]
        if (envs or (1,)) != (len(self._players),):
            raise InputError(
                f"observation has shape {shape}, but the policy was made for "
                f"{len(self._players)} env(s) with observations of shape {one}; give as_policy "
                "the env that you step, with all its wrappers"
            )
        return envs

    def _check_source(self, observation: Any) -> None:
        """Warn of an observation from another env, since the answer is for the policy's own."""
        try:
            moments = [player.moment() for player in self._players]
        except ResetNeeded as error:
            raise ResetNeeded(
                "the policy's env has no episode; call its reset() first. If you did, note that "
                f"{_BIND_AGAIN}"
            ) from error
        if not (self._last_moments and same_values(observation, self._last_observation)):
            if moments == self._last_moments or self._is_of_other_env(observation):
                warnings.warn(
                    "the observation is not from the policy's env, which is all that the agent "
                    f"reads; {_BIND_AGAIN}",
                    stacklevel=3,
                )
            self._last_observation = copy.deepcopy(observation)
        self._last_moments = moments

    def _is_of_other_env(self, observation: Any) -> bool:
        """Tell an observation of another OSSA env from one that the caller has only rescaled."""
        own = np.array([player.observation() for player in self._players])
        comparable = isinstance(observation, np.ndarray) and observation.size == own.size
        if not (self._sees_unwrapped and comparable):
            return False
        given = observation.reshape(own.shape)
        return not np.array_equal(given, own) and given.any() and looks_unwrapped(given)


def _single_observation_space(env: Any) -> Any:
    return env.single_observation_space if isinstance(env, VectorEnv) else env.observation_space


def _first_shape(space: Any) -> tuple[int, ...]:
    """Return the shape of the array that `arrays_in` yields first for a point of this space."""
    if isinstance(space, spaces.Dict):
        return _first_shape(space[min(space.keys(), key=str)])
    if isinstance(space, spaces.Tuple):
        return _first_shape(space[0])
    return tuple(getattr(space, "shape", None) or ())
