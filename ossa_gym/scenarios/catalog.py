"""From a spec, such as `synthetic:sites=20`, to a scenario."""

import inspect
import os
from collections.abc import Callable
from importlib import import_module
from typing import Any

from ossa_gym import specs
from ossa_gym.errors import InputError, one_of
from ossa_gym.model.instance import Instance
from ossa_gym.scenarios.base import Cases, Scenario
from ossa_gym.scenarios.conditioned import TERMS, Terms, conditioned
from ossa_gym.scenarios.saved import names_a_file, saved

# Modules load on first use, since the real data needs pandas.
SCENARIOS = {
    "synthetic": ("synthetic", "Synthetic"),
    "paper": ("synthetic", "paper"),
    "mixed": ("mixed", "Mixed"),
    "stress": ("hard", "stress"),
    "additive": ("hard", "Additive"),
    "unknown-supply": ("hard", "unknown_supply"),
    "unknown-site": ("hard", "unknown_site"),
    "tradeoff": ("hard", "tradeoff"),
    "field": ("field", "Field"),
    "clinics": ("clinics", "Clinics"),
    "taxi": ("taxi", "taxi"),
    "vaccines": ("vaccines", "vaccines"),
    "contraceptives": ("contraceptives", "contraceptives"),
}


def make_scenario(spec: str | os.PathLike[str] | Scenario | Instance, **options: Any) -> Scenario:
    """Build the scenario that a spec names, with `options` added to the spec's own.

    The name may be `module:Class`, or the .json file of a saved instance. A scenario is returned as
    it is, and an instance becomes a scenario that always gives it, with its own supply. Every name
    also takes the options `lead_time`, `history`, `hide_lost` and `show_hub`.

    Example:
        >>> make_scenario("synthetic:sites=20", steps=50).shape
        (50, 20)
    """
    if isinstance(spec, Scenario) and not options:
        return spec
    if isinstance(spec, Instance) and not options:
        return Cases([spec], "instance", brings_supply=True)
    if isinstance(spec, str | os.PathLike) and names_a_file(spec):
        return specs.build(os.fspath(spec), lambda: saved(spec), options)
    if not isinstance(spec, str):
        raise InputError(
            f"scenario is a {type(spec).__name__}; give a spec such as 'synthetic', or, "
            "without options, an Instance or a Scenario"
        )
    name, given = specs.parse(spec)
    if twice := sorted(given.keys() & options.keys()):
        raise InputError(f"{twice[0]} is set both in {spec!r} and beside it; keep one")
    factory = specs.imported(name)
    if factory is None:
        module, attribute = SCENARIOS[one_of("scenario", name, SCENARIOS)]
        factory = getattr(import_module(f"ossa_gym.scenarios.{module}"), attribute)
    options, shared = given | options, _terms_not_taken_by(factory)
    terms = Terms(**{key: options.pop(key) for key in shared if key in options})
    scenario = specs.build(name, factory, options, also=shared)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{name} is not a scenario; make it a subclass of ossa_gym.Scenario")
    # `conditioned` adds the terms to the name.
    own = ",".join(f"{key}={value}" for key, value in given.items() if key not in shared)
    scenario.name = scenario.name or (f"{name}:{own}".rstrip(":") if terms.stated() else spec)
    return conditioned(scenario, terms)


def _terms_not_taken_by(factory: Callable[..., Any]) -> tuple[str, ...]:
    """The options of `conditioned`, except those that a factory handles itself."""
    try:
        parameters = inspect.signature(factory).parameters
    except ValueError:
        return ()
    if any(one.kind == one.VAR_KEYWORD for one in parameters.values()):
        return ()
    return tuple(name for name in TERMS if name not in parameters)
