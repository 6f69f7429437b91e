"""The errors that a user can mend, and the checks on single values that raise them.

A message from the library names a Python argument, which it writes with `argument`. The commands
pass everything that they print through `as_flags`, so their users read the flag in its place.
Both work on plain text, so errors, warnings and descriptions are treated alike, even when they
come from another process.
"""

import ast
import importlib
import math
import re
import shlex
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from types import ModuleType

_ARGUMENT = re.compile(r"`([a-z_]+)=([^`]*)`")


class InputError(ValueError):
    """An invalid instance, action, spec, option or file. The message names the remedy."""


class MissingExtraError(ImportError):
    """A feature needs packages that are not installed."""


def argument(name: str, value: object = ...) -> str:
    """Name a Python argument in a message, with a value if one is given.

    >>> print(f"choose with {argument('date_order')}, as in {argument('date_order', 'dmy')}")
    choose with `date_order=`, as in `date_order='dmy'`
    """
    written = "" if value is ... else repr(value).replace("`", r"\x60")
    return f"`{name}={written}`"


def as_flags(text: str, flags: Mapping[str, str]) -> str:
    """Rewrite the arguments that a message names as the flags of a command.

    `flags` gives the flag for each argument that the command has. Others stay as they are.

    >>> as_flags("add `leave_out=['Old Town']` or `wrap=`", {"leave_out": "--leave-out"})
    "add --leave-out 'Old Town' or `wrap=`"
    """

    def rewrite(match: re.Match[str]) -> str:
        name, written = match.groups()
        if name not in flags:
            return match[0]
        try:
            value = ast.literal_eval(written) if written else True
        except (ValueError, SyntaxError):
            value = written
        return shlex.join(flag_words(flags[name], value))

    return _ARGUMENT.sub(rewrite, text)


def flag_words(option: str, value: object) -> list[str]:
    """The words of a command line that give an option this value.

    >>> flag_words("--round", True), flag_words("--where", {"dose": 1})
    (['--round'], ['--where', 'dose=1'])
    """
    if isinstance(value, bool):
        return [option if value else f"--no-{option[2:]}"]
    if isinstance(value, Mapping):
        pairs = [f"{key}={item}" for key, items in value.items() for item in _as_list(items)]
        return [word for pair in pairs for word in flag_words(option, pair)]
    texts = [str(item) for item in _as_list(value)]
    if any(text.startswith("-") for text in texts):
        return [f"{option}={text}" for text in texts]
    return [option, *texts]


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional module, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module}, which cannot be imported ({error}). {install_hint(extra)}"
        ) from error


def install_hint(extra: str) -> str:
    """How to install an extra. The package is not published, so pip cannot find it by name."""
    return f"Install it by running this in a checkout of ossa-gym: pip install '.[{extra}]'"


def one_of(field: str, value: object, known: Collection[str]) -> str:
    """Return `value` if it is a known name."""
    if not isinstance(value, str) or value not in known:
        raise InputError(f"unknown {field} {value!r}; choose one of: {', '.join(known)}")
    return value


def flag(field: str, value: object) -> bool:
    """Return `value` if it is True or False; the text "false" would otherwise count as true."""
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{field} is {value!r}; use True or False")
    return bool(value)


def number(
    field: str, value: object, low: float = 0, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a finite float in [low, high], or in (low, high] with `above`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            result = float(value)
        except OverflowError:
            result = math.inf
        if math.isfinite(result) and low <= result <= high and not (above and result == low):
            return result
    wanted = f"above {low:g}" if above else f"of at least {low:g}"
    wanted += f" and at most {high:g}" if math.isfinite(high) else ""
    raise InputError(f"{field} is {_shown(value)}; use a finite number {wanted}")


def whole(field: str, value: object, low: int = 0, high: int | None = None) -> int:
    """Return `value` as an int in [low, high]; 12.0 counts as 12."""
    if isinstance(value, Real) and not isinstance(value, bool):
        finite = isinstance(value, Integral) or math.isfinite(value)
        if finite and value % 1 == 0:
            result = int(value)  # type: ignore[call-overload]
            if low <= result and (high is None or result <= high):
                return int(result)
    wanted = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    raise InputError(f"{field} is {_shown(value)}; use a whole number {wanted}")


def _shown(value: object) -> str:
    return str(value) if isinstance(value, Real) else repr(value)


def _as_list(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [value]
