"""Working out which env a Stable-Baselines3 model was trained on."""

import copy
import itertools
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from agents.adapters.policy_agent import Interface
from agents.adapters.wrap import Wrap, apply_wrap
from ossa_gym.envs.actions import ACTIONS, action_space
from ossa_gym.envs.env import OSSAEnv
from ossa_gym.envs.observation import ObservationLayout
from ossa_gym.envs.options import Options
from ossa_gym.errors import InputError
from ossa_gym.model.conditions import FIELD_OF
from ossa_gym.model.instance import Instance
from ossa_gym.play.wrappers import comes_from_library, same_values, stacks_of

# An action that is valid in two of these modes asks for the same in both.
_ALIKE = ("refill", "binary", "discrete")
_MOST_SITES_TRIED = 60
_TRIAL_STEPS = 10


@dataclass(frozen=True)
class Coding:
    """The action mode and the observations of an env, before any wrapper changes them."""

    action: str
    layout: ObservationLayout

    def env(self, **options: Any) -> OSSAEnv:
        """Return a small env with this coding, on which wrappers can be tried."""
        ones = np.ones(self.layout.sites, np.int64)
        demand = np.tile(2 * ones, (_TRIAL_STEPS + 1, 1))
        conditions = self.layout.conditions
        settings = {"lead_time": ones, "restock": demand[:, 0], "history": demand}
        fields = {
            field: settings.get(field, True)
            for condition, field in FIELD_OF.items()
            if getattr(conditions, condition)
        }
        instance = Instance(ones, ones, 2 * ones, 3, demand.sum(), demand, **fields)
        shown = self.layout.show_horizon
        env = OSSAEnv(instance=instance, action=self.action, show_horizon=shown, **options)
        env.spec = gym.spec("OSSA-v0")
        return env


def coding_of(model: Any, wrap: Wrap | None, stated: Interface | None) -> Coding:
    """Return the coding that gives the model's spaces once `wrap` is applied.

    Args:
        stated: what the user has said of the env, if anything.
    """
    trained, errors = _training_options(model), []
    known = [] if trained is None else [Coding(trained.action, trained.layout)]
    for candidates in itertools.chain([known], _candidates(model, wrap)):
        fitting = []
        for coding in candidates:
            try:
                if _agrees(coding, stated) and _fits(model, coding, wrap):
                    fitting.append(coding)
            except Exception as error:
                # A wrapper may well refuse a coding other than its own.
                errors.append(error)
        if fitting:
            _warn_of_doubt(fitting)
            return fitting[0]
    raise _misfit(model, wrap, stated, errors)


def check_ignores_regret(model: Any, coding: Coding, wrap: Wrap) -> None:
    """Refuse wrappers that show the policy the regret reward, which is computed from the future."""
    trained = _training_options(model)
    if trained is None or trained.reward != "regret":
        return
    try:
        first, again, regret = (
            _observations(wrap, coding.env(reward=reward)) for reward in ("cost", "cost", "regret")
        )
    except Exception:
        return  # The wrappers may need the sizes of their own scenario.
    if same_values(first, again) and not same_values(first, regret):
        raise InputError(
            'the wrappers show the model its reward, and reward="regret" is computed from the '
            'supply and the future demand, which no agent may see; train it with reward="cost"'
        )


def _training_options(model: Any) -> Options | None:
    lanes = stacks_of(getattr(model, "env", None))[0].lanes
    return None if lanes is None else lanes.options


def _candidates(model: Any, wrap: Wrap | None) -> Iterator[list[Coding]]:
    """Yield the codings for each possible number of sites, with the env's defaults first."""
    counts = list(model.action_space.shape or ())[:1]
    if wrap is not None:
        counts += [count for count in range(1, _MOST_SITES_TRIED + 1) if count not in counts]
    for sites in counts:
        yield [Coding(mode, one) for one in ObservationLayout.every(sites) for mode in _modes(one)]


def _modes(layout: ObservationLayout) -> list[str]:
    others = [mode for mode in ACTIONS if mode != "target"]
    return ["target", *others] if "hub" in layout.groups else others


def _agrees(coding: Coding, stated: Interface | None) -> bool:
    if stated is None:
        return True
    alike = stated.wrap is None and {coding.action, stated.action} <= set(_ALIKE)
    same_action = alike or stated.action in (None, coding.action)
    return same_action and coding.layout.show_horizon == stated.show_horizon


def _fits(model: Any, coding: Coding, wrap: Wrap | None) -> bool:
    wanted = (model.observation_space, model.action_space)
    if wrap is None:
        return wanted == (
            coding.layout.space(),
            action_space(coding.action, (coding.layout.sites,)),
        )
    with warnings.catch_warnings(action="ignore"), closing(apply_wrap(wrap, coding.env())) as env:
        return wanted == (env.observation_space, env.action_space)


def _warn_of_doubt(fitting: list[Coding]) -> None:
    first = fitting[0]
    if len({(coding.layout, coding.action in _ALIKE or coding.action) for coding in fitting}) > 1:
        warnings.warn(
            f'the wrappers hide which env the model was trained on, so action="{first.action}" '
            f"and show_horizon={first.layout.show_horizon} are assumed; to state them, use "
            "from_policy(model, action=..., show_horizon=..., wrap=...)",
            stacklevel=5,
        )


def _misfit(
    model: Any, wrap: Wrap | None, stated: Interface | None, errors: list[Exception]
) -> InputError:
    if errors and isinstance(errors[0], InputError):
        return errors[0]
    env = "an OSSA env"
    if stated is not None:
        env += f" with show_horizon={stated.show_horizon}"
        env += f' and action="{stated.action}"' if stated.action else ""
    remedy = "; if it was trained under wrappers that change them, give those with `wrap=`"
    if wrap is not None:
        remedy = " inside `wrap=`; give the wrappers that it was trained under"
        remedy += f". One trial raised {type(errors[0]).__name__}: {errors[0]}" if errors else ""
    return InputError(
        f"the model's spaces (observations of shape {model.observation_space.shape}, actions "
        f"{model.action_space}) are not those of {env}{remedy}"
    )


def _observations(wrap: Wrap, env: OSSAEnv) -> tuple[Any, ...]:
    """Return what the wrappers show during a few steps of fixed actions."""
    with closing(apply_wrap(wrap, env)) as wrapped:
        wrapped.action_space.seed(0)
        wrapped.reset()
        shown = []
        for _ in range(3):
            action = wrapped.action_space.sample()
            action = np.array([action]) if comes_from_library(wrapped, "VecEnv") else action
            shown.append(copy.deepcopy(wrapped.step(action)[0]))
        return tuple(shown)
