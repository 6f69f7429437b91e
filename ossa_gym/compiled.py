"""The one way in which this package compiles a function.

Compiled functions share state as record arrays, whose layout is part of their type, so that
Numba's cache notices when a layout changes.
"""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile a function, and cache the code beside the source or in the user's cache folder."""
    # Numba watches only a function's own file. It names the cache after the function, so a
    # digest in the name retires the cache when an imported function or named tuple changes.
    function.__qualname__ += _digest_of_imports(function)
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


def _digest_of_imports(function: Callable[..., Any]) -> str:
    imported = [
        value.py_func
        for value in function.__globals__.values()
        if is_jitted(value) and value.__module__ != function.__module__
    ]
    groups = [
        value._fields
        for value in function.__globals__.values()
        if isinstance(value, type) and hasattr(value, "_fields")
    ]
    digest = hashlib.sha256(repr(groups).encode())
    for callee in imported:
        digest.update(callee.__qualname__.encode() + Path(inspect.getfile(callee)).read_bytes())
    return f"_{digest.hexdigest()[:8]}" if imported or groups else ""
