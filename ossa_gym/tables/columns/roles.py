"""Whether a demand table is long or wide, and which column is which."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.types import Units
from ossa_gym.tables.arrays.sites import Sites
from ossa_gym.tables.files.sheets import USABLE, Sheet
from ossa_gym.tables.grid import Cell, Grid, is_blank, listed, shown
from ossa_gym.tables.spelling.dates import looks_like_date, read_date
from ossa_gym.tables.spelling.headers import matching, named, role_of, squashed
from ossa_gym.tables.values.numbers import readings

_VAGUE_DEMAND = {"total", "totale", "value", "amount", "n"}
_NEVER_SITES = {"id", "index", "row", "no", "unnamed0", "weekday", "dayofweek", "recordid", "rowid"}
_CYCLES = ("year", "month")
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks"}


@dataclass(frozen=True)
class Layout:
    """The positions of the columns that could play each part. A wide table has no `site`."""

    time: list[int]
    site: list[int]
    demand: list[int]  # one column if long, one a site if wide


def header_score(row: Sequence[Cell], sites: Sites, stated: dict[str, str]) -> float:
    """How much of a demand table's header a row shows. `stated` has the options' names by role."""
    roles = {role_of(cell) for cell in row if isinstance(cell, str)}
    roles |= {role for role, name in stated.items() if matching(row, name)}
    if "site" in roles and any(squashed(cell) in _VAGUE_DEMAND for cell in row):
        roles.add("demand")
    if any(map(looks_like_date, row[:20])):
        return 0
    columns = len({sites.find(cell) for cell in row[1:]} - {None})
    if "time" in roles and ({"site", "demand"} <= roles or 2 * columns > len(sites.cells)):
        return 1
    parts = len(roles - {None})
    if not parts and any(map(readings, row[:1])):
        return 0
    if not parts and sum(sites.find(cell) is None and bool(readings(cell)) for cell in row):
        return 0
    # Among rows that name the time and some sites the first wins, so that no block is skipped.
    if "time" in roles and columns:
        return USABLE
    return 0.2 * (parts + bool(columns) + columns / len(sites.cells))


def find_layout(sheet: Sheet, sites: Sites, stated: dict[str, str]) -> Layout:
    """Sort the columns by their headers."""
    headers = sheet.headers
    chosen = {
        role: named(sheet.source, headers, name, f"{role}_column") for role, name in stated.items()
    }
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"{sheet.source}: two options name one column; change one")
    free = [at for at in range(len(headers)) if at not in chosen.values()]

    def could_be(role: str, among: Sequence[int]) -> list[int]:
        if role in chosen:
            return [chosen[role]]
        return [at for at in among if role_of(headers[at]) == role]

    site_columns = [at for at in free if sites.find(headers[at]) is not None]
    others = sorted(set(free).difference(site_columns))
    long = "site" in chosen or "demand" in chosen or not site_columns
    if long or (could_be("site", others) and could_be("demand", others)):
        found = {role: could_be(role, free) for role in ("time", "site", "demand")}
        vague = []
        if any(squashed(headers[at]) in _VAGUE_DEMAND for at in free):
            # "Total" may be money or a running sum, so it must be the only column of numbers.
            vague = [at for at in free if headers[at] and not role_of(headers[at])]
        plain = [at for at in found["demand"] if squashed(headers[at]) == "demand"]
        found["demand"] = plain or found["demand"] or vague
        for role, positions in found.items():
            if not positions:
                raise _not_found(sheet, role, sites, could_be_wide=not found["site"])
        return Layout(**found)
    leading = [at for at in others if at < site_columns[0]]
    time = could_be("time", others) or [at for at in leading if headers[at]] or leading
    if not time:
        raise _not_found(sheet, "time", sites, could_be_wide=False)
    seen: dict[int | None, int] = {}
    for at in site_columns:
        if (first := seen.setdefault(sites.find(headers[at]), at)) != at:
            raise InputError(
                f"{sheet.source}, columns {first + 1} and {at + 1}: {shown(headers[at])} repeats "
                "a site; give each site one column"
            )
    return Layout(time, [], site_columns)


def columns_to_load(sheet: Sheet, layout: Layout) -> list[int]:
    """Every column of a wide table; of a long one, those that could bear on its meaning."""
    headers = sheet.headers
    if not layout.site:
        return list(range(len(headers)))
    cycles = [at for at, header in enumerate(headers) if squashed(header) in _CYCLES]
    return sorted({*layout.time, *layout.site, *layout.demand, *cycles})


def choose_time(grid: Grid, positions: list[int]) -> int:
    """Among columns such as date, week and time of day, the one with the dates."""
    if len(positions) == 1:
        return positions[0]
    columns = {at: grid.columns(at) for at in positions}

    def could_be_day(cell: Cell) -> bool:
        if reading := read_date(cell):
            return reading.unit == "day"
        return any(number >= 10_000 for number in readings(cell).values())

    found = [at for at in positions if any(map(could_be_day, columns[at].values))] or positions
    if not all(_same_cells(columns[found[0]], columns[at]) for at in found[1:]):
        raise _several(grid, found, "time")
    return found[0]


def choose_site(grid: Grid, positions: list[int], sites: Sites) -> int:
    """Among columns such as region and store, the one whose names are in the sites table."""
    if len(positions) == 1:
        return positions[0]
    found = [at for at in positions if squashed(grid.headers[at]) == "site"]
    if len(found) != 1:
        known = {at: grid.columns(at).values for at in positions}
        found = [at for at in positions if any(sites.find(name) is not None for name in known[at])]
    if len(found) != 1:
        raise _several(grid, found or positions, "site")
    return found[0]


def choose_demand(grid: Grid, positions: list[int]) -> int:
    """Among columns such as quantity and units, the only one that holds numbers."""
    if len(positions) == 1:
        return positions[0]
    found = [at for at in positions if any(map(_is_numeric, grid.columns(at).values))]
    if len(found) != 1:
        raise _several(grid, found or positions, "demand")
    return found[0]


def check_other_columns(grid: Grid, time_at: int, used: list[int], sites: Sites) -> None:
    """In a wide table, refuse a column of numbers that is neither a site nor a total."""
    for at in sorted(set(grid.headers).difference(used, [time_at])):
        header = grid.headers[at]
        if sites.is_total(header) or role_of(header) == "time":
            continue
        if squashed(header) in _NEVER_SITES | _REMARKS or (not header and at < time_at):
            continue
        column = grid.columns(at)
        for cell in column.values:
            if not grid.headers[time_at] and looks_like_date(cell):
                raise _several(grid, [time_at, at], "time")
            if _is_numeric(cell):
                problem = "give it a site's name, or remove it"
                if header:
                    problem = f"{shown(header)} {sites.missing(header)}, or remove the column"
                raise column.error_at(*column.find(cell), f"the column holds numbers; {problem}")


def check_cycles(grid: Grid, time_at: int, steps: Units) -> None:
    """Refuse step numbers that start again each year or month: they would be added together."""
    for at, header in grid.headers.items():
        if at == time_at or squashed(header) not in _CYCLES:
            continue
        column = grid.columns(at)
        low = np.full(len(column.values), steps.max())
        high = np.zeros_like(low)
        np.minimum.at(low, column.codes[:, 0], steps)
        np.maximum.at(high, column.codes[:, 0], steps)
        cycles = [code for code in np.argsort(low) if not is_blank(column.values[code])]
        labels = [str(column.values[code]) for code in cycles]
        years = labels if squashed(header) == "year" else []
        overlap = (low[cycles][1:] <= high[cycles][:-1]).any()
        if overlap or years != sorted(years):
            raise InputError(
                f"{grid.source}: the numbers in {grid.columns(time_at).title()} do not run on "
                f"from one {header} to the next; combine the two into one column of dates"
            )


def _is_numeric(cell: Cell) -> bool:
    return bool(readings(cell)) or str(cell).startswith("=")


def _same_cells(one: Grid, other: Grid) -> bool:
    return one.values == other.values and np.array_equal(one.codes, other.codes)


def _several(grid: Grid, positions: list[int], role: str) -> InputError:
    return InputError(
        f"{grid.source}: the columns {listed(grid.headers[at] for at in positions)} could each "
        f"be the {role}; choose one with {argument(f'{role}_column')}"
    )


def _not_found(sheet: Sheet, role: str, sites: Sites, could_be_wide: bool) -> InputError:
    wide = ""
    if could_be_wide:
        wide = (
            f". A wide table has one row a step and a column for each site in {sites.source}, "
            f"such as {shown(sites.cells[0])}"
        )
    return InputError(
        f"{sheet.source} has no {role} column among {listed(filter(None, sheet.headers), 20)}; "
        f"name it with {argument(f'{role}_column')}{wide}"
    )
