"""Finding the header among rows of cells, and gathering the rows below it."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, compress, islice
from operator import itemgetter
from typing import Any

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.tables.grid import ABSENT, Cell, Codes, Grid, Header, as_cell, as_header
from ossa_gym.tables.limits import check_cells
from ossa_gym.tables.spelling.dates import looks_like_date
from ossa_gym.tables.spelling.headers import role_of

Row = Sequence[Any]

Scorer = Callable[[Sequence[Cell], Sequence[Sequence[Cell]]], float]
"""How much of the expected header a row shows, from 0 to 1, given the few rows below it."""

USABLE = 0.9
"""The score of a header that could be read, though a fuller one may follow it."""

HEAD_ROWS = 100
"""The header is looked for in this many rows."""

QUOTE_REMEDY = 'put "double quotes" around any cell that holds the delimiter'

_CHUNK_CELLS = 2_000
_ROWS_BELOW = 5
_SAMPLE_CELLS = 200_000


@dataclass(eq=False)
class Sheet:
    """A table whose header is known. A large one's columns are read only when they are needed."""

    source: str
    headers: list[Header]
    numbers: range  # the numbers of its rows; those of a text file may end sooner
    read: Callable[[Sequence[int], Codes | None], Grid]  # some columns, of some rows or of all
    notes: list[str] = field(default_factory=list)
    code_page: str | None = None  # set for a text file that is not Unicode
    comma_separated: bool = False
    widths: Codes | None = None  # by row number, the cells in a short row of text, and else 0
    _columns: Grid | None = None
    _rows: dict[bytes, Grid] = field(default_factory=dict)

    def load(self, positions: Sequence[int]) -> Grid:
        """Some columns of every row."""
        headers = self.headers
        beside = {at + 1 for at in positions if headers[at + 1 : at + 2] == [""] and headers[at]}
        spills = sorted(beside.difference(positions)) if self.comma_separated else []
        wanted = range(len(headers)) if self._is_small else sorted({*positions, *spills})
        if self._columns is None or not self._columns.headers.keys() >= set(wanted):
            check_cells(self.source, len(self.numbers) * len(wanted))
            self._columns = self.read(wanted, None)
        for at in spills:
            if (split := self._columns.columns(at - 1, at).where(is_digits).all(axis=1)).any():
                problem = "this may be part of the number before it; name the column, or "
                raise self._columns.columns(at).error_at(
                    int(split.argmax()), 0, problem + QUOTE_REMEDY
                )
        return self._columns.columns(*positions)

    def rows(self, numbers: Codes) -> Grid:
        """Every column of the rows with these rising numbers."""
        everything = range(len(self.headers))
        if self._is_small:
            return self.load(everything).only(numbers)
        if (key := numbers.tobytes()) not in self._rows:
            self._rows[key] = self.read(everything, numbers)
        return self._rows[key]

    @cached_property
    def head(self) -> Grid:
        """The first rows."""
        return self.rows(np.array(self.numbers[: self._at_most(2 * HEAD_ROWS)], np.int32))

    @cached_property
    def sample(self) -> Grid:
        """Rows from all over the table. A small table is whole."""
        picked = np.random.default_rng(0).choice(len(self.numbers), self._at_most(10_000), False)
        return self.rows(np.sort(picked).astype(np.int32) + self.numbers.start)

    @property
    def _is_small(self) -> bool:
        return len(self.numbers) * len(self.headers) <= _SAMPLE_CELLS

    def _at_most(self, rows: int) -> int:
        return min(len(self.numbers), rows, max(20, _SAMPLE_CELLS // len(self.headers)))


def find_header(head: Sequence[Row], score: Scorer) -> tuple[float, int]:
    """The score and index of the first row that is a header, or else of the likeliest."""
    best = (0.0, 0, 0)
    rows: list[list[Cell]] = []
    for index in range(len(head)):
        rows += ([as_cell(value) for value in row] for row in head[len(rows) : index + _ROWS_BELOW])
        cells = rows[index]
        if (fit := score(cells, rows[index + 1 :])) >= 1:
            return 1, index
        best = max(best, (fit, len(cells) - cells.count(""), -index))
    return best[0], -best[2]


def header_of(source: str, head: Sequence[Row], index: int) -> list[Header]:
    """The header's cells, provided that what stands above it is only a title."""
    headers = [as_header(value) for value in head[index]] if head else []
    if not any(headers):
        raise InputError(f"{source} is empty; give it a header row, then the data")
    if looks_like_date(headers[0]) and not any(map(role_of, headers)):
        raise InputError(f"{source} has no header above row {index + 1}; name its columns there")
    width = len(headers) - headers.count("")
    for number, row in enumerate(head[:index], 1):
        cells = [text for value in row if (text := str(as_cell(value)))]
        digits = sum(text[0].isdigit() for text in cells)
        full = len(cells) >= width and digits >= 2
        if any(map(str.isdigit, cells)) and (full or (digits >= 2 and looks_like_date(cells[0]))):
            raise InputError(
                f"{source}, row {number}: this looks like data, but the header is below it in "
                f"row {index + 1}; move the header to the top"
            )
    return headers


def sheet_of(
    source: str,
    rows: Callable[[], Iterator[Row]],
    count: int,
    index: int,
    headers: list[Header],
    check_long_row: Callable[[str, Row], None] | None = None,
) -> Sheet:
    """The sheet below the header at `index`, in a stream of at most `count` rows."""
    width, widths = len(headers), np.zeros(count + 1, np.int32)
    named = max(at for at, header in enumerate(headers, 1) if header != "")

    def squared(row: Row, number: int) -> Row:
        if len(row) > width and check_long_row:
            check_long_row(f"{source}, row {number}", row)
        widths[number] = len(row) if len(row) < named else 0
        return [*row, *[ABSENT] * (width - len(row))]

    def read(positions: Sequence[int], numbers: Codes | None) -> Grid:
        if numbers is None:
            numbers = np.arange(index + 2, count + 1, dtype=np.int32)
        wanted = np.zeros(numbers.max(initial=0) + 1, np.bool_)
        wanted[numbers] = True
        stream = compress(rows(), wanted[1:].data)
        distinct: defaultdict[Any, int] = defaultdict()
        distinct.default_factory = distinct.__len__
        codes, done = np.empty((len(numbers), len(positions)), np.int32), 0
        while chunk := list(islice(stream, 1 + _CHUNK_CELLS // width)):
            if set(map(len, chunk)) != {width}:
                chunk = list(map(squared, chunk, numbers[done : done + len(chunk)].tolist()))
            taken = map(itemgetter(*positions), chunk)
            cells = chain.from_iterable(taken) if len(positions) > 1 else taken
            coded = np.fromiter(map(distinct.__getitem__, cells), np.int32)
            codes[done : done + len(chunk)] = coded.reshape(len(chunk), -1)
            done += len(chunk)
        distinct.default_factory = None
        labels = {at: headers[at] for at in positions}
        grid = Grid(
            source, labels, numbers[:done], codes[:done], [*distinct], sheet.comma_separated
        )
        return grid.mapped(as_cell)

    notes = [f"the header is in row {index + 1}"] if index else []
    sheet = Sheet(source, headers, range(index + 2, count + 1), read, notes, widths=widths)
    return sheet


def is_digits(cell: Cell) -> bool:
    """Whether a cell could be one half of a number that a comma has split."""
    return bool(re.fullmatch(r"\s*\d+(\.\d+)?\s*", str(cell)))
