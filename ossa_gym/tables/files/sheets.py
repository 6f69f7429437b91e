"""Finding the header among rows of cells, and gathering the rows below it."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import itemgetter
from typing import Any, Protocol

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.tables.grid import Cell, Grid, Header, as_cell, as_header
from ossa_gym.tables.limits import check_cells
from ossa_gym.tables.spelling.dates import looks_like_date
from ossa_gym.tables.spelling.headers import role_of

Row = Sequence[Any]

Scorer = Callable[[Sequence[Cell]], float]
"""How much of the expected header a row shows, from 0 for none to 1 for enough."""

USABLE = 0.9
"""The score of a header that could be read, though a fuller one may follow it."""

HEAD_ROWS = 100
"""The header is looked for in this many rows."""

_CHUNK_CELLS = 2_000


class Loader(Protocol):
    def __call__(self, positions: Sequence[int], only: Collection[str] = ()) -> Grid:
        """Read some columns. With `only`, all other cells are left blank and take no memory."""


@dataclass(frozen=True)
class Sheet:
    """A table whose header is known."""

    source: str
    headers: list[Header]
    load: Loader
    notes: list[str] = field(default_factory=list)


def find_header(head: Sequence[Row], score: Scorer) -> tuple[float, int]:
    """The score and index of the first row that is a header, or else of the likeliest."""
    best = (0.0, 0, 0)
    for index, row in enumerate(head):
        cells = [as_cell(value) for value in row]
        if (fit := score(cells)) >= 1:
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


def gather(
    source: str,
    headers: Sequence[Header],
    positions: Sequence[int],
    rows: Iterator[Row],
    first_row: int,
    squared: Callable[[list[Row], int], list[Row]],
    only: Collection[str],
) -> Grid:
    """Keep some columns of a stream of rows.

    `squared` gets each chunk with its first row's number, and gives its rows the header's width.
    """
    distinct: defaultdict[Any, int] = defaultdict()
    distinct.default_factory = distinct.__len__
    take, kept = itemgetter(*positions), {text: text for text in only}
    parts, count = [np.empty(0, np.int32)], 0
    while chunk := list(islice(rows, 1 + _CHUNK_CELLS // len(headers))):
        taken = map(take, squared(chunk, first_row + count))
        cells = chain.from_iterable(taken) if len(positions) > 1 else taken
        if only:
            cells = map(kept.get, cells)
        parts.append(np.fromiter(map(distinct.__getitem__, cells), np.int32))
        count += len(chunk)
        check_cells(source, count * len(positions))
    distinct.default_factory = None
    return Grid(
        source,
        {position: headers[position] for position in positions},
        np.arange(first_row, first_row + count, dtype=np.int32),
        np.concatenate(parts).reshape(count, len(positions)),
        list(distinct),
    ).mapped(as_cell)


def is_digits(cell: Cell) -> bool:
    """Whether a cell could be one half of a number that a comma has split."""
    return bool(re.fullmatch(r"\s*\d+(\.\d+)?\s*", str(cell)))
