"""A block of cells that knows where each one came from."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from decimal import Decimal
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ossa_gym.errors import InputError
from ossa_gym.model.types import Flags
from ossa_gym.tables.messages import shown, whole_name

Cell = str | int | float | date
"""A blank cell is the empty string."""

Header = str | int
"""A header that was stored as a number stays one, since 7 may stand for the site 007."""

Codes = NDArray[np.int32]

ABSENT = "(absent: the row is too short)"
"""Stands in for the cells that a row of a text file lacks."""

_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\u202a-\u202e\x1a]")
_APOSTROPHES = str.maketrans("’‘`´", "''''")


def as_cell(value: object) -> Cell:
    """Reduce whatever a file or a pandas table holds to a number, a day or trimmed text."""
    if isinstance(value, str):
        text = (value if value.isprintable() else _INVISIBLE.sub("", value)).strip()
        # ="007" is how exports stop a spreadsheet from dropping the zeros.
        return text[2:-1] if text.startswith('="') and text.count('"') == 2 else text
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime):
        return value.date() if value.time() == time() else str(value)
    if isinstance(value, date):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return int(value)
    if isinstance(value, float | np.floating | Decimal):
        real = float(str(value))
        if math.isnan(real):
            return ""
        # A spreadsheet shows 15 digits, so 12.000000000000002 from a formula is its 12.
        return round(real) if abs(real) < 2**53 and float(f"{real:.15g}").is_integer() else real
    return str(value)


def as_header(value: object) -> Header:
    """Reduce a column's label to text or a whole number."""
    cell = as_cell(value)
    return cell if isinstance(cell, int) else str(cell)


def is_blank(cell: Cell) -> bool:
    """Whether there is nothing in a cell."""
    return cell in ("", ABSENT)


def name_key(cell: Cell) -> str:
    """Reduce a name so that its case, spacing and form of accents no longer matter."""
    text = unicodedata.normalize("NFC", str(cell).casefold())
    return " ".join(text.translate(_APOSTROPHES).split())


@dataclass(frozen=True, eq=False)
class Grid:
    """A block of cells. Each is a code into the distinct values, so a value is parsed once."""

    source: str  # the file, as messages name it
    headers: dict[int, Header]  # by each column's position in the source
    rows: Codes  # (rows,), as the user's editor or spreadsheet numbers them
    codes: Codes  # (rows, columns)
    values: Sequence[Cell]
    comma_separated: bool = False

    def columns(self, *positions: int) -> "Grid":
        """Keep these columns, and only the values that they hold."""
        if positions == tuple(self.headers):
            return self._compact()
        index = {position: column for column, position in enumerate(self.headers)}
        codes = self.codes[:, [index[position] for position in positions]]
        headers = {position: self.headers[position] for position in positions}
        return replace(self, headers=headers, codes=codes)._compact()

    def without(self, rows: Flags) -> "Grid":
        """Drop the flagged rows, and the values that only they hold."""
        if not rows.any():
            return self
        return replace(self, rows=self.rows[~rows], codes=self.codes[~rows])._compact()

    def only(self, rows: Codes) -> "Grid":
        """Keep the rows with these numbers."""
        return self.without(~np.isin(self.rows, rows))

    def with_column(self, position: int, header: str, codes: Codes, values: list[Cell]) -> "Grid":
        """Replace a column by one whose `codes` point into its own `values`."""
        changed = self.codes.copy()
        changed[:, list(self.headers).index(position)] = codes + len(self.values)
        headers = self.headers | {position: header}
        grid = replace(self, headers=headers, codes=changed, values=[*self.values, *values])
        return grid.mapped(lambda cell: cell)._compact()

    def mapped(self, change: Callable[[Cell], Cell], *positions: int) -> "Grid":
        """Change every value, or those in some columns, merging the ones that become equal."""
        chosen = np.full(len(self.values), not positions)
        chosen[self.codes[:, np.isin(list(self.headers), positions)]] = True
        merged: dict[Cell, int] = {}
        codes = (
            merged.setdefault(change(value) if is_chosen else value, len(merged))
            for value, is_chosen in zip(self.values, chosen.tolist(), strict=True)
        )
        recode = np.fromiter(codes, np.int32, len(self.values))
        return replace(self, codes=recode[self.codes], values=list(merged))

    def where(self, test: Callable[[Cell], object]) -> Flags:
        """Flag the cells that pass a test. The result has the shape of `codes`."""
        return np.fromiter(map(test, self.values), np.bool_, len(self.values))[self.codes]

    def held(self, places: Flags) -> Flags:
        """Flag the values that stand in any of the flagged places."""
        held = np.zeros(len(self.values), np.bool_)
        held[self.codes[np.broadcast_to(places, self.codes.shape)]] = True
        return held

    def cells(self) -> list[Cell]:
        """The first column, row by row."""
        return [self.values[code] for code in self.codes[:, 0].tolist()]

    def title(self, column: int = 0) -> str:
        """A column as a message names it."""
        position, header = list(self.headers.items())[column]
        return (
            f"column {whole_name(header)}" if header != "" else f"column {position + 1} (no header)"
        )

    def find(self, cell: Cell, among: Flags | None = None) -> tuple[int, int]:
        """The indices of the first row and column that hold a value, among the flagged places."""
        holds = self.codes == self.values.index(cell)
        first = int(np.argmax(holds if among is None else holds & among))
        return divmod(first, len(self.headers))

    def error_at(self, row: int, column: int, problem: str) -> InputError:
        """An error that gives the file, row and column of a cell."""
        return InputError(f"{self.source}, row {self.rows[row]}, {self.title(column)}: {problem}")

    def error(self, cell: Cell, problem: str, among: Flags | None = None) -> InputError:
        """An error about the first cell with this value. `problem` follows the value."""
        place = self.find(cell, among)
        if cell == ABSENT:
            return self.error_at(
                *place, "the row ends before this column; give every row all its cells"
            )
        if isinstance(cell, str) and cell.startswith("="):
            problem = (
                "is a formula with no saved result; recalculate the workbook in a spreadsheet "
                "program and save it, or paste its values"
            )
        subject = "the blank cell" if cell == "" else shown(cell)
        return self.error_at(*place, f"{subject} {problem}")

    def _compact(self) -> "Grid":
        used = np.zeros(len(self.values), np.bool_)
        used[self.codes] = True
        if used.all():
            return self
        recode = np.cumsum(used, dtype=np.int32) - 1
        values = [self.values[code] for code in np.flatnonzero(used).tolist()]
        return replace(self, codes=recode[self.codes], values=values)
