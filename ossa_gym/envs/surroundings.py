"""Two things that wrappers do to an env without telling it.

A wrapper keeps any attribute that is assigned to it, and Stable-Baselines3's `set_attr` assigns to
the outermost one. A curriculum would then change nothing, and nothing would say so. A `TimeLimit`
ends an episode before the env can report its cost. An env holds no link to its wrappers, so it
finds them among the callers of its `reset`.
"""

import inspect
import warnings
from typing import Any

import gymnasium as gym
import numpy as np

from ossa_gym.envs.arguments import DEFAULTS

_LIBRARIES = ("gymnasium", "stable_baselines3", "sb3_contrib")
_MOST_CALLS_BETWEEN_RESETS = 3  # A checker or a decorator may stand between two wrappers.

_Wrapper = gym.Wrapper[Any, Any, Any, Any]


def wrappers_resetting(env: gym.Env[Any, Any]) -> list[_Wrapper]:
    """The wrappers of `env` whose `reset` is running, innermost first. Call it from `reset`."""
    wrappers: list[_Wrapper] = []
    frame, passed = inspect.currentframe(), 0
    while frame and (frame := frame.f_back) and passed <= _MOST_CALLS_BETWEEN_RESETS:
        passed += 1
        if frame.f_code.co_name == "reset":
            caller, passed = frame.f_locals.get("self"), 0
            inner = wrappers[-1] if wrappers else env
            if isinstance(caller, gym.Wrapper) and caller.env is inner:
                wrappers.append(caller)
    return wrappers


def take_over_settings(env: Any, wrappers: list[_Wrapper], has_options: bool) -> None:
    """Move to the env each setting that was assigned to one of its wrappers.

    The libraries' wrappers have no attributes with these names. A user's own wrapper may have one
    for its own purposes, so it keeps it, and there is a warning if its rho seems to go unused.
    """
    # Calling `vars` on a wrapper would make Python slower at each of its later steps.
    for wrapper in wrappers:
        if type(wrapper).__module__.partition(".")[0] in _LIBRARIES:
            for name in DEFAULTS:
                if hasattr(wrapper, name) and not hasattr(type(wrapper), name):
                    value = getattr(wrapper, name)
                    delattr(wrapper, name)
                    setattr(env, name, value)
        elif not has_options and _holds_other_rho(wrapper, env):
            warnings.warn(
                f"{type(wrapper).__name__} has an attribute rho, which the env does not read; "
                'set env.unwrapped.rho, or call env_method("set_wrapper_attr", "rho", ...) on a '
                "VecEnv in place of set_attr",
                stacklevel=3,
            )


def time_limit_of(wrappers: list[_Wrapper]) -> int | None:
    """The lowest limit of any `TimeLimit` among the wrappers."""
    limits = [w._max_episode_steps for w in wrappers if isinstance(w, gym.wrappers.TimeLimit)]
    return min(limits, default=None)


def _holds_other_rho(wrapper: Any, env: Any) -> bool:
    return hasattr(wrapper, "rho") and not np.array_equal(wrapper.rho, env.rho)
