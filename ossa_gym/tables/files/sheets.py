"""Finding the header among rows of cells, and gathering the rows below it."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter
from random import Random
from typing import Any, Protocol

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.tables.grid import Cell, Codes, Grid, Header, as_cell, as_header
from ossa_gym.tables.limits import check_cells
from ossa_gym.tables.spelling.dates import looks_like_date
from ossa_gym.tables.spelling.headers import role_of
from ossa_gym.tables.spelling.names import LABELS

Row = Sequence[Any]

Scorer = Callable[[Sequence[Cell], Sequence[Sequence[Cell]]], float]
"""How much of the expected header a row shows, from 0 to 1, given the few rows below it."""

USABLE = 0.9
"""The score of a header that could be read, though a fuller one may follow it."""

HEAD_ROWS = 100
"""The header is looked for in this many rows."""

_CHUNK_CELLS = 2_000
_ROWS_BELOW = 5
_SAMPLE_CELLS = 200_000


class Loader(Protocol):
    def __call__(self, positions: Sequence[int], sparse: Collection[int] = ()) -> Grid:
        """Read some columns. In those that are `sparse`, only the labels of totals are kept.

        A column of ids or timestamps would otherwise take memory for each of its rows.
        """


@dataclass(frozen=True)
class Sheet:
    """A table whose header is known, and whose columns are read only when they are needed."""

    source: str
    headers: list[Header]
    load: Loader
    some_rows: Callable[[bool], Grid]  # every column of the first rows, or of a spread if True
    notes: list[str] = field(default_factory=list)
    code_page: str | None = None  # set for a text file that is not Unicode

    @cached_property
    def head(self) -> Grid:
        """The first rows."""
        return self.some_rows(False)

    @cached_property
    def sample(self) -> Grid:
        """Rows from all over the table, which takes a pass through it. A small table is whole."""
        return self.some_rows(True)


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


def gather(
    source: str,
    headers: Sequence[Header],
    positions: Sequence[int],
    rows: Iterator[Row],
    first_row: int,
    squared: Callable[[list[Row], int], list[Row]],
    sparse: Collection[int] = (),
) -> Grid:
    """Keep some columns of a stream of rows. The `sparse` ones come last.

    `squared` gets each chunk with its first row's number, and gives its rows the header's width.
    """
    distinct: defaultdict[Any, int] = defaultdict()
    distinct.default_factory = distinct.__len__
    dense, labels = [at for at in positions if at not in sparse], {text: text for text in LABELS}

    def coded(chunk: list[Row], columns: Collection[int], thinned: bool) -> Codes:
        taken = map(itemgetter(*columns), chunk)
        cells = chain.from_iterable(taken) if len(columns) > 1 else taken
        kept = map(labels.get, cells) if thinned else cells
        return np.fromiter(map(distinct.__getitem__, kept), np.int32).reshape(len(chunk), -1)

    groups = [group for group in ((dense, False), (sparse, True)) if group[0]]
    parts, count = [np.empty((0, len(positions)), np.int32)], 0
    while chunk := list(islice(rows, 1 + _CHUNK_CELLS // len(headers))):
        chunk = squared(chunk, first_row + count)
        blocks = [coded(chunk, *group) for group in groups]
        parts.append(np.hstack(blocks) if len(blocks) > 1 else blocks[0])
        count += len(chunk)
        check_cells(source, count * len(positions))
    distinct.default_factory = None
    return Grid(
        source,
        {position: headers[position] for position in [*dense, *sparse]},
        np.arange(first_row, first_row + count, dtype=np.int32),
        np.concatenate(parts),
        list(distinct),
    ).mapped(as_cell)


def sample_size(columns: int, spread: bool) -> int:
    """How many rows make the sample of a table, or its head."""
    return max(20, min(_SAMPLE_CELLS // columns, 10_000 if spread else 2 * HEAD_ROWS))


def some_of(source: str, headers: Sequence[Header], rows: Iterator[Row], spread: bool) -> Grid:
    """Gather the first rows of a stream, or rows from all over it. They are not numbered."""
    size = sample_size(len(headers), spread)
    kept, stride, chance = list(islice(rows, size)), 1, Random(0)
    # Every n-th row would miss a product that comes round every n rows, so the gaps are random.
    while spread and (row := next(islice(rows, chance.randrange(stride), None), None)) is not None:
        kept.append(row)
        if len(kept) == 2 * size:
            kept, stride = (
                [kept[at] for at in sorted(chance.sample(range(2 * size), size))],
                2 * stride + 1,
            )
    blanks = [""] * len(headers)
    return gather(
        source,
        headers,
        range(len(headers)),
        iter(kept),
        1,
        lambda chunk, _: [[*row, *blanks[len(row) :]] for row in chunk],
    )


def is_digits(cell: Cell) -> bool:
    """Whether a cell could be one half of a number that a comma has split."""
    return bool(re.fullmatch(r"\s*\d+(\.\d+)?\s*", str(cell)))
