"""A user's own Stable-Baselines3 model, in memory or in a zip, as an agent."""

import copy
import os
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

from agents.adapters.calls import Predictions
from agents.adapters.marks import marked_guards
from agents.adapters.normalization import NormalizedWrap, Statistics, normalizer_in, statistics_for
from agents.adapters.policy_agent import Interface, PolicyAgent
from agents.adapters.recognition import Coding, check_ignores_regret, coding_of
from agents.adapters.wrap import Wrap, apply_wrap, check_frozen, check_wrap
from agents.adapters.wrapped import Decide
from agents.adapters.zips import load_model
from agents.guards import Guards
from ossa_gym.errors import InputError
from ossa_gym.model.agent import Agent
from ossa_gym.own_code import is_users
from ossa_gym.play.copies import copy_of
from ossa_gym.play.wrappers import looks_unwrapped, stacks_of, suspects_in

_NOT_FOR_PLAYING = ("env", "replay_buffer", "rollout_buffer", "_logger")


def from_sb3(model: Any, *, normalize: Any = None, wrap: Wrap | None = None) -> Agent:
    """Make an agent that takes the deterministic actions of a model trained on an OSSA env.

    The agent costs what the model costs in your own Gymnasium loop. A recurrent model keeps its
    memory through an episode, and a maskable one gets the env's masks. A model that was trained
    in `OSSAVecEnv` with a shield or a ledger is put inside the same guard. The agent plays a
    copy, so it stays as it is when the model trains on.

    Args:
        model: a model of Stable-Baselines3 or sb3-contrib.
        normalize: the `VecNormalize` that the model was trained behind, or its saved file, which
            must be trusted since it is a pickle. A frozen copy of its statistics is used. By
            default they are taken from the model's own env, and False says that there are none.
        wrap: a function from an env to that env inside the wrappers that the model was trained
            under. It may return a `DummyVecEnv` of that one env, inside VecEnv wrappers.

    Example:
        >>> import agents, ossa_gym
        >>> from stable_baselines3 import A2C
        >>> model = A2C("MlpPolicy", agents.OSSAVecEnv(shield=1.5))
        >>> agent = agents.from_sb3(model)
        >>> agent.bound, len(ossa_gym.evaluate([agent], rho=0.5, runs=2))
        (1.5, 2)
    """
    if isinstance(model, str | os.PathLike):
        raise InputError(
            f"model is the path {model}; load it first, or use agents.make({os.fspath(model)!r})"
        )
    if not all(hasattr(model, name) for name in ("policy", "observation_space", "action_space")):
        raise InputError(f"model is a {type(model).__name__}; give a Stable-Baselines3 model")
    return agent_of_model(model, normalize, check_wrap(wrap))


def load_zip(path: Path, normalize: Any = None) -> Agent:
    """Make an agent of the zip that `model.save` wrote. This is the spec `model.zip`."""
    # A spec reads a file name such as 100000 as a number.
    file = normalize if normalize is None or isinstance(normalize, bool) else str(normalize)
    return from_sb3(load_model(path), normalize=file)


def agent_of_model(
    model: Any, normalize: Any, wrap: Wrap | None, stated: Interface | None = None
) -> Agent:
    """Do the work of `from_sb3`. `stated` is what the user has told `from_policy` of the env."""
    coding = coding_of(model, wrap, stated)
    if wrap is None:
        statistics = statistics_for(model, normalize)
        _warn_of_wrappers(model, normalized=normalize is not None or bool(statistics))
        if statistics is not None:
            statistics.check_fit(model.observation_space)
    else:
        wrap, statistics = _with_statistics(model, coding, wrap, normalize), None
        check_ignores_regret(model, coding, wrap)
    return _training_guards(model).around(ModelAgent(model, coding, wrap, statistics))


class ModelAgent(PolicyAgent):
    """Plays a model's policy. Without wrappers it takes many episodes at a time."""

    name = "Learned"
    background = ("its training distribution",)

    def __init__(
        self, model: Any, coding: Coding, wrap: Wrap | None, statistics: Statistics | None
    ) -> None:
        layout = coding.layout
        policy = copy_of(_part_that_plays(model), type(model).__name__)
        super().__init__(policy, Interface(coding.action, layout.show_horizon, layout.groups, wrap))
        self.statistics = statistics
        self.batched = self.deterministic = wrap is None and not _has_own_predict(model)
        # Statistics hold a mean for each site, so they tie even a site-shared policy to its sites.
        normalized = statistics is not None or isinstance(wrap, NormalizedWrap)
        shares_weights = hasattr(policy, "for_sites") and not normalized
        self.fixed_sites = None if shares_weights else layout.sites

    def begin(self, sites: int, episodes: int) -> Decide:
        policy = self.policy if self.fixed_sites else self.policy.for_sites(sites)
        predictions = Predictions(policy, episodes)
        if self.statistics is None:
            return predictions
        normalize = self.statistics.wrapper().normalize_obs
        return lambda observation, masks: predictions(normalize(observation), masks)


def _has_own_predict(model: Any) -> bool:
    """Tell whether a user's subclass of an algorithm does more in `predict` than its policy."""
    predict = getattr(model, "predict", None)
    return hasattr(model, "policy") and predict is not None and is_users(predict.__module__)


def _part_that_plays(model: Any) -> Any:
    if not _has_own_predict(model):
        return getattr(model, "policy", model)
    light = copy.copy(model)
    vars(light).update(dict.fromkeys(_NOT_FOR_PLAYING))
    return light


def _warn_of_wrappers(model: Any, normalized: bool) -> None:
    """Warn if the model may have been trained under wrappers that leave its spaces as they are."""
    names = [name for name in suspects_in(getattr(model, "env", None)) if name != "VecNormalize"]
    last = getattr(model, "_last_original_obs", None)
    if last is None and not normalized:
        last = getattr(model, "_last_obs", None)
    if names:
        doubt = f"{', '.join(names)} may change the observations or the actions of the model's env"
    elif last is not None and not looks_unwrapped(last):
        doubt = "the model was trained on observations that a wrapper had changed"
    else:
        return
    warnings.warn(
        f"{doubt}, but the model is scored without wrappers. Give from_sb3 the same ones with "
        "`wrap=`, or pass wrap=lambda env: env if it needs none",
        stacklevel=4,
    )


def _with_statistics(model: Any, coding: Coding, wrap: Wrap, normalize: Any) -> Wrap:
    """Return the user's `wrap`, with the model's statistics added unless it has its own."""
    with closing(apply_wrap(wrap, coding.env())) as env:
        check_frozen(stacks_of(env)[0])
        own = normalizer_in(env)
    if own is not None and own.norm_obs:
        if normalize not in (None, False):
            raise InputError("both `normalize=` and `wrap=` bring a VecNormalize; keep one")
        return wrap
    statistics = statistics_for(model, normalize)
    return wrap if statistics is None else NormalizedWrap(wrap, statistics)


def _training_guards(model: Any) -> Guards:
    """Return the guard of the model's present env, or else of the env that it was made with."""
    env, marked = getattr(model, "env", None), marked_guards(model)
    if env is None:
        return marked or Guards()
    present = marked_guards(stacks_of(env)[0].base)
    # A zip holds no logger, and `learn` makes one.
    if present or not marked or hasattr(model, "_logger"):
        return present or Guards()
    warnings.warn(
        "the model was made in a guard, and has not trained in its present env, which has none. "
        "It is scored inside its guard; to score it without, use from_sb3(model).agent",
        stacklevel=4,
    )
    return marked
