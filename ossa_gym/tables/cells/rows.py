"""Rows that are not data: totals, blank rows, tags, units, footnotes and repeated headers."""

from collections.abc import Sequence

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.types import Flags
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.grid import Cell, Grid, is_blank
from ossa_gym.tables.messages import counted, listed, shown
from ossa_gym.tables.spelling.dates import LABELLED_STEP, looks_like_date
from ossa_gym.tables.spelling.headers import is_tag
from ossa_gym.tables.spelling.names import SiteNames
from ossa_gym.tables.spelling.numerals import is_number, means_missing, readings


def data_rows(grid: Grid, positions: Sequence[int], notes: list[str]) -> Grid:
    """Drop blank rows, comments, footnotes and repeats of the header, going by some columns."""
    filled = ~grid.where(is_blank)
    filled[:, ~np.isin(list(grid.headers), positions)] = False
    count = filled.sum(axis=1, dtype=np.int32)
    dropped = (count == 0) | _repeated_headers(grid)
    if (tags := _tag_row(grid)) is not None:
        dropped[tags] = True
        notes.append(f"left out the HXL tags in row {grid.rows[tags]}")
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
        quoted = ", ".join(map(shown, remarks[:3]))
        notes.append(f"left out {counted(len(remarks), 'row')} of remarks ({quoted})")
    return require_rows(grid.without(dropped))


def without_units(grid: Grid, amounts: Sequence[int], sites: SiteNames, notes: list[str]) -> Grid:
    """Drop a row of units, such as "(doses)", or of other words, that stands under the header."""
    while len(grid.rows) > 1:
        row = dict(zip(grid.headers, (grid.values[code] for code in grid.codes[0]), strict=True))
        units = [row[at] for at in amounts if not is_blank(row[at])]
        # A row of dashes gives units too, unless it has a name: then it is a site without data.
        named = any(not is_blank(cell) and not means_missing(cell) for cell in row.values())
        if not units or (named and all(map(means_missing, units))):
            break
        if any(_is_data(cell) or sites.has(cell) for cell in row.values()):
            break
        notes.append(
            f"left out row {grid.rows[0]}, which gives units: {listed(dict.fromkeys(units), 3)}"
        )
        grid = grid.without(grid.rows == grid.rows[0])
    return grid


def without_totals(grid: Grid, totals: Flags, notes: list[str]) -> Grid:
    """Drop the rows flagged as totals, and say so."""
    if totals.any():
        notes.append(
            f"left out {counted(int(totals.sum()), 'row')} of totals "
            f"(from row {grid.rows[totals.argmax()]})"
        )
    return require_rows(grid.without(totals))


def short_row(sheet: Sheet, grid: Grid, in_use: Flags | None = None) -> str | None:
    """A warning about the first row in use that has fewer cells than the header, if any has."""
    rows = grid.rows if in_use is None else grid.rows[in_use.reshape(len(grid.rows), -1).any(1)]
    if sheet.widths is None or not len(short := rows[sheet.widths[rows] > 0]):
        return None
    return (
        f"{grid.source}: row {short[0]} has {counted(sheet.widths[short[0]], 'cell')} of "
        f"{len(sheet.headers)}, so its numbers may have shifted into other columns. The table has "
        f"{counted(len(short), 'such row')} in use. Give every row all its cells, or leave those "
        f"rows out with {argument('start')}, {argument('end')} or {argument('where')}"
    )


def require_rows(grid: Grid) -> Grid:
    """Refuse a table that has nothing but its header."""
    if not len(grid.rows):
        raise InputError(f"{grid.source} has no rows of data; add them below the header")
    return grid


def _is_data(cell: Cell) -> bool:
    return is_number(cell) or looks_like_date(cell) or bool(LABELLED_STEP.fullmatch(str(cell)))


def _tag_row(grid: Grid) -> int | None:
    """The index of the row of HXL tags, which is among the first."""
    for row, codes in enumerate(grid.codes[:3].tolist()):
        cells = [grid.values[code] for code in codes if not is_blank(grid.values[code])]
        if cells and all(map(is_tag, cells)):
            return row
    return None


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
