"""The ways to read one written number. The whole column decides which way is right."""

import re
from decimal import Decimal

import numpy as np

from ossa_gym.model.types import Floats
from ossa_gym.tables.grid import Cell, Grid
from ossa_gym.tables.options import MARKS

Number = int | float | Decimal

_MISSING = re.compile(
    r"[-–—:.*?x]{1,3}|#?n[./]?[adr]\.?|nan|null|none|nil|missing|unknown|suppressed|no data|< ?\d+",
    re.IGNORECASE,
)
_PLAIN_SIGNS = str.maketrans("−－．，", "--.,")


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


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number, or a formula that should have given one."""
    return bool(readings(cell)) or str(cell).startswith("=")


def whole_number(cell: Cell) -> int | None:
    """A cell's value if it is a small whole number however it is read, as a year or a month is."""
    values = set(readings(cell).values())
    value = values.pop() if len(values) == 1 else -1
    return int(value) if 0 <= value < 10**9 and not value % 1 else None


def sizes_of(grid: Grid) -> Floats:
    """Each cell's rough value, for comparing totals. Text counts as zero."""
    sizes = [max(map(float, readings(cell).values()), key=abs, default=0) for cell in grid.values]
    return np.clip(np.array(sizes, np.float64), -1e30, 1e30)[grid.codes]


def means_missing(cell: Cell) -> bool:
    """Whether a cell is one of the marks that publishers put for a missing or withheld number."""
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))
