"""Looking into a stack of wrappers, whether they come from Gymnasium or from Stable-Baselines3."""

import copy
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.envs.observation import read_observation

_LIBRARIES = ("gymnasium", "stable_baselines3", "sb3_contrib")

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


@dataclass(frozen=True)
class Effects:
    """What a wrapper was seen to change. Repeating an action counts as changing it."""

    observations: bool
    actions: bool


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
    return any(_in_library(kind) and kind.__name__ in names for kind in type(value).__mro__)


def effects_of(wrapper: Any, steps: int) -> Effects | None:
    """Play a few steps on a copy of a wrapper, and compare what goes in with what comes out.

    The result is None if the wrapper cannot be copied or its copy cannot be played.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            return _watch(_cloned(wrapper, {}), steps)
    except Exception:
        return None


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

    The env gives no negative value, and its sites' shares of the demand add up to 1, or to 0
    before any demand. Hardly any rescaling keeps both true.
    """
    total = read_observation(observations)["own_share"].sum(axis=-1)
    return bool((observations >= 0).all() and ((total == 0) | (abs(total - 1) < 1e-4)).all())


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


def _in_library(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in _LIBRARIES


def _only_looks_on(wrapper: Any) -> bool:
    kind = type(wrapper)
    if isinstance(wrapper, gym.RewardWrapper) and kind.step is gym.RewardWrapper.step:
        return bool(kind.reset is gym.Wrapper.reset)
    return _in_library(kind) and kind.__name__ in _ONLOOKERS


def _cloned(env: Any, copies: dict[int, Any]) -> Any:
    """Copy a stack without its onlookers, which may hold open files and would write to them."""
    inner = [_cloned(one, copies) for one in _directly_inside(env)]
    if not inner:
        clone = copy.deepcopy(env, copies)
    elif _only_looks_on(env):
        clone = inner[0]
    else:
        # SB3's wrappers cannot be deep-copied whole, and VecNormalize would drop its env.
        clone = copies[id(env)] = object.__new__(type(env))
        attributes = dict(vars(env))
        if "class_attributes" in attributes:
            copies[id(attributes["class_attributes"])] = attributes["class_attributes"]
        vars(clone).update(copy.deepcopy(attributes, copies))
    copies[id(env)] = clone
    return clone


def _watch(wrapper: Any, steps: int) -> Effects:
    [inner] = _directly_inside(wrapper)
    if wrapper.action_space.shape != inner.action_space.shape:
        return Effects(wrapper.observation_space != inner.observation_space, True)
    in_sb3 = hasattr(inner, "step_async") and hasattr(inner, "env_method")
    taken: list[Any] = []
    shown: list[Any] = []

    def watched(method: Callable[..., Any], takes: bool, shows: bool) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            if takes:
                taken.append(copy.deepcopy([*arguments, *options.values()][0]))
            result = method(*arguments, **options)
            if shows:
                shown.append(copy.deepcopy(observation_in(result)))
            return result

        return call

    def observation_in(result: Any) -> Any:
        return result[0] if isinstance(result, tuple) else result

    inner.reset = watched(inner.reset, takes=False, shows=True)
    if in_sb3:
        inner.step_async = watched(inner.step_async, takes=True, shows=False)
        inner.step_wait = watched(inner.step_wait, takes=False, shows=True)
    else:
        inner.step = watched(inner.step, takes=True, shows=True)

    space = inner.action_space
    space.seed(0)
    observations = not same_values(observation_in(wrapper.reset()), shown[-1])
    for step in range(steps):
        samples = [space.sample() for _ in range(inner.num_envs if in_sb3 else 1)]
        action = np.array(samples if in_sb3 else samples[0])
        result = wrapper.step(action.copy())
        observations |= not same_values(result[0], shown[-1])
        if len(taken) != step + 1 or not same_values(taken[-1], action):
            return Effects(observations, True)
        if np.any(result[2:-1]):
            break
    return Effects(observations, False)
