"""Amounts of demand or deliveries. Only the cells in use need to be valid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import compress

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.limits import MAX_UNITS
from ossa_gym.model.types import Flags, Units
from ossa_gym.tables.cells.filters import one_of_these
from ossa_gym.tables.grid import Cell, Grid
from ossa_gym.tables.messages import OptionsNeededError, listed
from ossa_gym.tables.options import Options, texts
from ossa_gym.tables.spelling.numerals import Number, means_missing, readings
from ossa_gym.tables.values.numbers import mark_for_amounts, mark_for_units, note_doubtful

_FINEST = 10**9


@dataclass(frozen=True, eq=False)
class Counts:
    """The value of each distinct cell."""

    parts: Units  # (distinct cells,), in parts of a unit, so that fractions add up exactly
    valid: Flags  # (distinct cells,), False for a blank, and for a bad cell that is not in use
    parts_in_unit: int


def blanks(grid: Grid, options: Options) -> Flags:
    """Flag the distinct cells that are blank, or that `missing` names."""
    is_missing: Callable[[Cell], bool] = one_of_these(texts(options, "missing"))
    return np.array([cell == "" or is_missing(cell) for cell in grid.values], np.bool_)


def read_counts(
    grid: Grid, in_use: Flags, options: Options, allow_negative: bool, notes: list[str]
) -> Counts:
    """Read every distinct cell, and refuse a bad one only where it is `in_use`."""
    blank = blanks(grid, options)
    needed = grid.held(in_use) & ~blank
    found = [readings(cell) for cell in grid.values]
    numeric = np.array([bool(reading) for reading in found], np.bool_) & ~blank
    if (needed & ~numeric).any():
        raise _not_numbers(grid, in_use, [*compress(grid.values, needed & ~numeric)])
    mark = _mark(grid, numeric, needed, options)
    note_doubtful(_only(grid, needed), mark, notes)

    numbers: list[Number] = []
    for code, (cell, reading) in enumerate(zip(grid.values, found, strict=True)):
        value = reading.get(mark) if numeric[code] else None
        if needed[code] and value is not None:
            _check(grid, in_use, cell, value, bool(options.get("round")), allow_negative)
        numeric[code] = value is not None and -MAX_UNITS <= value <= MAX_UNITS
        numbers.append(value if value is not None and numeric[code] else 0)
    scale = 1
    if options.get("round") and any(number % 1 for number in numbers):
        total = np.abs(np.array(numbers, np.float64))[grid.codes].sum()
        while scale < _FINEST and 10 * scale * total <= MAX_UNITS:
            scale *= 10
    parts = [n * scale if isinstance(n, int) else round(Decimal(str(n)) * scale) for n in numbers]
    return Counts(np.array(parts, np.int64), numeric, scale)


def _mark(grid: Grid, numeric: Flags, needed: Flags, options: Options) -> str:
    """Find the decimal mark from all the numbers, or from those in use if the rest are at odds."""
    settle = mark_for_amounts if options.get("round") else mark_for_units
    try:
        return settle(_only(grid, numeric), options.get("decimal"))
    except InputError:
        return settle(_only(grid, needed), options.get("decimal"))


def _only(grid: Grid, kept: Flags) -> Grid:
    values = [cell if keep else "" for cell, keep in zip(grid.values, kept.tolist(), strict=True)]
    return replace(grid, values=values)


def _check(
    grid: Grid, in_use: Flags, cell: Cell, value: Number, fractions: bool, negatives: bool
) -> None:
    if not -MAX_UNITS <= value <= MAX_UNITS:
        raise grid.error(cell, f"is above the limit of {MAX_UNITS:.0e}; use larger units", in_use)
    if value < 0 and not negatives:
        problem = (
            f"is negative; if it is a return or a correction, use {argument('negative', 'zero')} "
            f"to count it as zero, or {argument('negative', 'carry')} to also take it off the "
            "following steps"
        )
        raise OptionsNeededError(grid.error(cell, problem, in_use), negative="carry")
    if value % 1 and not fractions:
        problem = (
            f"is not a whole number; use smaller units, or {argument('round', True)}, which "
            "rounds each running total so that fractions add up"
        )
        raise OptionsNeededError(grid.error(cell, problem, in_use), round=True)


def _not_numbers(grid: Grid, in_use: Flags, cells: list[Cell]) -> InputError:
    if other := [cell for cell in cells if not means_missing(cell)]:
        return grid.error(other[0], "is not a number; write a number there", in_use)
    problem = (
        f"is not a number; if {listed(cells)} may be read as blank, say so with "
        f"{argument('missing')}"
    )
    return OptionsNeededError(grid.error(cells[0], problem, in_use), missing=cells)
