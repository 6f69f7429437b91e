"""A column of cells as figures, or as the names of sites or products."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ossa_gym.errors import argument
from ossa_gym.model.types import Floats, Units
from ossa_gym.tables.grid import Cell, Grid, is_blank, name_key
from ossa_gym.tables.messages import OptionsNeededError, Remarks, listed
from ossa_gym.tables.options import Options, texts
from ossa_gym.tables.spelling.numerals import means_missing
from ossa_gym.tables.values.counts import blanks, read_counts

LARGEST_FIGURE = 10**12
"""Figures are held as floats, and sums of figures of this size are still exact."""


@dataclass(frozen=True, eq=False)
class Names:
    """The distinct names in a column, in an order that does not depend on that of the rows."""

    cells: list[Cell]
    of_row: Units  # (rows,), an index into `cells`


def read_figures(column: Grid, options: Options, remarks: Remarks) -> Floats:
    """Read a column of numbers, which may be negative or fractional. A blank gives NaN."""
    unstated = zip(column.values, ~blanks(column, options), strict=True)
    if marks := [str(cell) for cell, is_open in unstated if is_open and means_missing(cell)]:
        remarks.suspicions.append(
            f"{column.source}: {listed(marks)} in {column.title()} is read as not reported, and "
            f"not as zero. If that is right, say so with {argument('missing', marks)}"
        )
        options = {**options, "missing": [*texts(options, "missing"), *marks]}
    everywhere, counts = np.ones((1, 1), np.bool_), None
    # Whole numbers are tried first, since among them 1,234 can only be a thousand.
    with suppress(OptionsNeededError):
        counts = read_counts(column, everywhere, options, True, remarks.notes)
    if counts is None:
        counts = read_counts(column, everywhere, options | {"round": True}, True, remarks.notes)
    figures = np.where(counts.valid, counts.parts / counts.parts_in_unit, np.nan)
    if (too_large := np.abs(figures) > LARGEST_FIGURE).any():
        raise column.error(
            column.values[int(too_large.argmax())],
            f"is above the limit of {LARGEST_FIGURE:.0e}; correct it, or count in larger units",
        )
    return np.asarray(figures[column.codes[:, 0]])


def read_names(column: Grid, what: str) -> Names:
    """Read the names of the sites or the products. Case and spacing do not tell names apart."""
    spellings: dict[str, list[int]] = {}
    for code, cell in enumerate(column.values):
        if is_blank(cell):
            raise column.error(cell, f"needs the name of a {what}; fill it in, or remove the row")
        spellings.setdefault(name_key(cell), []).append(code)
    rows = np.bincount(column.codes[:, 0], minlength=len(column.values)).tolist()
    cells: list[Cell] = []
    index = np.empty(len(column.values), np.int64)
    for key in sorted(spellings, key=natural_order):
        commonest = min(spellings[key], key=lambda code: (-rows[code], repr(column.values[code])))
        index[spellings[key]] = len(cells)
        cells.append(column.values[commonest])
    return Names(cells, index[column.codes[:, 0]])


def natural_order(name: Cell) -> tuple[list[str | int], str]:
    """A key that sorts "Clinic 2" before "Clinic 10"."""
    key = name_key(name)
    parts = re.split(r"([0-9]{1,18})", key)
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], key
