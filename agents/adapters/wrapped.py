"""Playing one episode of the harness through the user's wrappers.

The two sides each expect to be the caller. A wrapper calls `step` on its env and waits for the
result, while the harness calls the agent and waits for a request. The wrappers therefore run in a
thread of their own, which sleeps inside the replica's `step` until the harness brings the next
view. Only one side is awake at a time, and the policy itself is called in the harness's thread.
"""

import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

import gymnasium as gym
import numpy as np

from agents.adapters.replica import Replica
from ossa_gym.envs.actions import CHOICES
from ossa_gym.envs.coding import Coder
from ossa_gym.errors import InputError
from ossa_gym.model.types import Units
from ossa_gym.model.view import Briefing, View
from ossa_gym.play.wrappers import Stack, comes_from_library, stacks_of

Wrap = Callable[[Any], Any]
Decide = Callable[[Any, Callable[[], Any]], Any]
"""A function from an observation, and from a way to get the action masks, to an action."""

_MOST_IDLE_STEPS = 1000  # So many steps of the wrappers without one of the env count as a hang.
_CLOSING_SECONDS = 5


class _Over(BaseException):
    """Unwinds the wrappers once the harness has left the episode."""


@dataclass(frozen=True)
class _Question:
    """The wrappers' call for the policy's next action."""

    observation: Any
    masks: Callable[[], Any]


class WrappedEpisode:
    """One episode on a replica of the env inside the user's wrappers."""

    def __init__(self, wrap: Wrap, briefing: Briefing, coder: Coder) -> None:
        self._line = line = _Line()
        thread = threading.Thread(target=_run, args=(line, wrap, briefing, coder), daemon=True)
        thread.start()
        # An agent is not told when its episode is over, so the thread ends with this object.
        self.close = weakref.finalize(self, _stop, line, thread)

    def request(self, view: View, decide: Decide) -> Units:
        """Show the wrappers a view, and return the request that then comes out of them."""
        line = self._line
        line.to_wrappers.put(view)
        for _ in range(_MOST_IDLE_STEPS):
            message = line.to_harness.get()
            if isinstance(message, BaseException):
                line.to_harness.put(message)  # Whoever asks again must not wait for ever.
                raise message
            if not isinstance(message, _Question):
                return np.asarray(message)
            try:
                line.to_wrappers.put(decide(message.observation, message.masks))
            except BaseException as error:
                line.to_harness.put(error)
                self.close()
                raise
        raise InputError("the wrappers never step the env that they wrap; check `wrap=`")


def check_wrap(wrap: Any) -> Wrap | None:
    """Return `wrap` if it is a function or None."""
    if wrap is not None and not callable(wrap):
        raise InputError(
            f"wrap is a {type(wrap).__name__}; give a function from an env to that env in your "
            "wrappers, such as lambda env: FrameStackObservation(env, 4)"
        )
    checked: Wrap | None = wrap
    return checked


def apply_wrap(wrap: Wrap, env: gym.Env[Any, Any]) -> Any:
    """Return an env inside the user's wrappers, after checking that `wrap` did just that."""
    try:
        wrapped = wrap(env)
    except AttributeError as error:
        if error.name != "num_envs":
            raise
        raise InputError(
            "`wrap=` is given a single env; to use a VecEnv wrapper, put a DummyVecEnv under it, "
            "as in lambda env: VecFrameStack(DummyVecEnv([lambda: env]), 4)"
        ) from error
    if [stack.base for stack in stacks_of(wrapped)] != [env]:
        raise InputError(
            f"`wrap=` returned a {type(wrapped).__name__} that does not hold the one env it was "
            "given; write it like lambda env: FrameStackObservation(env, 4)"
        )
    return wrapped


def check_frozen(stack: Stack) -> None:
    """Refuse running statistics, since they would start again in each episode of the harness."""
    for wrapper in stack.wrappers:
        if comes_from_library(wrapper, "NormalizeObservation") and wrapper.update_running_mean:
            remedy = "give it the obs_rms from training and set update_running_mean = False"
        elif comes_from_library(wrapper, "VecNormalize") and wrapper.training and wrapper.norm_obs:
            remedy = "load the statistics from training and set training = False"
        else:
            continue
        raise InputError(
            f"the {type(wrapper).__name__} in `wrap=` still updates its statistics, so the cost "
            f"would depend on the episodes played before; in `wrap=`, {remedy}"
        )


class _Line:
    """The two queues between the harness's thread and that of the wrappers."""

    def __init__(self) -> None:
        self.to_wrappers: SimpleQueue[Any] = SimpleQueue()
        self.to_harness: SimpleQueue[Any] = SimpleQueue()

    def wait(self) -> Any:
        answer = self.to_wrappers.get()
        if answer is _Over:
            self.to_wrappers.put(_Over)  # A wrapper might catch it and step again.
            raise _Over
        return answer

    def ask(self, message: Any) -> Any:
        self.to_harness.put(message)
        return self.wait()


def _run(line: _Line, wrap: Wrap, briefing: Briefing, coder: Coder) -> None:
    """Run the loop that a user would write, until the harness leaves or something fails."""
    env = None
    try:
        replica = Replica(briefing, coder, line.wait(), line.ask)
        env = apply_wrap(wrap, replica)
        [stack] = stacks_of(env)
        check_frozen(stack)
        _check_time_limit(stack, briefing)
        in_sb3 = comes_from_library(env, "VecEnv")
        observation = env.reset() if in_sb3 else env.reset()[0]
        while True:
            action = line.ask(_Question(observation, lambda: _masks(stack, coder)))
            observation, _, *ended, _ = env.step(action)
            if np.any(ended):
                raise replica.ended_early()
    except _Over:
        pass
    except BaseException as error:
        line.to_harness.put(error)
    finally:
        if env is not None:
            with suppress(Exception):
                env.close()


def _stop(line: _Line, thread: threading.Thread) -> None:
    line.to_wrappers.put(_Over)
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
