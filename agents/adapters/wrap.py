"""The argument `wrap=`: a function from an env to that env inside the user's wrappers."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym

from ossa_gym.errors import InputError
from ossa_gym.play.wrappers import Stack, comes_from_library, stacks_of

Wrap = Callable[[Any], Any]


def check_wrap(wrap: Wrap | None) -> Wrap | None:
    """Return `wrap` if it is a function or None."""
    if wrap is not None and not callable(wrap):
        raise InputError(
            f"wrap is a {type(wrap).__name__}; give a function from an env to that env in your "
            "wrappers, such as lambda env: FrameStackObservation(env, 4)"
        )
    return wrap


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
