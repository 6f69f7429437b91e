"""Columns of numbers, and whether their decimal mark is a point or a comma.

The cell 1,234 is a thousand times larger under one mark than under the other. Other cells of its
column, or of the columns nearby, usually settle which is meant. If they do not, the user is asked.
"""

import re
from collections.abc import Collection

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.limits import MAX_COST, MAX_UNITS
from ossa_gym.model.types import Floats, Units
from ossa_gym.tables.grid import Cell, Grid
from ossa_gym.tables.messages import OptionsNeededError, shown
from ossa_gym.tables.spelling.numerals import Number, readings

_OTHER = {"point": "comma", "comma": "point"}
_CURRENCY = re.compile(r"^[$€£¥₹]\s*|\s*[$€£¥₹]$")


def without_currency(grid: Grid) -> Grid:
    """Drop the currency sign from costs, provided that there is only one."""
    signs = {
        match[0].strip(): cell for cell in grid.values if (match := _CURRENCY.search(str(cell)))
    }
    if len(signs) > 1:
        first, second, *_ = signs.values()
        raise grid.error(second, f"and {shown(first)} are in different currencies; use one")
    return grid.mapped(lambda cell: _CURRENCY.sub("", cell) if isinstance(cell, str) else cell)


def proven_marks(grid: Grid) -> dict[str, Cell]:
    """The decimal marks that some cell proves, such as 12,5 or 1,234,567, each with that cell."""
    proofs: dict[str, Cell] = {}
    for cell in grid.values:
        if len(found := readings(cell)) == 1:
            proofs.setdefault(next(iter(found)), cell)
    return proofs


def marks_if_whole(grid: Grid) -> set[str]:
    """The decimal mark that a column of whole numbers implies: 1,234 there is not a fraction."""
    doubtful = _doubtful(grid)
    marks = {"point" if "," in cell else "comma" for cell in doubtful}
    # A format that wrote twelve as 12,000 would not write seven as 7.
    if all(cell.endswith("000") for cell in doubtful) and not any(
        str(cell).isdecimal() and str(cell).strip("0") for cell in grid.values
    ):
        return set()
    # Commas between the cells speak for a decimal point, so there 1.234 may be a fraction.
    return set() if grid.comma_separated and "comma" in marks else marks


def mark_for_units(grid: Grid, decimal: str | None, nearby: Collection[str] = ()) -> str:
    """The decimal mark of a column of whole numbers. `nearby` are other columns' marks."""
    evidence = nearby or marks_if_whole(grid)
    if not evidence and grid.comma_separated:
        bare = any(str(cell).isdecimal() and str(cell).strip("0") for cell in grid.values)
        if not bare and all(cell.endswith("000") for cell in _doubtful(grid)):
            evidence = {"point"}
    return _mark(grid, decimal, evidence)


def mark_for_amounts(grid: Grid, decimal: str | None, nearby: Collection[str] = ()) -> str:
    """The decimal mark of a column that may hold fractions."""
    if not nearby and grid.comma_separated and not any("," in cell for cell in _doubtful(grid)):
        nearby = {"point"}
    return _mark(grid, decimal, nearby)


def note_doubtful(grid: Grid, mark: str, notes: list[str]) -> None:
    """Say how a cell such as 1,234 was read."""
    if (doubtful := _doubtful(grid)) and not (grid.comma_separated and "." in doubtful[0]):
        notes.append(f"{shown(doubtful[0])} is read as {readings(doubtful[0])[mark]}")


def read_units(
    grid: Grid,
    decimal: str | None,
    notes: list[str],
    nearby: Collection[str] = (),
    low: int = 0,
    high: int = MAX_UNITS,
) -> Units:
    """Read each cell as a whole number, with -1 for a blank."""
    numbers = _numbers(grid, mark_for_units(grid, decimal, nearby), notes, high)
    for cell, value in zip(grid.values, numbers, strict=True):
        if value % 1:
            raise grid.error(cell, "is not a whole number; round it, or use smaller units")
        if 0 <= value < low:
            raise grid.error(cell, f"is too small; use a whole number of at least {low}")
    return np.array([*map(int, numbers)], np.int64)[grid.codes]


def read_amounts(
    grid: Grid, decimal: str | None, notes: list[str], nearby: Collection[str] = ()
) -> Floats:
    """Read each cell as a number that may have a fraction, with -1 for a blank."""
    numbers = _numbers(grid, mark_for_amounts(grid, decimal, nearby), notes, MAX_COST)
    return np.array(numbers, np.float64)[grid.codes]


def _doubtful(grid: Grid) -> list[str]:
    """The cells such as 1,234 whose value depends on the decimal mark."""
    texts = (cell for cell in grid.values if isinstance(cell, str) and cell[-4:-3] in (".", ","))
    return [text for text in texts if len(set(readings(text).values())) > 1]


def _numbers(grid: Grid, mark: str, notes: list[str], high: float) -> list[Number]:
    for cell in filter(lambda cell: cell != "", grid.values):
        if not (found := readings(cell)):
            raise grid.error(cell, "is not a number; write a number there")
        if found[mark] < 0:
            raise grid.error(cell, "is negative; use 0 or more")
        if found[mark] > high:
            raise grid.error(cell, f"is above the limit of {high:g}; use larger units")
    note_doubtful(grid, mark, notes)
    return [-1 if cell == "" else readings(cell)[mark] for cell in grid.values]


def _mark(grid: Grid, decimal: str | None, evidence: Collection[str]) -> str:
    """The decimal mark: by the column's own cells, then the option, then other evidence."""
    proofs, doubtful = proven_marks(grid), _doubtful(grid)
    if len(proofs) > 1:
        first, second = proofs.values()
        raise grid.error(
            second, f"and {shown(first)} use different decimal marks; write all numbers one way"
        )
    if proofs:
        ((mark, proof),) = proofs.items()
        if doubtful and decimal == _OTHER[mark]:
            raise grid.error(
                proof, f"contradicts {argument('decimal', decimal)}; mend it or drop the option"
            )
        return mark
    if decimal or not doubtful:
        return decimal or "point"
    if len(evidence) == 1 and len({cell[-4] for cell in doubtful}) == 1:
        return next(iter(evidence))
    raise _ambiguous(grid, doubtful[0])


def _ambiguous(grid: Grid, cell: str) -> InputError:
    found = readings(cell)
    error = grid.error(
        cell,
        f"could be {found['point']} or {found['comma']}; use {argument('decimal', 'point')} for "
        f"the first, or {argument('decimal', 'comma')} for the second",
    )
    likeliest = "point" if grid.comma_separated or "," in cell else "comma"
    return OptionsNeededError(error, decimal=likeliest)
