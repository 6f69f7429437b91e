"""The one way in which this package compiles a function.

Compiled functions share state as record arrays, whose layout is part of their type, so that
Numba's cache notices when a layout changes. A constant that compiled code reads must be
imported or defined above the module's compiled functions.
"""

import hashlib
import inspect
from collections.abc import Callable
from enum import Enum, EnumMeta
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile a function, and cache the code beside the source or in the user's cache folder."""
    # Numba watches only a function's own file. It names the cache after the function, so a
    # digest in the name retires the cache when an imported function or constant changes.
    function.__qualname__ += f"_{_digest_of_globals(function)}"
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(F, numba.njit(error_model="numpy")(function))


def entry_point(function: F, arguments: tuple[Any, ...]) -> F:
    """Return the compiled code for arguments of exactly these types.

    It skips Numba's check of the types at each call, so it must never get any others.
    """
    dispatcher: Any = function
    if not is_jitted(dispatcher):
        return function
    return cast(F, dispatcher.compile(tuple(map(numba.typeof, arguments))))


def _digest_of_globals(function: Callable[..., Any]) -> str:
    """Digest what compiled code may freeze from the names that its module has defined so far."""
    frozen = [
        (name, _frozen_form(value, function.__module__))
        for name, value in function.__globals__.items()
        if not name.startswith("__")
    ]
    return hashlib.sha256(repr([pair for pair in frozen if pair[1]]).encode()).hexdigest()[:8]


def _frozen_form(value: Any, module: str) -> str:
    """Describe a value alike in every process, or return "" if compiled code cannot freeze it."""
    if isinstance(value, int | float | str | bytes | Enum | np.generic | np.dtype):
        return repr(value)
    if isinstance(value, tuple):
        return repr([_frozen_form(item, module) for item in value])
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return repr((value.dtype, value.tolist()))
    if isinstance(value, EnumMeta):
        return repr(value.__members__)
    if isinstance(value, type) and hasattr(value, "_fields"):
        return repr(value._fields)
    if is_jitted(value) and value.__module__ != module:
        # Its name ends in the digest of its own globals, which covers what it imports in turn.
        return str(value.py_func.__qualname__) + _digest_of_file(inspect.getfile(value.py_func))
    if inspect.ismodule(value) and value.__name__.startswith(("ossa_gym.", "agents.")):
        return _digest_of_file(inspect.getfile(value))
    return ""


@cache
def _digest_of_file(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
