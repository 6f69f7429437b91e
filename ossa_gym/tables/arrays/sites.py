"""The sites table: each site's costs, capacity, bound, first stock and lead time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.limits import MAX_LEAD_TIME, check_size
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.tables.cells.filters import new_names, one_of_these
from ossa_gym.tables.cells.rows import data_rows, without_totals, without_units
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.files.sources import Files
from ossa_gym.tables.grid import Cell, Grid, is_blank, name_key
from ossa_gym.tables.messages import choices, listed, shown
from ossa_gym.tables.options import Options, Source, texts
from ossa_gym.tables.spelling.headers import hints_at, matching, role_of, squashed
from ossa_gym.tables.spelling.names import NO_NAME, NO_SITES, SiteNames, mentions_total, names_total
from ossa_gym.tables.spelling.numerals import is_number, sizes_of
from ossa_gym.tables.values import numbers

_FIELDS = {
    "shipment_cost": ("shipmentcost", "shippingcost", "costpershipment", "cost"),
    "capacity": ("capacity", "shipmentcapacity", "shipmentsize"),
    "demand_bound": ("demandbound", "bound", "maxdemand"),
    "initial_stock": ("initialstock", "startingstock", "openingstock"),
}
_LEAD_TIME = re.compile("leadtime(s|steps|days|weeks|months)?")
_LEAD_LIKE = re.compile("le.{1,3}ti?m")
UNREAD_LEAD_TIMES = "The lead times were left unread, so every shipment arrives at once"
_REQUIRED = ("shipment_cost", "capacity")


@dataclass(frozen=True, eq=False)
class Sites:
    """The sites, in their table's order. A bound, stock or lead time of -1 was not stated."""

    known: SiteNames
    shipment_cost: Floats  # (sites,)
    capacity: Units  # (sites,)
    demand_bound: Units  # (sites,)
    initial_stock: Units  # (sites,)
    lead_time: Units  # (sites,)
    lead_time_header: Cell
    rows: list[int]
    left_out: list[Cell]
    notes: list[str]
    suspicions: list[str]


def read_sites(source: Source, options: Options, files: Files | None = None) -> Sites:
    """Read the sites table, without the sites that `leave_out` names."""

    def score(row: Sequence[Cell], _: object) -> float:
        names = set(map(squashed, row))
        found = sum(bool(names.intersection(_FIELDS[field])) for field in _REQUIRED)
        return 1 if found == 2 else (found + any(role_of(cell) == "site" for cell in row)) / 3

    with Files() as own:
        sheet = (files or own).open(source, "sites", score, options.get("encoding"), None)
        fields = _fields(sheet)
        name_at = name_column(sheet, options.get("site_column"))
        leads = [at for at, name in enumerate(sheet.headers) if _LEAD_LIKE.match(squashed(name))]
        notes, used = list(sheet.notes), [name_at, *fields.values(), *leads]
        grid = data_rows(sheet.load(used), used, notes)
    if not any(map(str.isalnum, str(grid.columns(name_at).cells()[0]))):
        grid = without_units(grid, used[1:], NO_SITES, notes)
    check_size(grid.source, 1, len(grid.rows))
    # A table that was written before two spellings were joined has a row for each.
    renamed = new_names(options)
    keys = set(map(name_key, grid.columns(name_at).values))
    joined = [old for old, new in renamed.items() if name_key(new) in keys - {old}]
    is_left_out = one_of_these([*texts(options, "leave_out"), *joined])
    unwanted = grid.columns(name_at).where(is_left_out)[:, 0]
    left_out = grid.columns(name_at).without(~unwanted).cells()
    if unwanted.all():
        raise InputError(f"{argument('leave_out')} names every site in {grid.source}; keep some")
    grid = grid.without(unwanted)
    totals = _totals(grid.columns(name_at), grid.columns(fields["capacity"]))
    complete = ~grid.columns(*map(fields.__getitem__, _REQUIRED)).where(is_blank).any(axis=1)
    dropped = grid.columns(name_at).without(~(totals & complete)).values
    grid = without_totals(grid, totals, notes)
    names = grid.columns(name_at).mapped(lambda cell: renamed.get(name_key(cell), cell))
    check_names(names, [name_key(cell) for cell in names.cells()])

    columns = {field: grid.columns(position) for field, position in fields.items()}
    costs, units = _numbers(columns, options.get("decimal"), notes)
    lead_time, header, suspicions = _lead_times(grid, leads, options.get("decimal"), notes)
    for field, at in fields.items():
        if name_key(sheet.headers[at]).replace(" ", "_") != field:
            notes.append(f"{field} is column {shown(sheet.headers[at])}")
    if unused := [name for at, name in enumerate(sheet.headers) if name and at not in used]:
        notes.append(f"columns not used: {listed(unused)}")
    unstated = np.full(len(costs), -1)
    return Sites(
        SiteNames(grid.source, names.cells(), frozenset(map(name_key, dropped)), renamed),
        costs,
        units["capacity"],
        units.get("demand_bound", unstated),
        units.get("initial_stock", unstated),
        lead_time,
        header,
        grid.rows.tolist(),
        left_out,
        notes,
        suspicions,
    )


def check_lead_unit(sites: Sites, step_length: str) -> None:
    """Refuse lead times whose header gives another unit than a step, such as days for weeks."""
    unit = re.search("hour|day|week|month", str(sites.lead_time_header).casefold())
    if unit and step_length not in ("", f"1 {unit[0]}") and (sites.lead_time > 0).any():
        raise InputError(
            f"{sites.known.source}: column {shown(sites.lead_time_header)} counts {unit[0]}s, but "
            f"a step is {step_length}; give the lead times in steps, and name the column "
            "'lead_time'"
        )


def _numbers(
    columns: dict[str, Grid], decimal: str | None, notes: list[str]
) -> tuple[Floats, dict[str, Units]]:
    """Read the costs and the whole numbers. Any column may show the decimal mark of the others."""
    for field in _REQUIRED:
        if "" in columns[field].values:
            raise columns[field].error("", f"needs the site's {field}; fill it in")
    costs = numbers.without_currency(columns.pop("shipment_cost"))
    proven = {mark for cells in (costs, *columns.values()) for mark in numbers.proven_marks(cells)}
    implied = {mark for cells in columns.values() for mark in numbers.marks_if_whole(cells)}
    units = {
        field: numbers.read_units(cells, decimal, notes, proven, int(field == "capacity"))[:, 0]
        for field, cells in columns.items()
    }
    return numbers.read_amounts(costs, decimal, notes, proven or implied)[:, 0], units


def _lead_times(
    grid: Grid, positions: list[int], decimal: str | None, notes: list[str]
) -> tuple[Units, Cell, list[str]]:
    """The lead times and their header, or a warning. Release 0.1 let such columns pass unread."""
    named = [at for at in positions if _LEAD_TIME.fullmatch(squashed(grid.headers[at]))]
    named = [at for at in named if squashed(grid.headers[at]) == "leadtime"] or named
    problem = (
        f"{grid.source} has {listed(grid.headers[at] for at in positions)}; name one 'lead_time'"
    )
    if len(named) == 1:
        column, header = grid.columns(*named), grid.headers[named[0]]
        try:
            steps = numbers.read_units(column, decimal, notes, high=MAX_LEAD_TIME)[:, 0]
            return steps, header, []
        except InputError as error:
            if header == "lead_time" and all(is_number(cell) for cell in column.values if cell):
                raise
            problem = str(error)
    return np.full(len(grid.rows), -1), "", [f"{problem}. {UNREAD_LEAD_TIMES}"] * bool(positions)


def name_column(sheet: Sheet, site_column: str | None) -> int:
    """The position of the names in a table with one row a site."""
    headers = sheet.headers
    found = (
        [at for at, header in enumerate(headers) if squashed(header) == "site"]
        or (matching(headers, site_column) if site_column else [])
        or [at for at, header in enumerate(headers) if role_of(header) == "site"]
        or [at for at, header in enumerate(headers) if squashed(header) == "name"]
        or [at for at, header in enumerate(headers) if hints_at(header, "site")]
    )
    if len(found) != 1:
        problem = "several columns that could hold" if found else "no column for"
        raise InputError(
            f"{sheet.source} has {problem} the sites' names, among "
            f"{choices(headers)}; name one column, or a pandas index, 'site'"
        )
    return found[0]


def check_names(names: Grid, keys: Sequence[object]) -> None:
    """Refuse a blank or repeated name in a table with one row a site."""
    seen: dict[object, int] = {}
    for row, (cell, key) in enumerate(zip(names.cells(), keys, strict=True)):
        if is_blank(cell):
            raise names.error(cell, NO_NAME)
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
                f"{choices(sheet.headers)}; a sites table needs site, "
                "shipment_cost and capacity"
            )
    return fields


def _totals(names: Grid, capacity: Grid) -> Flags:
    """Flag totals rows. "Total Care" is a site, unless its capacity is blank or the others' sum."""
    keys = set(map(name_key, names.values))
    totals = names.where(lambda cell: names_total(cell, keys))[:, 0]
    doubtful = names.where(mentions_total)[:, 0] & ~totals
    if doubtful.any():
        amounts = sizes_of(capacity)[:, 0]
        others = amounts[~totals & ~doubtful]
        totals |= doubtful & capacity.where(is_blank)[:, 0]
        totals |= doubtful & (amounts == others.sum()) & (len(others) > 1)
    return totals
