"""The one way in which this package compiles a function.

Numba's cache notices a change only in the compiled function's own file and in its argument
types. So compiled functions call others from the same file only, and share state as record
arrays, whose layout is part of their type.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile with a disk cache: beside the source, else in the user's cache, else none."""
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(F, numba.njit(error_model="numpy")(function))
