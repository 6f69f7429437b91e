"""A user's own Stable-Baselines3 model, in memory or in a zip, as an agent."""

import os
from contextlib import closing
from pathlib import Path
from typing import Any

from agents.adapters.calls import Predictions
from agents.adapters.marks import marked_guards
from agents.adapters.normalization import NormalizedWrap, Statistics, normalizer_in, statistics_for
from agents.adapters.policy_agent import Interface, PolicyAgent
from agents.adapters.recognition import (
    Coding,
    check_ignores_regret,
    check_trained_unwrapped,
    coding_of,
)
from agents.adapters.wrapped import Decide, Wrap, apply_wrap, check_frozen, check_wrap
from agents.adapters.zips import load_model
from agents.guards import Guards
from ossa_gym.errors import InputError
from ossa_gym.model.agent import Agent
from ossa_gym.play.wrappers import stacks_of


def from_sb3(model: Any, *, normalize: Any = None, wrap: Wrap | None = None) -> Agent:
    """Make an agent that takes the deterministic actions of a model trained on an OSSA env.

    The agent costs what the model costs in your own Gymnasium loop. A recurrent model keeps its
    memory through an episode, and a maskable one gets the env's masks. A model that was trained
    in `OSSAVecEnv` with a shield or a ledger is put inside the same guard.

    Args:
        model: a model of Stable-Baselines3 or sb3-contrib.
        normalize: the `VecNormalize` that the model was trained behind, or its saved file, which
            must be trusted since it is a pickle. Its statistics are used frozen. By default they
            are taken from the model's own env, and False says that there are none.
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
        check_trained_unwrapped(model, normalized=normalize is not None or bool(statistics))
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
        # The policy alone is far lighter to copy than a model with its env and its buffers.
        policy = model if _has_own_predict(model) else getattr(model, "policy", model)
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
    module = getattr(getattr(model, "predict", None), "__module__", "stable_baselines3")
    return hasattr(model, "policy") and not module.startswith(("stable_baselines3", "sb3_contrib"))


def _with_statistics(model: Any, coding: Coding, wrap: Wrap, normalize: Any) -> Wrap:
    """Return the user's `wrap`, with the model's statistics added unless it has its own."""
    with closing(apply_wrap(wrap, coding.env())) as env:
        check_frozen(stacks_of(env)[0])
        own = normalizer_in(env)
    if own is not None and own.norm_obs:
        if normalize not in (None, False):
            raise InputError("both `normalize=` and `wrap=` bring a VecNormalize; keep one")
        return wrap
    if (statistics := statistics_for(model, normalize)) is None:
        return wrap
    normalized = NormalizedWrap(wrap, statistics)
    normalized(coding.env()).close()  # This refuses statistics that fit nowhere.
    return normalized


def _training_guards(model: Any) -> Guards:
    """Return the guard of the model's present env, or else of the env that it was made with."""
    base = stacks_of(getattr(model, "env", None))[0]
    present = None if base.lanes is None else marked_guards(base.base)
    return present or marked_guards(model) or Guards()
