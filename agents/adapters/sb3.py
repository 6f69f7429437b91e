"""A user's own Stable-Baselines3 model, in memory or in a zip, as an agent."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from agents.adapters.learned import Learned
from ossa_gym.envs.actions import action_space
from ossa_gym.envs.observation import ObservationLayout, Observations
from ossa_gym.errors import InputError, require
from ossa_gym.model.agent import Agent
from ossa_gym.model.types import Flags

# A setting that only this algorithm stores. DDPG is TD3 with other defaults.
_MARKS = {"clip_range": "PPO", "policy_delay": "TD3", "target_entropy": "SAC", "vf_coef": "A2C"}
_ON_POLICY = ("PPO", "A2C")


def from_sb3(model: Any) -> Agent:
    """An agent that takes the deterministic actions of an SB3 model trained on an OSSA env.

    The model must have seen the env's own observations, without `VecNormalize`.
    """
    if not all(hasattr(model, name) for name in ("policy", "observation_space", "action_space")):
        raise InputError(f"model is a {type(model).__name__}; give a Stable-Baselines3 model")
    seen, done = model.observation_space, model.action_space
    if isinstance(seen, spaces.Box) and len(done.shape or ()) == 1:
        for layout in (
            ObservationLayout(done.shape[0], show_horizon) for show_horizon in (True, False)
        ):
            for mode in ("refill", "binary"):
                if seen == layout.space() and done == action_space(mode, done.shape):
                    _check_unscaled(model)
                    return Learned(_Predict(model.policy), mode, layout.show_horizon, layout.sites)
    raise InputError(
        f"the model's spaces (observations of shape {seen.shape}, actions {done}) are not those "
        "of an OSSA env; train it on gym.make('OSSA-v0') without wrappers that change them"
    )


def load_zip(path: Path) -> Agent:
    """Load what `model.save` wrote. SB3 unpickles parts of it, so the file must be trusted."""
    try:
        with zipfile.ZipFile(path) as archive:
            settings = json.loads(archive.read("data"))
        algorithm = next(name for mark, name in _MARKS.items() if mark in settings)
    except (OSError, zipfile.BadZipFile, KeyError, ValueError, StopIteration) as error:
        raise InputError(
            f"{path} is not a zip that SB3's PPO, A2C, SAC or TD3 saved; "
            "give such a zip, or a saved policy's folder"
        ) from error
    library = require("stable_baselines3", "rl", "an SB3 zip")
    # With its stored seed, loading would reseed the global generators of NumPy and torch.
    overrides = {"seed": None} | ({} if algorithm in _ON_POLICY else {"buffer_size": 1})
    try:
        model = getattr(library, algorithm).load(
            path, device="cpu", custom_objects=overrides, force_reset=False
        )
    except Exception as error:
        raise InputError(
            f"SB3 cannot load {path} ({type(error).__name__}: {error}); save it again"
        ) from error
    return from_sb3(model)


def _check_unscaled(model: Any) -> None:
    # The env gives no negative value, and VecNormalize, whose statistics a zip lacks, gives many.
    if model._last_obs is not None and (model._last_obs < 0).any():
        raise InputError("the model was trained behind VecNormalize; train it on the plain env")


class _Predict:
    """Asks a policy, in a form that can be sent to a worker."""

    def __init__(self, policy: Any) -> None:
        self.policy = policy

    def __call__(self, observations: Observations, _: Flags) -> NDArray[Any]:
        return np.asarray(self.policy.predict(observations, deterministic=True)[0])
