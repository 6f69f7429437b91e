"""Playing one episode of the harness through the user's wrappers.

The two sides each expect to be the caller. A wrapper calls `step` on its env and waits for the
result, while the harness calls the agent and waits for a request. The wrappers therefore run in a
thread of their own, which sleeps inside the replica's `step` until the harness brings the next
view. Only one side is awake at a time, and the policy itself is called in the harness's thread.
"""

import threading
import weakref
from collections.abc import Callable
from contextlib import closing
from queue import SimpleQueue
from typing import Any

import gymnasium as gym
import numpy as np

from agents.adapters.replica import Replica
from agents.adapters.wrap import Wrap, apply_wrap, check_frozen
from ossa_gym.envs.actions import CHOICES
from ossa_gym.envs.coding import Coder
from ossa_gym.errors import InputError
from ossa_gym.model.types import Units
from ossa_gym.model.view import Briefing, View
from ossa_gym.play.wrappers import Stack, comes_from_library, stacks_of

Decide = Callable[[Any, Callable[[], Any]], Any]
"""A function from an observation, and from a way to get the action masks, to an action."""

_MOST_IDLE_STEPS = 1000  # So many steps of the wrappers without one of the env count as a hang.
_CLOSING_SECONDS = 5


class _Over(BaseException):
    """Unwinds the wrappers once the harness has left the episode."""


class WrappedEpisode:
    """One episode on a replica of the env inside the user's wrappers.

    The wrappers send one of three things: the arguments for the policy, a request, or an error.
    """

    def __init__(self, wrap: Wrap, briefing: Briefing, coder: Coder) -> None:
        self._answers: SimpleQueue[Any] = SimpleQueue()
        self._messages: SimpleQueue[Any] = SimpleQueue()
        arguments = self._messages, self._answers, wrap, briefing, coder
        thread = threading.Thread(target=_run, args=arguments, daemon=True)
        thread.start()
        # An agent is not told when its episode is over, so the thread ends with this object.
        weakref.finalize(self, _stop, self._answers, thread)

    def request(self, view: View, decide: Decide) -> Units:
        """Show the wrappers a view, and return the request that then comes out of them."""
        answer: Any = view
        for _ in range(_MOST_IDLE_STEPS):
            self._answers.put(answer)
            try:
                if isinstance(message := self._messages.get(), BaseException):
                    raise message
                if not isinstance(message, tuple):
                    return np.asarray(message)
                answer = decide(*message)
            except BaseException as error:
                self._answers.put(_Over)
                self._messages.put(error)  # Whoever asks again must not wait for ever.
                raise
        raise InputError("the wrappers never step the env that they wrap; check `wrap=`")


def _run(
    messages: SimpleQueue[Any],
    answers: SimpleQueue[Any],
    wrap: Wrap,
    briefing: Briefing,
    coder: Coder,
) -> None:
    """Run the loop that a user would write, until the harness leaves or something fails."""

    def ask(message: Any = None) -> Any:
        if message is not None:
            messages.put(message)
        if (answer := answers.get()) is _Over:
            answers.put(_Over)  # A wrapper might catch it and step again.
            raise _Over
        return answer

    try:
        replica = Replica(briefing, coder, ask(), ask)
        with closing(apply_wrap(wrap, replica)) as env:
            [stack] = stacks_of(env)
            check_frozen(stack)
            _check_time_limit(stack, briefing)
            observation = env.reset() if comes_from_library(env, "VecEnv") else env.reset()[0]
            while True:
                replica.check_shown(observation)
                action = ask((observation, lambda: _masks(stack, coder)))
                observation, _, *ended, _ = env.step(action)
                if np.any(ended):
                    raise replica.ended_early()
    except BaseException as error:
        messages.put(error)


def _stop(answers: SimpleQueue[Any], thread: threading.Thread) -> None:
    answers.put(_Over)
    if thread is not threading.current_thread():
        thread.join(_CLOSING_SECONDS)


def _masks(stack: Stack, coder: Coder) -> Any:
    """Return the masks of the outermost wrapper that has any, or else the env's, or else None."""
    for wrapper in stack.wrappers:
        if hasattr(type(wrapper), "action_masks") or "action_masks" in vars(wrapper):
            return wrapper.action_masks()
    return stack.base.action_masks() if coder.action in CHOICES else None


def _check_time_limit(stack: Stack, briefing: Briefing) -> None:
    """Refuse a time limit at once, since the hub may run out before the limit shows itself."""
    horizon = briefing.granted.get("horizon", 0)
    for wrapper in reversed(stack.wrappers):
        if isinstance(wrapper, gym.wrappers.TimeLimit) and wrapper._max_episode_steps < horizon:
            raise stack.base.ended_early(wrapper._max_episode_steps)
        if wrapper in stack.suspects:
            return  # It may take several steps of the env for each one that a limit counts.
