"""The statistics of SB3's `VecNormalize`, and telling whether a model needs them."""

import copy
import os
import pickle
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from agents.adapters.wrap import Wrap, apply_wrap
from ossa_gym.errors import InputError, require
from ossa_gym.play.wrappers import comes_from_library, stacks_of

_REMEDY = (
    "give its statistics with from_sb3(model, normalize=...), or with the spec "
    "model.zip:normalize=stats.pkl, where stats.pkl is what VecNormalize.save wrote"
)


@dataclass(frozen=True)
class Statistics:
    """A frozen `VecNormalize` without its env. Unlike the wrapper itself, it can be copied."""

    kind: Any
    state: dict[str, Any]

    @classmethod
    def of(cls, wrapper: Any) -> "Statistics":
        """Copy the statistics of a `VecNormalize`, which may go on changing its own."""
        left_out = ("venv", "class_attributes", "returns")
        state = {name: value for name, value in vars(wrapper).items() if name not in left_out}
        return cls(type(wrapper), copy.deepcopy(state) | {"training": False})

    def wrapper(self) -> Any:
        """Return a new `VecNormalize` with these statistics, which has no env yet."""
        wrapper = object.__new__(self.kind)
        wrapper.__setstate__(dict(self.state))
        return wrapper

    def check_fit(self, space: spaces.Space[Any]) -> None:
        """Refuse statistics that were gathered on observations of another shape."""
        if not self.fit(space):
            raise InputError(
                f"the statistics in normalize are of observations of shape "
                f"{_shapes(self.state['observation_space'])}, but the env gives {_shapes(space)}; "
                "give those that were saved with this model"
            )

    def fit(self, space: spaces.Space[Any]) -> bool:
        """Tell whether the statistics are of observations of this shape."""
        return bool(_shapes(self.state["observation_space"]) == _shapes(space))


@dataclass(frozen=True)
class NormalizedWrap:
    """The user's `wrap`, with frozen statistics added where they were gathered.

    That is outside the Gymnasium wrappers. Among VecEnv wrappers it is the outermost place where
    the shape fits, so `VecFrameStack` may have been inside or outside `VecNormalize`.
    """

    wrap: Wrap
    statistics: Statistics

    def __call__(self, env: Any) -> Any:
        wrapped = apply_wrap(self.wrap, env)
        if not comes_from_library(wrapped, "VecEnv"):
            vec_env = require("stable_baselines3.common.vec_env", "rl", "normalize")
            single = wrapped
            wrapped = vec_env.DummyVecEnv([lambda: single])
        outer, inner = None, wrapped
        while not self.statistics.fit(inner.observation_space) and "venv" in vars(inner):
            outer, inner = inner, inner.venv
        self.statistics.check_fit(inner.observation_space)
        normalized = self.statistics.wrapper()
        normalized.set_venv(inner)
        if outer is None:
            return normalized
        outer.venv = normalized
        return wrapped


def normalizer_in(env: Any) -> Any:
    """Return the `VecNormalize` among an env's wrappers, or None."""
    if comes_from_library(env, "VecNormalize"):
        return env
    wrappers = stacks_of(env)[0].wrappers
    return next((one for one in wrappers if comes_from_library(one, "VecNormalize")), None)


def statistics_for(model: Any, normalize: Any) -> Statistics | None:
    """Return the statistics that a model's observations must pass through, if there are any.

    Args:
        normalize: a `VecNormalize` or its file; False for none; or None to look at the model.
    """
    if normalize is False:
        return None
    wrapper = _found_on(model) if normalize is None else _given(normalize)
    return Statistics.of(wrapper) if wrapper is not None and wrapper.norm_obs else None


def _given(normalize: Any) -> Any:
    if isinstance(normalize, str | os.PathLike):
        return _loaded(Path(normalize).expanduser())
    if (wrapper := normalizer_in(normalize)) is None:
        raise InputError(
            f"normalize is a {type(normalize).__name__}; give a VecNormalize, or the file that "
            "its save method wrote. Gymnasium's NormalizeObservation belongs in `wrap=`"
        )
    return wrapper


def _loaded(path: Path) -> Any:
    try:
        wrapper = pickle.loads(path.read_bytes())
    except Exception as error:
        raise InputError(
            f"cannot read the statistics in {path} ({type(error).__name__}: {error}); give the "
            "file that VecNormalize.save wrote"
        ) from error
    if not comes_from_library(wrapper, "VecNormalize"):
        raise InputError(
            f"{path} holds a {type(wrapper).__name__}; give the file that VecNormalize.save wrote"
        )
    return wrapper


def _found_on(model: Any) -> Any:
    """Return the `VecNormalize` of the model's own env, and speak up if the model has lost it.

    A model keeps two traces, also in its zip. `_last_obs` is the last observation that it saw,
    unless it has been given another env since. `_last_original_obs` is set behind `VecNormalize`,
    even one that normalises only rewards, and by off-policy algorithms in any case.
    """
    wrapper, space = normalizer_in(getattr(model, "env", None)), model.observation_space
    last, original = (getattr(model, name, None) for name in ("_last_obs", "_last_original_obs"))
    if wrapper is None and original is not None:
        # ARS keeps only its first observation, in which no normalised value is negative yet.
        if last is None or comes_from_library(model, "ARS"):
            _warn("cannot tell whether the model was trained behind VecNormalize. If it was")
        elif _lies_outside(last, space) and not _lies_outside(original, space):
            raise InputError(f"the model was trained behind VecNormalize; {_REMEDY}")
    if wrapper and wrapper.norm_obs and (count := _count_of(wrapper.obs_rms)) < model.num_timesteps:
        _warn(
            f"the VecNormalize around the model's env has seen {count:,.0f} observations, but the "
            f"model has trained on {model.num_timesteps:,}. If it was trained behind another"
        )
    return wrapper


def _warn(doubt: str) -> None:
    warnings.warn(f"{doubt}, {_REMEDY}. For no statistics, pass normalize=False", stacklevel=6)


def _count_of(running: Any) -> float:
    parts = running.values() if isinstance(running, dict) else [running]
    return float(min(part.count for part in parts))


def _lies_outside(observations: Any, space: Any) -> bool:
    if isinstance(space, spaces.Dict):
        return any(_lies_outside(observations[key], part) for key, part in space.items())
    # The bounds of a stack of frames are in another order than its values, so take the lowest.
    return isinstance(space, spaces.Box) and bool(np.min(observations) < space.low.min())


def _shapes(space: Any) -> Any:
    if isinstance(space, spaces.Dict):
        return {key: part.shape for key, part in space.items()}
    return space.shape
