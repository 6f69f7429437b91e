"""Specs: text of the form `name:key=value,...` that names an agent or a scenario."""

import importlib
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from ossa_gym.errors import InputError, MissingExtraError
from ossa_gym.own_code import is_own, reachable

T = TypeVar("T")

_OPTIONS = re.compile(r":(?=\s*[A-Za-z_][\w-]*\s*=)")
_IMPORT_PATH = re.compile(r"[A-Za-z_][\w.]*:[A-Za-z_]\w*")
_FRACTION = re.compile(r"[+-]?\d+/0*[1-9]\d*")

# The user's modules that were first loaded by importing each module that a spec names. Among
# them are those imported under a computed name, which reading the source cannot find.
_LOADED_WITH: dict[str, list[str]] = {}


def parse(spec: str) -> tuple[str, dict[str, Any]]:
    """Split a spec into its name and its options. The name may itself hold a colon.

    >>> parse("my_agents:Careful:share=1/3,greedy=false")
    ('my_agents:Careful', {'share': Fraction(1, 3), 'greedy': False})
    """
    name, *rest = _OPTIONS.split(spec.strip(), maxsplit=1)
    options: dict[str, Any] = {}
    for item in rest[0].split(",") if rest else []:
        key, _, text = (part.strip() for part in item.partition("="))
        key = key.replace("-", "_")
        if not key or not text:
            raise InputError(f"cannot read {item!r} in {spec!r}; write name:key=value,key=value")
        if key in options:
            raise InputError(f"{spec!r} sets {key} twice; keep one")
        options[key] = parse_value(text)
    return name, options


def parse_value(text: str) -> Any:
    """Read a whole number, a decimal, a fraction such as 4/3, or true or false.

    Any other text is returned as it is.
    """
    if _FRACTION.fullmatch(text):
        return Fraction(text)
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def build(
    name: str, factory: Callable[..., T], options: Mapping[str, Any], also: tuple[str, ...] = ()
) -> T:
    """Call `factory` with a spec's options. `also` lists options that the caller has handled."""
    try:
        parameters = inspect.signature(factory).parameters.values()
    except ValueError as error:
        raise InputError(f"cannot tell the options of {name}; name a class of your own") from error
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    known = [p.name for p in named] + list(also)
    unknown = [key for key in options if key not in known]
    if unknown and not any(p.kind == p.VAR_KEYWORD for p in parameters):
        remedy = f"its options are: {', '.join(known)}" if known else "it takes none"
        raise InputError(f"{name} has no option {unknown[0]!r}; {remedy}")
    for parameter in named:
        if parameter.default is parameter.empty and parameter.name not in options:
            raise InputError(f"{name} needs an option; write {name}:{parameter.name}=VALUE")
    try:
        return factory(**options)
    except (InputError, MissingExtraError, OSError):
        raise
    except Exception as error:
        raise InputError(
            f"cannot make {name} ({type(error).__name__}: {error}); check it and its options"
        ) from error


def imported(name: str) -> Callable[..., Any] | None:
    """Import the class that `module:Class` names, or return None if the name has another form.

    The module may be installed, or lie in the working folder.
    """
    if not _IMPORT_PATH.fullmatch(name):
        return None
    module_name, attribute = name.split(":")
    folder = Path.cwd()
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    before = set(sys.modules)
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise InputError(
            f"cannot import {module_name!r} for {name!r} ({type(error).__name__}: {error}); "
            "mend it, or run from the folder that holds it"
        ) from error
    factory: Callable[..., Any] | None = getattr(module, attribute, None)
    if not callable(factory):
        raise InputError(f"module {module_name!r} has no class {attribute!r}; check the spelling")
    loaded = [new for new in sys.modules.keys() - before if is_own(new)]
    if module_name not in before or module_name not in _LOADED_WITH:
        _LOADED_WITH[module_name] = loaded
    for own in reachable([module_name, *_LOADED_WITH[module_name]]).keys() & sys.modules.keys():
        # A cluster's workers cannot see the user's files, so their code travels with the object.
        cloudpickle.register_pickle_by_value(sys.modules[own])
    return factory


def source_files(name: str) -> list[Path]:
    """The user's files behind a `module:Class` that was imported. Other names have none."""
    module_name = name.partition(":")[0]
    if not _IMPORT_PATH.fullmatch(name) or module_name not in _LOADED_WITH:
        return []
    modules = reachable([module_name, *_LOADED_WITH[module_name]], module_name.partition(".")[0])
    return sorted(set(modules.values()))
