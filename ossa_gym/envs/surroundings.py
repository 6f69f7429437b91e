"""Two things that wrappers do to an env without telling it.

A wrapper keeps any attribute that is assigned to it, and Stable-Baselines3's `set_attr` assigns to
the outermost one, so a curriculum would change nothing. And a `TimeLimit` ends an episode before
the env can report its cost. An env holds no link to its wrappers, so it finds them among the
callers of its `reset`. It only reads them.
"""

import inspect
import warnings
from typing import Any

import gymnasium as gym
import numpy as np

from ossa_gym.envs.arguments import DEFAULTS
from ossa_gym.errors import InputError
from ossa_gym.own_code import is_users

_FIXED = [name for name in DEFAULTS if name not in ("rho", "render_mode")]
_SET_RHO = (
    "assign rho in one place only, such as env.unwrapped.rho. Under a wrapper of your own, call "
    'env_method("set_wrapper_attr", "rho", ...) on a VecEnv in place of set_attr'
)


def wrappers_resetting(env: gym.Env[Any, Any]) -> list[Any]:
    """The wrappers of `env` whose `reset` is running, innermost first. Call it from `reset`."""
    stack, frame = [env], inspect.currentframe()
    while frame := frame and frame.f_back:
        caller = frame.f_locals.get("self") if frame.f_code.co_name == "reset" else None
        if isinstance(caller, gym.Wrapper) and caller.env is stack[-1]:
            stack.append(caller)
    return stack[1:]


def take_over_rho(env: Any, wrappers: list[Any], taken: dict[int, str], has_options: bool) -> None:
    """Give the env each new rho of a library's wrapper, and warn of any setting that goes unused.

    The libraries' wrappers have no use for these names, while a user's own wrapper may have one.

    Args:
        taken: what was last taken from the wrapper at each depth. This call updates it.
        has_options: whether `reset` got options, through which a wrapper may pass its rho itself.
    """
    for depth, wrapper in enumerate(wrappers):
        if not is_users(type(wrapper).__module__):
            for name in _FIXED:
                if hasattr(wrapper, name) and not hasattr(type(wrapper), name):
                    _warn_unused(wrapper, name, f"make another env with {name}=...")
            if hasattr(wrapper, "rho") and taken.get(depth) != repr(wrapper.rho):
                taken[depth] = repr(wrapper.rho)
                try:
                    env.rho = wrapper.rho
                except InputError as error:
                    _warn_unused(wrapper, "rho", str(error))
                continue
        if hasattr(wrapper, "rho") and not has_options and not _same(wrapper.rho, env.rho):
            _warn_unused(wrapper, "rho", _SET_RHO)


def time_limit_of(wrappers: list[Any]) -> int | None:
    """The lowest limit of any `TimeLimit` among the wrappers."""
    limits = [w._max_episode_steps for w in wrappers if isinstance(w, gym.wrappers.TimeLimit)]
    return min(limits, default=None)


def _same(given: Any, rho: Any) -> bool:
    try:
        return given is rho or np.allclose(np.asarray(given, float), np.asarray(rho, float))
    except (TypeError, ValueError):
        return False


def _warn_unused(wrapper: Any, name: str, remedy: str) -> None:
    message = f"{type(wrapper).__name__} has an attribute {name}, which the env does not follow"
    warnings.warn(f"{message}; {remedy}", stacklevel=4)
