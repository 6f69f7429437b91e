"""A table of any shape as three blocks of cells: its amounts, their times and their sites."""

import re
from dataclasses import dataclass, replace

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
from ossa_gym.tables.spelling.numerals import is_number, size_of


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
    cycles: Grid | None  # any columns of years or months beside a single column of times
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
            cycles=self.cycles and self.cycles.without(flags),
        )


def read_records(
    sheet: Sheet, found: Candidates, sites: SiteNames, wanted: Wanted, role: str, remarks: Remarks
) -> Records:
    """Load the columns, drop the rows that are not data, and settle each column's role.

    `role` says whether the amounts are the "demand" or the "restock".
    """
    notes = remarks.notes
    candidates = [*found.time, *found.site, *found.amount]
    cycles = [at for at, name in enumerate(sheet.headers) if squashed(name) in ("year", "month")]
    everything = range(len(sheet.headers))
    grid = sheet.load(
        sorted({*candidates, *cycles, *wanted}) if found.shape == "long" else everything
    )
    if found.time:
        grid = grid.mapped(without_clock, *found.time)
    grid = without_units(data_rows(grid, candidates, notes), found.amount, sites, notes)
    grid = rows_where(grid, wanted, remarks)

    grid, time = choice.choose_time(grid, found.time) if found.time else (grid, [])
    site = [choice.choose_site(grid, found.site, sites)] if found.site else []
    amount = found.amount
    if found.shape == "long":
        amount = [choice.choose_amount(grid, amount, role)]
    elif found.shape == "wide" and sites.totals:
        _check_named_totals(grid, time[0], [], amount, sites)
    if sites.totals and site:
        _check_named_totals(grid, time[0] if time else None, site, amount, sites)
    grid = without_totals(grid, _totals_rows(grid, time[:1], site, sites), notes)

    if found.shape == "wide":
        amount = _site_columns(grid, found, wanted, sites)
    if found.shape == "across":
        across.check_between(grid, found.times_across)
        times = across.times_across(grid, found.times_across, time[0] if time else None)
    else:
        times = grid.columns(time[0])
    amounts = grid.columns(*amount)
    names = grid.columns(*site) if site else _header_names(amounts, found.shape == "wide")
    cycles = [at for at in cycles if at not in time and found.shape != "across"]
    return Records(
        found.shape,
        amounts,
        times,
        names,
        grid.columns(*cycles) if cycles else None,
        time,
        frozenset([*time, *site, *amount]),
        _summary(found.shape, amounts, times, names if site else None, role),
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
        if at in amounts and sites.has(header):
            columns.append(at)
            continue
        total = sites.is_total(header) or names_total(header, keys)
        aside = at in found.time or at in wanted or is_bookkeeping(header) or _is_about_time(header)
        # Until a sites table says otherwise, NO and ID after the dates are Norway and Idaho.
        is_code = not sites.cells and at > last_time and re.fullmatch("[A-Z]{2}", str(header))
        if is_code and has_numbers and at not in wanted:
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


def _totals_rows(grid: Grid, time: list[int], site: list[int], sites: SiteNames) -> Flags:
    totals = np.zeros(len(grid.rows), np.bool_)
    if site:
        names = grid.columns(*site)
        keys = set(map(name_key, names.values))
        is_total = sites.is_total if sites.cells else lambda cell: names_total(cell, keys)
        totals |= names.where(is_total)[:, 0]
    if time:
        times = grid.columns(*time)
        totals |= times.where(mentions_total)[:, 0]
        if "" in times.values:
            # The label may stand in another column, with no date beside it.
            undated = times.where(lambda cell: cell == "")[:, 0]
            labels = grid.without(~undated).where(lambda c: not sites.has(c) and names_total(c))
            totals[undated] |= labels.any(axis=1)
    return totals


def _check_named_totals(
    grid: Grid, time_at: int | None, site: list[int], amount: list[int], sites: SiteNames
) -> None:
    """Refuse a "total" that has a row in the sites table and is not the sum of the sites."""
    if time_at is not None:
        undated = grid.columns(time_at).where(lambda cell: cell == "" or mentions_total(cell))
        grid = grid.without(undated[:, 0])

    def row_sums(*positions: int) -> np.ndarray:
        cells = grid.columns(*positions)
        return np.asarray(np.array([*map(size_of, cells.values)])[cells.codes].sum(axis=1))

    real = row_sums(*amount)
    if site:
        names = grid.columns(*site)
        claimed = {
            name: real[names.codes[:, 0] == code].sum()
            for code, name in enumerate(names.values)
            if name_key(name) in sites.totals
        }
        real = real[~names.where(sites.is_total)[:, 0]]
    else:
        headers = grid.headers.items()
        claimed = {n: row_sums(at).sum() for at, n in headers if name_key(n) in sites.totals}
    for name, total in claimed.items():
        if total and not np.isclose(total, real.sum(), rtol=1e-12, atol=0):
            raise InputError(
                f"{grid.source}: {whole_name(name)} is named like a total, but it has a row in "
                f"{sites.source} and its demand is not the sum of the other sites'; rename it in "
                "both tables if it is a site, or remove it if it is not"
            )
