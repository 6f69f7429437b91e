"""The errors that a user can mend, and the checks on single values that raise them."""

import importlib
import math
from collections.abc import Collection
from numbers import Integral, Real
from types import ModuleType


class InputError(ValueError):
    """An invalid instance, action, spec, option or file. The message names the remedy."""


class MissingExtraError(ImportError):
    """A feature needs packages that are not installed."""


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
