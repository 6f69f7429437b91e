"""Checks that turn a caller's lists and arrays into arrays of units or costs."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ossa_gym.errors import InputError
from ossa_gym.model.limits import MAX_COST, MAX_UNITS
from ossa_gym.model.types import Flags, Floats, Units


def numeric(field: str, values: ArrayLike) -> NDArray[Any]:
    """Return `values` as a rectangular array of numbers, without copying if it is one."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{field} is not rectangular; give rows of equal length") from error
    if array.dtype.kind in "biuf":
        return array
    for value in array.flat:
        if array.dtype.kind != "O" or not isinstance(value, Real):
            raise InputError(f"{field} holds {str(value)!r}, which is not a number; use numbers")
    return array.astype(object)


def as_units(field: str, values: ArrayLike, low: int = 0, high: int = MAX_UNITS) -> Units:
    """Return `values` as int64, refusing fractions and anything outside [low, high]."""
    array = numeric(field, values)
    # Seen as unsigned, a negative number is huge, so one pass checks both ends.
    if array.dtype == np.int64 and not low and array.view(np.uint64).max(initial=0) <= high:
        return array.astype(np.int64, order="C", copy=False)
    if array.dtype.kind in "bf":
        array = array.astype(np.float64)
    with np.errstate(invalid="ignore"):
        good = (array >= low) & (array <= high) & (array % 1 == 0)
    most = f"{high:.0e}" if high == MAX_UNITS else f"{high:,}"
    _refuse(field, array, good, f"a whole number from {low} to {most}")
    return array.astype(np.int64, order="C", copy=False)


def as_amounts(field: str, values: ArrayLike) -> Floats:
    """Return `values` as float64, refusing NaN and anything outside [0, MAX_COST]."""
    array = numeric(field, values)
    if array.dtype.kind != "O":
        array = array.astype(np.float64)
    with np.errstate(invalid="ignore"):
        good = (array >= 0) & (array <= MAX_COST)
    _refuse(field, array, good, f"a number from 0 to {MAX_COST:.0e}")
    return array.astype(np.float64, copy=False)


def as_request(values: ArrayLike, shape: tuple[int, ...]) -> Units:
    """Return what an agent asked for as units, one count a site."""
    request = as_units("request", values)
    if request.shape != shape:
        raise InputError(f"request has shape {request.shape}; give one count a site, {shape}")
    return request


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Return a copy that cannot be made writeable again."""
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def _refuse(field: str, array: NDArray[Any], good: Flags, wanted: str) -> None:
    if not np.all(good):
        index = np.unravel_index(np.argmin(good), array.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        raise InputError(f"{field}{place} is {array[index]}; use {wanted}")
