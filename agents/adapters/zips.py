"""Loading the zip of a Stable-Baselines3 or sb3-contrib model with the class that saved it."""

import importlib
import json
import zipfile
from pathlib import Path
from typing import Any

from ossa_gym.errors import InputError, MissingExtraError, require

# A zip does not name its algorithm, so each is known by settings that it stores. The first match
# counts. DDPG is TD3 with other defaults.
_SETTINGS = {
    "RecurrentPPO": {"_last_lstm_states"},
    "TRPO": {"cg_max_steps"},
    "TQC": {"top_quantiles_to_drop_per_net"},
    "CrossQ": {"policy_delay", "target_entropy"},
    "ARS": {"n_delta"},
    "PPO": {"clip_range"},
    "TD3": {"policy_delay"},
    "SAC": {"target_entropy"},
    "A2C": {"vf_coef"},
    "DQN": {"exploration_fraction"},
}
# These store the settings of another algorithm, and are known by the base class of their policy.
_POLICIES = {"MaskableActorCriticPolicy": "MaskablePPO", "QRDQNPolicy": "QRDQN"}
_IN_SB3 = ("PPO", "TD3", "SAC", "A2C", "DQN")


def load_model(path: Path) -> Any:
    """Load what `model.save` wrote. SB3 unpickles parts of it, so the file must be trusted."""
    try:
        with zipfile.ZipFile(path) as archive:
            settings = dict(json.loads(archive.read("data")))
        algorithm = next(name for name, marks in _SETTINGS.items() if marks <= settings.keys())
    except (OSError, zipfile.BadZipFile, KeyError, TypeError, ValueError, StopIteration) as error:
        raise InputError(
            f"{path} is not a zip that SB3 or sb3-contrib saved; "
            "give such a zip, or a saved policy's folder"
        ) from error
    require("stable_baselines3", "rl", "an SB3 zip")
    # With its stored seed, loading would reseed the global generators of NumPy and torch.
    overrides = {"seed": None} | ({"buffer_size": 1} if "buffer_size" in settings else {})
    try:
        algorithm = _by_policy(settings) or algorithm
        library = "stable_baselines3" if algorithm in _IN_SB3 else "sb3_contrib"
        return getattr(importlib.import_module(library), algorithm).load(
            path, device="cpu", custom_objects=overrides, force_reset=False
        )
    except Exception as error:
        if isinstance(error, ImportError) and str(error.name).startswith("sb3_contrib"):
            raise MissingExtraError(
                f"{path} was saved by sb3-contrib. Install it with: pip install sb3-contrib"
            ) from error
        remedy = "save it again"
        if isinstance(error, ImportError):
            remedy = "it names code that must be importable, so add that to PYTHONPATH"
        raise InputError(
            f"SB3 cannot load {path} ({type(error).__name__}: {error}); {remedy}"
        ) from error


def _by_policy(settings: dict[str, Any]) -> str | None:
    stored = importlib.import_module("stable_baselines3.common.save_util")
    policy = stored.json_to_data(json.dumps({"class": settings["policy_class"]}))["class"]
    names = [kind.__name__ for kind in policy.__mro__]
    return next((_POLICIES[name] for name in names if name in _POLICIES), None)
