"""The rows that a user keeps with `where`, and the sites that they leave out."""

from collections.abc import Callable, Iterable

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.grid import Cell, Grid, as_cell, is_blank, name_key
from ossa_gym.tables.messages import Remarks, counted, listed, whole_name
from ossa_gym.tables.options import Options, conditions
from ossa_gym.tables.spelling.headers import matching, named
from ossa_gym.tables.spelling.names import plain, suggestion
from ossa_gym.tables.spelling.numerals import whole_number

Wanted = dict[int, list[Cell]]
"""The values to keep, by the position of their column."""


def wanted_values(sheet: Sheet, options: Options, required: bool = True) -> Wanted:
    """Find the columns that `where` names. Unless they are `required`, skip those not there."""
    wanted: Wanted = {}
    for name, values in conditions(options).items():
        if required or matching(sheet.headers, name):
            at = named(sheet.source, sheet.headers, name, "where")
            wanted.setdefault(at, []).extend(map(as_cell, values))
    return wanted


def rows_where(grid: Grid, wanted: Wanted, remarks: Remarks) -> Grid:
    """Keep the rows that hold one of the wanted values in each of those columns."""
    for at, values in wanted.items():
        column = grid.columns(at)
        if not values:
            raise InputError(f"{argument('where')} has no value for {column.title()}; give one")
        for value in values:
            if not any(map(one_of_these([value]), column.values)):
                raise InputError(
                    f"{grid.source} has no row in use with {whole_name(value)} in "
                    f"{column.title()}{suggestion(value, column.values)}; set {argument('where')} "
                    f"to one of {listed(column.values, 30)}"
                )
        # Without its punctuation a word is still the same, but 1.5 is not 15.
        letters = {text for text in map(plain, values) if text and not text.isdecimal()}
        is_wanted = one_of_these(values)
        kept = column.where(is_wanted)[:, 0]
        if alike := [c for c in column.values if not is_wanted(c) and plain(c) in letters]:
            remarks.suspicions.append(
                f"{grid.source}: the rows with {listed(alike)} in {column.title()} were left out. "
                f"If that is another spelling of {listed(values)}, add it to {argument('where')}"
            )
        remarks.notes.append(
            f"kept the {counted(int(np.count_nonzero(kept)), 'row')} with {listed(values)} in "
            f"{column.title()}, and left out {int(np.count_nonzero(~kept)):,}"
        )
        grid = grid.without(~kept)
    return grid


def new_names(options: Options) -> dict[str, Cell]:
    """What `rename` makes of each name, by its `name_key`."""
    rename = options.get("rename") or {}
    found = {name_key(as_cell(old)): as_cell(new) for old, new in rename.items()}
    for new in found.values():
        if name_key(found.get(name_key(new), new)) != name_key(new):
            raise InputError(f"{argument('rename')} renames {whole_name(new)} again; name the last")
    return found


def one_of_these(values: Iterable[object]) -> Callable[[Cell], bool]:
    """Make a test for the cells that equal one of these values, whatever their case or spacing."""
    keys = {_key(as_cell(value)) for value in values}
    return lambda cell: bool(keys) and _key(cell) in keys


def _key(cell: Cell) -> str:
    if is_blank(cell):
        return ""
    # A dose of 1 is often stored as 1.0, but the codes 007 and 7 differ.
    number = whole_number(cell) if "." in str(cell) else None
    return name_key(cell if number is None else number)
