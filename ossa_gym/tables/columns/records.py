"""A table of any shape as three blocks of cells: its amounts, their times and their sites."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.model.types import Flags
from ossa_gym.tables.cells.filters import Wanted, rows_where
from ossa_gym.tables.cells.rows import data_rows, without_totals, without_units
from ossa_gym.tables.columns import across, choice
from ossa_gym.tables.columns.shapes import Candidates, Shape
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.grid import Grid, Header, name_key
from ossa_gym.tables.messages import Remarks, counted, whole_name
from ossa_gym.tables.spelling.dates import looks_like_date, without_clock
from ossa_gym.tables.spelling.headers import (
    DHIS2_PERIODS,
    date_part,
    is_bookkeeping,
    role_of,
    squashed,
)
from ossa_gym.tables.spelling.names import SiteNames, mentions_total, names_total
from ossa_gym.tables.spelling.numerals import is_number, sizes_of


@dataclass(frozen=True, eq=False)
class Records:
    """The codes of `times` and `names` broadcast against those of `amounts`.

    A long table has one column of each. A wide table has its names in one row, taken from the
    header, and a table with the dates across has its times in one row.
    """

    shape: Shape
    amounts: Grid
    times: Grid
    names: Grid
    time_columns: list[int]
    used: frozenset[int]  # the positions of all the columns that have a role
    summary: str  # which column is which, in words

    def without_names(self, dropped: Flags) -> "Records":
        """Drop the cells of some sites. `dropped` has a flag for each distinct name."""
        flags = dropped[self.names.codes].ravel()
        if not flags.any():
            return self
        if self.shape == "wide":
            kept = [at for at, gone in zip(self.names.headers, flags, strict=True) if not gone]
            return replace(
                self, amounts=self.amounts.columns(*kept), names=self.names.columns(*kept)
            )
        return replace(
            self,
            amounts=self.amounts.without(flags),
            times=self.times.without(flags) if self.time_columns else self.times,
            names=self.names.without(flags),
        )


def read_records(
    sheet: Sheet, found: Candidates, sites: SiteNames, wanted: Wanted, role: str, remarks: Remarks
) -> Records:
    """Load the columns, drop the rows that are not data, and settle each column's role.

    `role` says whether the amounts are the "demand" or the "restock".
    """
    notes = remarks.notes
    candidates = [*found.time, *found.site, *found.amount]
    needed = {*candidates, *wanted} if found.shape == "long" else range(len(sheet.headers))
    grid = sheet.load(sorted(needed))
    if found.time:
        grid = grid.mapped(without_clock, *found.time)
    grid = without_units(data_rows(grid, candidates, notes), found.amount, sites, notes)
    grid = rows_where(grid, wanted, remarks)

    grid, time = choice.choose_time(grid, found.time) if found.time else (grid, [])
    site = [choice.choose_site(grid, found.site, sites)] if found.site else []
    amount = found.amount
    if found.shape == "long":
        amount = [choice.choose_amount(grid, amount, role)]
    totals = _total_times(grid, time[0], sites) if time else np.zeros(len(grid.rows), np.bool_)
    if sites.totals:
        _check_named_totals(grid.without(totals), site, amount, sites)
    if site:
        names = grid.columns(*site)
        named_total = partial(names_total, sites=set(map(name_key, names.values)))
        totals |= names.where(sites.is_total if sites.cells else named_total)[:, 0]
    grid = without_totals(grid, totals, notes)

    if found.shape == "wide":
        amount = _site_columns(grid, found, wanted, sites)
    if found.shape == "across":
        across.check_between(grid, found.times_across)
        times = across.times_across(grid, found.times_across, time[0] if time else None)
    else:
        times = grid.columns(time[0])
    amounts = grid.columns(*amount)
    names = grid.columns(*site) if site else _header_names(amounts, found.shape == "wide")
    if found.shape != "long":
        _check_headers(amounts, "time" if found.shape == "across" else "site")
    return Records(
        found.shape,
        amounts,
        times,
        names,
        time,
        frozenset([*time, *site, *amount]),
        _summary(found.shape, amounts, times, names if site else None, role),
    )


def _check_headers(amounts: Grid, kind: str) -> None:
    seen: dict[str, int] = {}
    for at, header in amounts.headers.items():
        if (first := seen.setdefault(name_key(header), at)) != at and header != "":
            raise InputError(
                f"{amounts.source}, columns {first + 1} and {at + 1}: {whole_name(header)} repeats "
                f"a {kind}; give each {kind} one column"
            )


def _summary(shape: Shape, amounts: Grid, times: Grid, names: Grid | None, role: str) -> str:
    site = f"site in {names.title()}, " if names else ""
    if shape == "wide":
        return f"wide; time in {times.title()}, then a column for each site"
    if shape == "across":
        first, *_, last = [*amounts.headers.values()] * 2
        span = f"from {whole_name(first)} to {whole_name(last)}"
        return f"dates across the top; {site}{counted(len(amounts.headers), 'column')} {span}"
    return f"long; time in {times.title()}, {site}{role} in {amounts.title()}"


def _header_names(amounts: Grid, wide: bool) -> Grid:
    """The sites that head a wide table's columns, or one blank name if there are no sites."""
    headers: dict[int, Header] = amounts.headers if wide else {0: ""}
    codes = np.arange(len(headers), dtype=np.int32)[None]
    row = np.maximum(amounts.rows[:1] - 1, 0)
    return Grid(amounts.source, headers, row, codes, list(headers.values()))


def _site_columns(grid: Grid, found: Candidates, wanted: Wanted, sites: SiteNames) -> list[int]:
    """The listed sites of a wide table, and any other columns of numbers, which may be sites."""
    keys = {name_key(grid.headers[at]) for at in found.amount}
    numeric = np.asarray(grid.where(is_number).any(axis=0))
    first_time, last_time = min(found.time), max(found.time)
    amounts, columns = set(found.amount), []
    for (at, header), has_numbers in zip(grid.headers.items(), numeric, strict=True):
        total = sites.is_total(header) or names_total(header, keys)
        aside = at in found.time or at in wanted or is_bookkeeping(header) or _is_about_time(header)
        # Until a sites table says otherwise, NO and ID after the dates are Norway and Idaho.
        is_code = not sites.cells and at > last_time and re.fullmatch("[A-Z]{2}", str(header))
        if (at in amounts and sites.has(header)) or (is_code and has_numbers and at not in wanted):
            columns.append(at)
        elif total or aside:
            continue
        elif has_numbers and (header or at > first_time):
            columns.append(at)
        elif not grid.headers[first_time] and any(map(looks_like_date, grid.columns(at).values)):
            raise choice.several(grid, [first_time, at], "time", at)
    return columns or found.amount


def _is_about_time(header: Header) -> bool:
    dhis2 = squashed(header) in DHIS2_PERIODS
    return dhis2 or role_of(header) == "time" or date_part(header) is not None


def _total_times(grid: Grid, at: int, sites: SiteNames) -> Flags:
    """Flag the totals over time. Their label may stand in another column, beside a blank date."""
    times = grid.columns(at)
    totals, undated = times.where(mentions_total)[:, 0], times.where(lambda cell: cell == "")[:, 0]
    labels = grid.without(~undated).where(lambda cell: not sites.has(cell) and names_total(cell))
    totals[undated] |= labels.any(axis=1)
    return totals


def _check_named_totals(grid: Grid, site: list[int], amount: list[int], sites: SiteNames) -> None:
    """Refuse a "total" that has a row in the sites table and is not the sum of the sites."""
    claimed = [at for at, name in grid.headers.items() if name_key(name) in sites.totals]
    cells = grid.columns(*amount, *([] if site else claimed))
    names, sizes = grid.columns(*site) if site else _header_names(cells, True), sizes_of(cells)
    real = (sizes * ~names.where(sites.is_total)).sum()
    for name in [name for name in names.values if name_key(name) in sites.totals]:
        total = (sizes * (names.codes == names.values.index(name))).sum()
        if total and not np.isclose(total, real, rtol=1e-12, atol=0):
            raise InputError(
                f"{grid.source}: {whole_name(name)} is named like a total, but it has a row in "
                f"{sites.source} and its demand is not the sum of the other sites'; rename it in "
                "both tables if it is a site, or remove it if it is not"
            )
