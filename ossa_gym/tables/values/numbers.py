"""Numbers written with decimal points or commas, and with or without thousands separators."""

import re
from collections.abc import Collection
from decimal import Decimal

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.limits import MAX_COST, MAX_UNITS
from ossa_gym.model.types import Floats, Units
from ossa_gym.tables.grid import Cell, Grid, shown

MARKS = {"point": ".", "comma": ","}
"""The decimal marks, by the names that the `decimal` option takes."""

_OTHER = {"point": "comma", "comma": "point"}
_CURRENCY = re.compile(r"^[$€£¥₹]\s*|\s*[$€£¥₹]$")
_PLAIN_SIGNS = str.maketrans("−－．，", "--.,")

Number = int | float | Decimal


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    group = rf"[{separator}'’ \u00a0\u202f\u2009]"
    thousands = rf"[1-9]\d{{0,2}}(?P<group>{group})\d{{3}}(?:(?P=group)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{separator}]\d\d)+[{separator}]\d{{3}}"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?"
    return re.compile(rf"[+-]?(?:{plain}|(?:{thousands}|{lakhs})(?:[{mark}]\d+)?)")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def readings(cell: Cell) -> dict[str, Number]:
    """A cell's value under each decimal mark that makes it a number."""
    if isinstance(cell, int | float):
        return dict.fromkeys(MARKS, cell)
    if not isinstance(cell, str) or len(cell) > 100:
        return {}
    if cell.isdecimal():
        return dict.fromkeys(MARKS, int(cell))
    text = cell.translate(_PLAIN_SIGNS)
    return {
        name: Decimal(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(mark, "."))
        for name, mark in MARKS.items()
        if _PATTERNS[name].fullmatch(text)
    }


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


def read_units(
    grid: Grid, decimal: str | None, notes: list[str], nearby: Collection[str] = (), low: int = 0
) -> Units:
    """Each cell as a whole number, with -1 for a blank. `nearby` are other columns' marks."""
    evidence = nearby or marks_if_whole(grid)
    if not evidence and grid.comma_separated:
        bare = any(str(cell).isdecimal() and str(cell).strip("0") for cell in grid.values)
        if not bare and all(cell.endswith("000") for cell in _doubtful(grid)):
            evidence = {"point"}
    units = []
    for cell, value in zip(grid.values, _numbers(grid, decimal, evidence, notes), strict=True):
        if value is not None:
            if value > MAX_UNITS:
                raise grid.error(cell, f"is above the limit of {MAX_UNITS:.0e}; use larger units")
            if value % 1:
                raise grid.error(cell, "is not a whole number; round it, or use smaller units")
            if value < low:
                raise grid.error(cell, f"is too small; use a whole number of at least {low}")
        units.append(-1 if value is None else int(value))
    return np.array(units, np.int64)[grid.codes]


def read_amounts(
    grid: Grid, decimal: str | None, notes: list[str], nearby: Collection[str] = ()
) -> Floats:
    """Each cell as a number that may have a fraction, with -1 for a blank."""
    if not nearby and grid.comma_separated and not any("," in cell for cell in _doubtful(grid)):
        nearby = {"point"}
    amounts = []
    for cell, value in zip(grid.values, _numbers(grid, decimal, nearby, notes), strict=True):
        if value is not None and value > MAX_COST:
            raise grid.error(cell, f"is above the limit of {MAX_COST:.0e}; use larger units")
        amounts.append(-1 if value is None else float(value))
    return np.array(amounts, np.float64)[grid.codes]


def _doubtful(grid: Grid) -> list[str]:
    """The cells such as 1,234 whose value depends on the decimal mark."""
    texts = (cell for cell in grid.values if isinstance(cell, str) and cell[-4:-3] in (".", ","))
    return [text for text in texts if len(set(readings(text).values())) > 1]


def _numbers(
    grid: Grid, decimal: str | None, evidence: Collection[str], notes: list[str]
) -> list[Number | None]:
    for cell in grid.values:
        if cell != "" and not readings(cell):
            raise grid.error(cell, "is not a number; write a number there")
    mark = _mark(grid, decimal, evidence)
    if (doubtful := _doubtful(grid)) and not (grid.comma_separated and "." in doubtful[0]):
        notes.append(f"{shown(doubtful[0])} is read as {readings(doubtful[0])[mark]}")
    numbers = [None if cell == "" else readings(cell)[mark] for cell in grid.values]
    for cell, value in zip(grid.values, numbers, strict=True):
        if value is not None and value < 0:
            raise grid.error(cell, "is negative; use 0 or more")
    return numbers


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
    return grid.error(
        cell,
        f"could be {found['point']} or {found['comma']}; use {argument('decimal', 'point')} for "
        f"the first, or {argument('decimal', 'comma')} for the second",
    )
