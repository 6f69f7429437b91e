"""From a spec, such as `gpa:tau=0.5` or `runs/a:shield=1.5`, to an agent."""

import os
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from agents.adapters.sb3 import load_zip
from agents.baselines import AlwaysFill, Backlog, NeverShip, Random, RhoCoinFlip, RhoGreedy
from agents.gpa import GPA
from agents.la_gpa import LAGPA
from agents.learning.saved import PRETRAINED, RECORD, load_policy
from agents.shield import Shield
from ossa_gym import specs
from ossa_gym.errors import InputError
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import check_agent

_FIXED: dict[str, Callable[..., Agent]] = {
    "gpa": GPA,
    "la-gpa": LAGPA,
    "always-fill": AlwaysFill,
    "rho-greedy": RhoGreedy,
    "rho-coin-flip": RhoCoinFlip,
    "backlog": Backlog,
    "never-ship": NeverShip,
    "random": Random,
}
_LEARNED = ("ppo", "ppo-shielded")
NAMES = (*_FIXED, *_LEARNED)


def make(spec: str | os.PathLike[str]) -> Agent:
    """Build an agent from `name` or `name:key=value,...`.

    The name is a known one, a saved policy's folder, a Stable-Baselines3 zip (which must be
    trusted, since loading one runs pickle) or `module:Class`. Any spec takes `shield=ALPHA`.
    """
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f"spec is {spec!r}; give text such as 'gpa:tau=0.5', or a path")
    text = os.fspath(spec)
    name, options = _parse(text)
    alpha = options.pop("shield", None)
    if name in NAMES and Path(name, RECORD).exists():
        message = f"{name} is the built-in agent; for the policy in that folder, write ./{name}"
        warnings.warn(message, stacklevel=2)
    agent = check_agent(specs.build(name, _factory(name), options, also=("shield",)))
    if alpha is not None:
        agent = Shield(agent, alpha)
    agent.name = text
    return agent


def locate(spec: str) -> tuple[str, dict[str, Any], Path | None]:
    """Return a spec's name, its options, and the folder or zip that the name stands for, if any."""
    name, options = _parse(spec)
    return name, options, _path(name)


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
