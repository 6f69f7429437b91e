"""From a spec, such as `gpa:tau=0.5` or `runs/a:shield=1.5`, to an agent."""

import inspect
import os
import warnings
import zipfile
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from agents.adapters.sb3 import load_zip
from agents.baselines import AlwaysFill, Backlog, NeverShip, Random, RhoCoinFlip, RhoGreedy
from agents.fair_share import FairShare
from agents.gpa import GPA
from agents.guards import Guards
from agents.heuristics import BackOff, Cutoff, MaxMin
from agents.la_gpa import LAGPA
from agents.learning.provenance import recipe_of
from agents.learning.saved import PRETRAINED, RECORD, load_policy
from agents.ledger import Ledger
from agents.newsvendor import Newsvendor
from agents.trust import TestAndAct
from ossa_gym import specs
from ossa_gym.errors import InputError
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import check_agent
from ossa_gym.model.conditions import Conditions
from ossa_gym.scenarios.base import Scenario

_FIXED: dict[str, Callable[..., Agent]] = {
    "gpa": GPA,
    "la-gpa": LAGPA,
    "always-fill": AlwaysFill,
    "rho-greedy": RhoGreedy,
    "rho-coin-flip": RhoCoinFlip,
    "backlog": Backlog,
    "cutoff": Cutoff,
    "max-min": MaxMin,
    "back-off": BackOff,
    "fair-share": FairShare,
    "newsvendor": Newsvendor,
    "test-and-act": TestAndAct,
    "never-ship": NeverShip,
    "random": Random,
}
_LEARNED = ("ppo", "ppo-ledger", "ppo-shielded", "ppo-field", "pathwise-clinics", "ppo-clinics")
NAMES = (*_FIXED, *_LEARNED)

_PROGRAMME_BASELINES = ("gpa", "always-fill", "max-min", "never-ship")
"""The rules that are compared where lost demand is hidden, beside those that read the hub."""

_LEDGER_TERMS = ("floor", "credit")
_GUARD_OPTIONS = ("shield", "ledger", *_LEDGER_TERMS)


def make(spec: str | os.PathLike[str]) -> Agent:
    """Build an agent from `name` or `name:key=value,...`.

    The name is that of a built-in agent, a saved policy's folder, a Stable-Baselines3 zip or
    `module:Class`. Load only a zip that you trust, since loading one runs pickle.

    Any spec also takes `shield=ALPHA`, or else `ledger=ALPHA`, to which `floor=SHARE` and
    `credit=true` may be added. If a class has an option of its own named `ledger`, `floor` or
    `credit`, the class gets that option.

    >>> agent = make("always-fill:ledger=3/2,floor=0.2")
    >>> type(agent).__name__, agent.bound, agent.floor
    ('Ledger', 1.5, 0.2)
    """
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f"spec is {spec!r}; give text such as 'gpa:tau=0.5', or a path")
    text = os.fspath(spec)
    name, options = _parse(text)
    if name in NAMES and _holds_a_policy(Path(name)):
        message = f"{name} is the built-in agent; for your own policy of that name, write ./{name}"
        warnings.warn(message, stacklevel=2)
    agent = _guarded(*_build(name, options))
    agent.name = text
    path = _path(name)
    agent.training_recipe = {} if path is None else recipe_of(path) | options
    return agent


def default_names(scenario: Scenario) -> tuple[str, ...]:
    """Return the agents that a comparison on this scenario includes when the user names none."""
    return tuple(name for name in NAMES if _suits(name, scenario.field_conditions))


def locate(spec: str) -> tuple[str, dict[str, Any], Path | None]:
    """Return a spec's name, its options, and the folder or zip that the name stands for, if any."""
    name, options = _parse(spec)
    return name, options, _path(name)


def _suits(name: str, conditions: Conditions) -> bool:
    """Whether an agent is told what it needs here, and was made for conditions like these."""
    if "hub" in _factory(name)().needs:
        return conditions.show_hub
    if conditions.hide_lost:
        return name in _PROGRAMME_BASELINES
    made_for = {"back-off": conditions.restocked, "ppo-field": conditions.in_the_field}
    return made_for.get(name, True)


def _holds_a_policy(path: Path) -> bool:
    """Whether a path is an SB3 zip, a saved policy's folder, or a training of several seeds."""
    if path.is_file():
        return zipfile.is_zipfile(path)
    return os.path.exists(path / RECORD) or any(path.glob(f"seed-*/{RECORD}"))  # noqa: PTH110


def _build(name: str, options: dict[str, Any]) -> tuple[Agent, dict[str, Any]]:
    """Build the agent that a spec names. Return it with the options that are left for a guard."""
    factory = _factory(name)
    named, takes_any = _options_of(factory)

    def build(kept: Collection[str]) -> tuple[Agent, dict[str, Any]]:
        for_guard = [key for key in _GUARD_OPTIONS if key == "shield" or key not in kept]
        own = {key: value for key, value in options.items() if key not in for_guard}
        agent = check_agent(specs.build(name, factory, own, also=tuple(for_guard)))
        return agent, {key: options[key] for key in for_guard if key in options}

    if takes_any and (unclear := options.keys() & {"ledger", *_LEDGER_TERMS} - named):
        # A class with **options may read these, or may hand them to a parent that refuses them.
        # Only a trial can tell.
        with suppress(InputError):
            built = build(_GUARD_OPTIONS)
            if "ledger" in unclear and not isinstance(built[0], Ledger):
                _warn_of_own_option(name, "ledger", "takes any option", "it is in no ledger")
            return built
    for key in _LEDGER_TERMS:
        if key in named & options.keys() and "ledger" in options.keys() - named:
            _warn_of_own_option(name, key, "has an option of that name", f"its ledger has no {key}")
    return build(named)


def _options_of(factory: Callable[..., Any]) -> tuple[set[str], bool]:
    """Return the options that a factory names, and whether it takes any others as well."""
    try:
        parameters = inspect.signature(factory).parameters.values()
    except ValueError:
        return set(), False
    named = {p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    return named, any(p.kind == p.VAR_KEYWORD for p in parameters)


def _warn_of_own_option(name: str, key: str, reason: str, result: str) -> None:
    warnings.warn(
        f"{key}= went to {name}, which {reason}, so {result}; if it was meant for a ledger, "
        "name a function that returns agents.Ledger(agent, alpha, floor, credit)",
        stacklevel=4,
    )


def _guarded(agent: Agent, options: dict[str, Any]) -> Agent:
    """Put an agent in its guard. If it comes in a ledger, the options change that ledger."""
    if type(agent) is Ledger and options and "shield" not in options:
        terms: dict[str, Any] = {
            "ledger": agent.alpha,
            "floor": agent.floor,
            "credit": agent.credit,
        }
        return Guards(**terms | options).around(agent.agent)
    return Guards(**options).around(agent)


def _parse(spec: str) -> tuple[str, dict[str, Any]]:
    # A folder may have a name that looks like options.
    return (spec, {}) if os.path.exists(spec) else specs.parse(spec)  # noqa: PTH110


def _path(name: str) -> Path | None:
    if name in _LEARNED:
        return PRETRAINED / name
    path = os.path.expanduser(name)  # noqa: PTH111
    return Path(path) if name not in _FIXED and os.path.exists(path) else None  # noqa: PTH110


def _factory(name: str) -> Callable[..., Any]:
    if name in _FIXED:
        return _FIXED[name]
    if (path := _path(name)) is not None:
        return partial(load_policy if path.is_dir() else load_zip, path)
    if (factory := specs.imported(name)) is not None:
        return factory
    raise InputError(
        f"unknown agent {name!r}, and no file or folder has that name; choose one of: "
        f"{', '.join(NAMES)}, or give a saved policy's folder, an SB3 zip or module:Class"
    )
