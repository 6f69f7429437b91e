"""Asking a user's policy for actions, whether it is a function or has SB3's `predict`."""

import inspect
import reprlib
import warnings
from collections import deque
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.play.generators import variables_of

_DATA = (int, float, list, dict, set, deque, tuple, np.ndarray, np.generic, type(None))


class Predictions:
    """Calls `predict` through one episode, or through a batch of episodes that start together.

    It passes only the arguments that `predict` takes, and carries the state from step to step.
    """

    def __init__(self, policy: Any, episodes: int) -> None:
        self.policy, self.state = policy, None
        self.starting = np.ones(episodes, bool)
        parameters = inspect.signature(policy.predict).parameters
        self.takes = set(parameters)
        if any(one.kind == one.VAR_KEYWORD for one in parameters.values()):
            self.takes |= {"state", "episode_start", "deterministic"}

    def __call__(self, observation: Any, masks: Callable[[], Any]) -> Any:
        offered = {"state": self.state, "episode_start": self.starting, "deterministic": True}
        if "action_masks" in self.takes:
            offered["action_masks"] = masks()
        arguments = {name: value for name, value in offered.items() if name in self.takes}
        result = self.policy.predict(observation, **arguments)
        if not isinstance(result, tuple) or len(result) != 2:
            raise InputError(
                f"predict returned a {type(result).__name__}, and not SB3's pair of an action and "
                "a state; return (action, None), or give from_policy a function"
            )
        action, self.state = result
        if self.state is not None and "state" not in self.takes:
            raise InputError(
                "predict returns a state but has no argument named state, so its memory would be "
                "lost; write predict(observation, state=None, episode_start=None)"
            )
        self.starting = np.zeros_like(self.starting)
        return action


class Calls:
    """Calls a function through one episode, and warns if it remembers what nobody can clear."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function, self.is_first = function, True

    def __call__(self, observation: Any, _: Callable[[], Any]) -> Any:
        before = self._memory() if self.is_first else None
        action = self.function(observation)
        if before is not None:
            self.is_first = False
            changed = [name for name, now in self._memory().items() if before.get(name) != now]
            if changed:
                warnings.warn(
                    f"the policy changes its variable {changed[0]!r}, which the harness cannot "
                    "clear between episodes. If its actions depend on that, keep it in the state "
                    "of an object with predict(observation, state, episode_start)",
                    stacklevel=1,
                )
        if isinstance(action, tuple) and len(action) == 2 and np.ndim(action[0]):
            raise InputError(
                "the policy returned a pair, as SB3's predict does; return the action alone, or "
                "give from_policy the object that has predict"
            )
        return action

    def _memory(self) -> dict[str, tuple[int, str]]:
        """Sketch the plain data that the function keeps outside itself."""
        if not isinstance(self.function, FunctionType):
            return {}
        sketch = reprlib.Repr()
        sketch.maxother = sketch.maxstring = 10_000
        return {
            name: (len(value) if isinstance(value, list | dict | set | deque) else 0, text)
            for name, value in variables_of(self.function).items()
            if isinstance(value, _DATA) and (text := sketch.repr(value))
        }
