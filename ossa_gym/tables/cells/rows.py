"""Rows and columns that are not data: totals, blank rows, footnotes and repeated headers."""

import re
from collections.abc import Container, Sequence

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.model.types import Flags
from ossa_gym.tables.grid import Cell, Grid, counted, is_blank, listed, name_key
from ossa_gym.tables.spelling.dates import looks_like_date
from ossa_gym.tables.spelling.headers import role_of
from ossa_gym.tables.values.numbers import readings

_TOTAL = re.compile(
    r"(?<![^\W_])(?:(?:grand|sub)[ _-]?)?(?:totals?|totale|totali|totales|totaal|totaux|totalt"
    r"|sum|summe|suma|somme|somma|gesamt(?:summe|ergebnis)?|insgesamt|all|overall|average|avg|mean"
    r"|合计|合計|итого)(?![^\W_])",
    re.IGNORECASE,
)
_FILLER = re.compile(
    r"of|for|per|row|column|running|combined|national|g[eé]n[eé]rale?|complessivo|ytd|facilities"
    r"|daily|weekly|monthly|annual|\d{4}|q[1-4]"
)


LABELS = frozenset(
    case(word) + end
    for word in ("total", "totals", "subtotal", "grand total", "sum", "all", "overall", "totale")
    for case in (str.lower, str.upper, str.title, str.capitalize)
    for end in ("", " ", ":")
)
"""How a total is labelled in a column that is otherwise not read, such as item or age group."""


def mentions_total(cell: Cell) -> bool:
    """Whether a cell has a word for a total. In a time column nothing else can have one."""
    return isinstance(cell, str) and bool(_TOTAL.search(cell))


def names_total(cell: Cell, sites: Container[str] = ()) -> bool:
    """Whether a name is a total's: "Total", "All sites", "Lakeview total", not "All Saints"."""
    if not mentions_total(cell):
        return False
    rest = name_key(_TOTAL.sub(" ", str(cell))).strip(" :-_()*")
    return rest in sites or all(
        _FILLER.fullmatch(word) or role_of(word) or role_of(word.removesuffix("s"))
        for word in re.findall(r"[^\W_]+", rest)
    )


def data_rows(grid: Grid, positions: Sequence[int], notes: list[str]) -> Grid:
    """Drop blank rows, comments, footnotes and repeats of the header, going by some columns."""
    filled = ~grid.where(is_blank)
    filled[:, ~np.isin(list(grid.headers), positions)] = False
    count = filled.sum(axis=1, dtype=np.int32)
    dropped = (count == 0) | _repeated_headers(grid)
    full = np.flatnonzero(count > 1)
    last = int(full[-1]) if len(full) else len(count)
    comments = _comments(grid)
    dropped |= comments
    remarks = [grid.values[code] for code in grid.codes[comments, 0]]
    lone = last + np.flatnonzero((count == 1)[last:] & ~dropped[last:])
    for row, code in zip(lone.tolist(), grid.codes[lone, filled[lone].argmax(axis=1)], strict=True):
        cell = grid.values[code]
        if isinstance(cell, str) and _is_footnote(cell, set_apart=bool(dropped[row - 1])):
            dropped[row] = True
            remarks.append(cell)
    if remarks:
        notes.append(f"left out {counted(len(remarks), 'row')} of remarks ({listed(remarks, 3)})")
    return require_rows(grid.without(dropped))


def without_totals(grid: Grid, totals: Flags, notes: list[str]) -> Grid:
    """Drop the rows flagged as totals, and say so."""
    if totals.any():
        notes.append(
            f"left out {counted(int(totals.sum()), 'row')} of totals "
            f"(from row {grid.rows[totals.argmax()]})"
        )
    return require_rows(grid.without(totals))


def require_rows(grid: Grid) -> Grid:
    """Refuse a table that has nothing but its header."""
    if not len(grid.rows):
        raise InputError(f"{grid.source} has no rows of data; add them below the header")
    return grid


def _comments(grid: Grid) -> Flags:
    """Flag the rows that open with "# " and hold no number or date."""
    opens = [isinstance(cell, str) and cell.startswith("# ") for cell in grid.values]
    rows = np.array(opens, np.bool_)[grid.codes[:, 0]]
    if rows.any():
        data = grid.without(~rows).where(lambda cell: bool(readings(cell)) or looks_like_date(cell))
        rows[rows.copy()] = ~data.any(axis=1)
    return rows


def _is_footnote(text: str, set_apart: bool) -> bool:
    prose = set_apart or ":" in text or text[0] in "*(#" or len(text.split()) >= 3
    return prose and any(map(str.isalpha, text)) and not looks_like_date(text)


def _repeated_headers(grid: Grid) -> Flags:
    """Files that were joined end to end keep each one's header."""
    wanted = set(grid.headers.values())
    codes = {cell: code for code, cell in enumerate(grid.values) if cell in wanted}
    if len(codes) < len(wanted):
        return np.zeros(len(grid.rows), np.bool_)
    return np.asarray((grid.codes == [codes[name] for name in grid.headers.values()]).all(axis=1))
