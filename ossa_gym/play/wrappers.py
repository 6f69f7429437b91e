"""Looking into a stack of wrappers, whether they come from Gymnasium or from Stable-Baselines3."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.envs.observation import read_observation
from ossa_gym.own_code import is_users

# These wrappers from the libraries hand on every observation and every action as it is.
_ONLOOKERS = frozenset(
    [
        *("PassiveEnvChecker", "OrderEnforcing", "TimeLimit", "Autoreset", "VecCheckNan"),
        *("RecordEpisodeStatistics", "Monitor", "VecMonitor", "DictInfoToList"),
        *("RecordVideo", "VecVideoRecorder", "HumanRendering", "RenderCollection"),
        *("NormalizeReward", "TransformReward", "ClipReward"),
    ]
)


@dataclass(frozen=True)
class Stack:
    """An env without wrappers, and the wrappers around it from the outermost to the innermost."""

    wrappers: tuple[Any, ...]
    base: Any

    @property
    def lanes(self) -> EnvBatch | None:
        """The state of the env, or None if it is not an OSSA env in this process."""
        lanes = getattr(self.base, "__dict__", {}).get("_lanes")
        return lanes if isinstance(lanes, EnvBatch) else None

    @property
    def suspects(self) -> list[Any]:
        """The wrappers that may change observations or actions, from the innermost outwards."""
        return [wrapper for wrapper in reversed(self.wrappers) if not _only_looks_on(wrapper)]


def stacks_of(env: Any) -> list[Stack]:
    """Take an env apart. A vector of separate envs gives one stack for each of them.

    >>> [stack] = stacks_of(gym.wrappers.ClipAction(gym.make("ossa_gym:OSSA-v0")))
    >>> type(stack.base).__name__, [type(wrapper).__name__ for wrapper in stack.suspects]
    ('OSSAEnv', ['ClipAction'])
    """
    if not (inner := _directly_inside(env)):
        return [Stack((), env)]
    own = () if "envs" in getattr(env, "__dict__", {}) else (env,)
    return [Stack(own + stack.wrappers, stack.base) for one in inner for stack in stacks_of(one)]


def comes_from_library(value: object, *names: str) -> bool:
    """Tell whether a value is of a named class of Gymnasium, SB3 or sb3-contrib, or of a subclass.

    Going by the name spares us importing Stable-Baselines3, and with it torch.
    """
    kinds = type(value).__mro__
    return any(kind.__name__ in names and not is_users(kind.__module__) for kind in kinds)


def suspects_in(env: Any) -> list[str]:
    """Name whatever in an env may change the observations or the actions of the plain one."""
    names = []
    for stack in stacks_of(env):
        names += [type(wrapper).__name__ for wrapper in stack.suspects]
        kind = type(stack.base)
        if comes_from_library(stack.base, "SubprocVecEnv"):
            names += _suspects_in_processes(stack.base)
        elif hasattr(kind, "step") and (stack.lanes is None or is_users(kind.step.__module__)):
            names.append(kind.__name__)
    return list(dict.fromkeys(names))


def arrays_in(observation: Any) -> Iterator[NDArray[Any]]:
    """Yield the arrays of an observation, which a wrapper may have made a dict or a tuple."""
    if isinstance(observation, Mapping):
        observation = tuple(observation[key] for key in sorted(observation, key=str))
    if isinstance(observation, tuple):
        for part in observation:
            yield from arrays_in(part)
    else:
        yield np.asarray(observation)


def same_values(one: Any, other: Any) -> bool:
    """Tell whether two observations, or two actions, hold the same numbers in the same shapes."""
    ones, others = list(arrays_in(one)), list(arrays_in(other))
    return len(ones) == len(others) and all(
        np.array_equal(a, b, equal_nan=a.dtype.kind == b.dtype.kind == "f")
        for a, b in zip(ones, others, strict=True)
    )


def looks_unwrapped(observations: NDArray[Any]) -> bool:
    """Tell whether observations of the env's own length could have come straight from it.

    The env gives no negative value, and the paper's shares of the demand add up to 1, or to 0
    before any demand. Hardly any rescaling keeps both true.
    """
    total = read_observation(observations).get("own_share", np.zeros(1)).sum(axis=-1)
    return bool((observations >= 0).all() and ((total == 0) | (abs(total - 1) < 1e-4)).all())


def _suspects_in_processes(envs: Any) -> list[str]:
    if not (envs.closed or envs.waiting):
        with suppress(OSError, EOFError):
            # An env prints as <Outer<Inner<OSSAEnv<OSSA-v0>>>>. Anything richer might not pickle.
            names = re.findall(r"<(\w+)(?=[< ])", " ".join(envs.env_method("__str__")))
            return [name for name in names if name not in {"OSSAEnv", *_ONLOOKERS}]
    return ["a SubprocVecEnv that can no longer be looked into"]


def _directly_inside(env: Any) -> list[Any]:
    own = getattr(env, "__dict__", {})
    if "_lanes" in own:
        return []
    for name in ("env", "venv"):
        if own.get(name) is not None:
            return [own[name]]
    if "envs" in own:
        return list(own["envs"])
    inner = getattr(env, "unwrapped", env)
    return [] if inner is env else [inner]


def _only_looks_on(wrapper: Any) -> bool:
    kind = type(wrapper)
    if not is_users(kind.__module__):
        return kind.__name__ in _ONLOOKERS
    # A wrapper of the user's does no harm if it leaves these methods to Gymnasium.
    plain = getattr(kind, "step", None) in (gym.Wrapper.step, gym.RewardWrapper.step)
    return plain and kind.reset is gym.Wrapper.reset and not hasattr(kind, "action_masks")
