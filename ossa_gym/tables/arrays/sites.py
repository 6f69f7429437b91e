"""The sites table, and the matching of other tables' names to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.model.limits import check_size
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.tables.cells.rows import data_rows, mentions_total, names_total, without_totals
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.files.sources import Source, opened
from ossa_gym.tables.grid import Cell, Grid, is_blank, listed, name_key, shown
from ossa_gym.tables.spelling.headers import matching, role_of, squashed
from ossa_gym.tables.values import numbers as numerals

_FIELDS = {
    "shipment_cost": ("shipmentcost", "shippingcost", "costpershipment", "cost"),
    "capacity": ("capacity", "shipmentcapacity", "shipmentsize"),
    "demand_bound": ("demandbound", "bound", "maxdemand"),
    "initial_stock": ("initialstock", "startingstock", "openingstock"),
}
_REQUIRED = ("shipment_cost", "capacity")


@dataclass(frozen=True, eq=False)
class Sites:
    """The sites, in their table's order. A bound or stock of -1 was not stated."""

    source: str
    cells: list[Cell]  # the names as they were stored, which may be numbers
    shipment_cost: Floats  # (sites,)
    capacity: Units  # (sites,)
    demand_bound: Units  # (sites,)
    initial_stock: Units  # (sites,)
    rows: list[int]
    dropped: frozenset[str]  # the keys of totals rows that looked like a site's in all but name
    notes: list[str]

    @property
    def names(self) -> list[str]:
        return [str(cell) for cell in self.cells]

    @cached_property
    def keys(self) -> dict[str, int]:
        return {name_key(cell): site for site, cell in enumerate(self.cells)}

    def find(self, cell: Cell) -> int | None:
        """The index of the site that a cell names."""
        key = name_key(cell)
        if key in self.keys or not key.isdecimal():
            return self.keys.get(key)
        # A spreadsheet stores 007 as the number 7, but the texts 007 and 7 are two names.
        same = self._by_number.get(key.lstrip("0"), [])
        if len(same) == 1 and (isinstance(cell, int) or isinstance(self.cells[same[0]], int)):
            return same[0]
        return None

    def is_total(self, cell: Cell) -> bool:
        """Whether a name is that of a total, and not of a site."""
        return self.find(cell) is None and (
            names_total(cell, self.keys) or name_key(cell) in self.dropped
        )

    def index(self, column: Grid) -> Units:
        """The site that each distinct cell of a column names."""
        found = [self.find(cell) for cell in column.values]
        for cell, site in zip(column.values, found, strict=True):
            if site is None:
                raise column.error(cell, _NO_NAME if cell == "" else self.missing(cell))
        return np.array(found, np.int64)

    def missing(self, cell: Cell) -> str:
        """What to say of a name that is not a site's."""
        close = get_close_matches(name_key(cell)[:200], self.keys, 1)
        hint = f" (is it {shown(self.cells[self.keys[close[0]]])}?)" if close else ""
        return f"is not a site in {self.source}{hint}; add it there, or correct the name"

    @cached_property
    def _by_number(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for key, site in self.keys.items():
            if key.isdecimal():
                found.setdefault(key.lstrip("0"), []).append(site)
        return found


_NO_NAME = (
    "needs a site's name; fill it in (pandas reads the name NA as blank unless it is given "
    "keep_default_na=False)"
)


def read_sites(
    source: Source, site_column: str | None, decimal: str | None, encoding: str | None
) -> Sites:
    """Read the sites table. `site_column` is the demand table's, which it may share."""

    def score(row: Sequence[Cell]) -> float:
        names = set(map(squashed, row))
        found = sum(bool(names.intersection(_FIELDS[field])) for field in _REQUIRED)
        return 1 if found == 2 else (found + any(role_of(cell) == "site" for cell in row)) / 3

    with opened(source, "sites", score, encoding) as sheet:
        fields = _fields(sheet)
        name_at = name_column(sheet, site_column)
        notes = list(sheet.notes)
        used = [name_at, *fields.values()]
        grid = data_rows(sheet.load(used), used, notes)
    check_size(grid.source, 1, len(grid.rows))
    totals = _totals(grid.columns(name_at), grid.columns(fields["capacity"]))
    complete = ~grid.columns(*map(fields.__getitem__, _REQUIRED)).where(is_blank).any(axis=1)
    dropped = grid.columns(name_at).without(~(totals & complete)).values
    grid = without_totals(grid, totals, notes)
    names = grid.columns(name_at)
    check_names(names, [name_key(cell) for cell in names.cells()])

    columns = {field: grid.columns(position) for field, position in fields.items()}
    for field in _REQUIRED:
        if "" in columns[field].values:
            raise columns[field].error("", f"needs the site's {field}; fill it in")
    costs = numerals.without_currency(columns.pop("shipment_cost"))
    proven = {mark for cells in (costs, *columns.values()) for mark in numerals.proven_marks(cells)}
    implied = {mark for cells in columns.values() for mark in numerals.marks_if_whole(cells)}
    units = {
        field: numerals.read_units(cells, decimal, notes, proven, int(field == "capacity"))[:, 0]
        for field, cells in columns.items()
    }
    amounts = numerals.read_amounts(costs, decimal, notes, proven or implied)[:, 0]
    for field, at in fields.items():
        if name_key(sheet.headers[at]).replace(" ", "_") != field:
            notes.append(f"{field} is column {shown(sheet.headers[at])}")
    if unused := [name for at, name in enumerate(sheet.headers) if name and at not in used]:
        notes.append(f"columns not used: {listed(unused)}")
    unstated = np.full(len(amounts), -1)
    return Sites(
        grid.source,
        names.cells(),
        amounts,
        units["capacity"],
        units.get("demand_bound", unstated),
        units.get("initial_stock", unstated),
        grid.rows.tolist(),
        frozenset(map(name_key, dropped)),
        notes,
    )


def name_column(sheet: Sheet, site_column: str | None) -> int:
    """The position of the names in a table with one row a site."""
    headers = sheet.headers
    found = (
        [at for at, header in enumerate(headers) if squashed(header) == "site"]
        or (matching(headers, site_column) if site_column else [])
        or [at for at, header in enumerate(headers) if role_of(header) == "site"]
        or [at for at, header in enumerate(headers) if squashed(header) == "name"]
    )
    if len(found) != 1:
        problem = "several columns that could hold" if found else "no column for"
        raise InputError(
            f"{sheet.source} has {problem} the sites' names, among "
            f"{listed(filter(None, headers), 20)}; name one column, or a pandas index, 'site'"
        )
    return found[0]


def check_names(names: Grid, keys: Sequence[object]) -> None:
    """Refuse a blank or repeated name in a table with one row a site."""
    seen: dict[object, int] = {}
    for row, (cell, key) in enumerate(zip(names.cells(), keys, strict=True)):
        if is_blank(cell):
            raise names.error(cell, _NO_NAME)
        if seen.setdefault(key, row) != row:
            raise names.error_at(
                row,
                0,
                f"{shown(cell)} repeats the site in row {names.rows[seen[key]]}; give each site "
                "one row",
            )


def _fields(sheet: Sheet) -> dict[str, int]:
    headers = [squashed(header) for header in sheet.headers]
    fields = {}
    for field, names in _FIELDS.items():
        found = [at for at, header in enumerate(headers) if header == names[0]]
        found = found or [at for at, header in enumerate(headers) if header in names]
        if len(found) > 1:
            raise InputError(
                f"{sheet.source}: the columns {listed(sheet.headers[at] for at in found)} could "
                f"each be the {field}; name only one of them {field!r}"
            )
        if found:
            fields[field] = found[0]
        elif close := get_close_matches(names[0], headers, 1, 0.8):
            raise InputError(
                f"{sheet.source} has a column {shown(sheet.headers[headers.index(close[0])])}; "
                f"name it {field!r} if it is that, and something unlike it if not"
            )
        elif field in _REQUIRED:
            raise InputError(
                f"{sheet.source} has no column {field!r}, only "
                f"{listed(filter(None, sheet.headers), 20)}; a sites table needs site, "
                "shipment_cost and capacity"
            )
    return fields


def _totals(names: Grid, capacity: Grid) -> Flags:
    """Flag totals rows. "Total Care" is a site, unless its capacity is blank or the others' sum."""
    keys = set(map(name_key, names.values))
    totals = names.where(lambda cell: names_total(cell, keys))[:, 0]
    doubtful = names.where(mentions_total)[:, 0] & ~totals
    if doubtful.any():
        sizes = [max(numerals.readings(cell).values(), default=0) for cell in capacity.cells()]
        amounts = np.array(sizes, np.float64)
        others = amounts[~totals & ~doubtful]
        totals |= doubtful & capacity.where(is_blank)[:, 0]
        totals |= doubtful & (amounts == others.sum()) & (len(others) > 1)
    return totals
