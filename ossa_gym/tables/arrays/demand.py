"""The demand table: its entries, and their sum in each step at each site."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ossa_gym.errors import InputError, argument
from ossa_gym.model.limits import MAX_UNITS, check_size
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.tables.arrays.sites import Sites
from ossa_gym.tables.cells.rows import (
    LABELS,
    data_rows,
    mentions_total,
    names_total,
    without_totals,
)
from ossa_gym.tables.columns import roles as layout
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.files.sources import Source, opened
from ossa_gym.tables.grid import Grid, counted, listed, name_key, shown
from ossa_gym.tables.spelling.dates import without_clock
from ossa_gym.tables.values.numbers import read_units, readings
from ossa_gym.tables.values.timeline import Timeline
from ossa_gym.tables.values.times import Times, read_times


@dataclass(frozen=True, eq=False)
class Entries:
    """The cells of demand, with the time and site of each."""

    cells: Grid
    units: Units  # (rows, columns), with -1 for a blank
    times: Times
    site: Units  # (rows, 1) if long, (1, columns) if wide
    columns: str  # which column is which, in words
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Demand:
    """The demand of the period in use."""

    units: Units  # (steps, sites)
    given: Flags  # (steps, sites), False where a zero was filled in
    entries: int  # the cells that were added up
    blanks: int
    rows_outside: int


def read_entries(
    source: Source,
    sites: Sites,
    stated: dict[str, str],
    *,
    date_order: str | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> Entries:
    """Read a long or wide table. `stated` has the columns that options name, by role."""
    score = partial(layout.header_score, sites=sites, stated=stated)
    with opened(source, "demand", score, encoding, sheet) as table:
        return _entries(table, layout.find_layout(table, sites, stated), sites, date_order, decimal)


def add_up(entries: Entries, timeline: Timeline, sites: Sites) -> Demand:
    """Sum the entries of each step and site, and hold them to the stated bounds."""
    cells, shape = entries.cells, (timeline.steps, len(sites.cells))
    remedy = f"look for a mistyped date, or set {argument('start')} and {argument('end')}"
    first, last = timeline.period
    check_size(f"{cells.source}, from {first} to {last},", *shape, remedy)
    step = timeline.step_of[entries.times.cells.codes]
    counts = (step >= 0) & (entries.units >= 0)
    if not counts.any():
        raise InputError(f"{cells.source} has only blanks for demand from {first} to {last}")
    units = entries.units[counts]
    # Summed as floats first, since int64 would wrap.
    if (total := units.sum(dtype=np.float64)) > MAX_UNITS:
        row, column = np.unravel_index(np.where(counts, entries.units, 0).argmax(), counts.shape)
        raise cells.error_at(
            int(row),
            int(column),
            f"{entries.units[row, column]} helps take the total demand to {total:.3g}, above the "
            f"limit of {MAX_UNITS:.0e}; count in larger units",
        )
    # check_size has shown that this fits in int32.
    places = (step * np.int32(shape[1]) + entries.site.astype(np.int32))[counts]
    demand, given = np.zeros(shape, np.int64), np.zeros(shape, np.bool_)
    np.add.at(demand.reshape(-1), places, units)
    given.reshape(-1)[places] = True
    above = (demand > sites.demand_bound) & (sites.demand_bound >= 0)
    if above.any():
        at_step, at_site = divmod(int(above.argmax()), shape[1])
        rows, columns = np.nonzero(counts & (step == at_step) & (entries.site == at_site))
        added = f" (the sum of rows {listed(cells.rows[rows].tolist())})" if len(rows) > 1 else ""
        raise cells.error_at(
            rows[0],
            columns[0],
            f"demand of {demand[at_step, at_site]}{added} at {shown(sites.cells[at_site])} is "
            f"above its demand_bound of {sites.demand_bound[at_site]} in {sites.source}, row "
            f"{sites.rows[at_site]}; raise the bound, or leave it blank",
        )
    outside = int((step < 0).sum())
    blanks = (len(step) - outside) * counts.shape[1] - len(units)
    return Demand(demand, given, len(units), blanks, outside)


def _entries(
    table: Sheet, found: layout.Layout, sites: Sites, date_order: str | None, decimal: str | None
) -> Entries:
    grid = table.load(layout.columns_to_load(table, found)).mapped(without_clock, *found.time)
    notes = list(table.notes)
    grid = data_rows(grid, [*found.time, *found.site, *found.demand], notes)
    time_at = layout.choose_time(grid, found.time)
    site_at = [layout.choose_site(grid, found.site, sites)] if found.site else []
    demand_at = [layout.choose_demand(grid, found.demand)] if found.site else found.demand
    used = {time_at, *site_at, *demand_at}

    totals = _totals_rows(grid, time_at, site_at, sites)
    if sites.dropped:
        _check_totals(grid, time_at, site_at, demand_at, sites)
    grid = without_totals(grid, totals, notes)
    if site_at:
        names = grid.columns(*site_at)
        site = sites.index(names)[names.codes]
        time, name, amount = (grid.columns(at).title() for at in (time_at, *site_at, *demand_at))
        columns = f"long; time in {time}, site in {name}, demand in {amount}"
    else:
        layout.check_other_columns(grid, time_at, demand_at, sites)
        site = np.array([[sites.find(grid.headers[at]) for at in demand_at]], np.int64)
        time = grid.columns(time_at).title()
        columns = f"wide; time in {time}, then {counted(len(demand_at), 'site column')}"
    times = read_times(grid.columns(time_at), date_order)
    if times.unit == "step":
        layout.check_cycles(grid, time_at, times.values[times.cells.codes[:, 0]])
    notes += filter(None, [times.note])
    cells = grid.columns(*demand_at)
    units = read_units(cells, decimal, notes)
    if unused := [at for at, name in enumerate(table.headers) if name and at not in used]:
        _check_subtotals(table, unused, times, site[:, 0])
        notes.append(f"columns not used: {listed(table.headers[at] for at in unused)}")
    return Entries(cells, units, times, site, columns, notes)


def _totals_rows(grid: Grid, time_at: int, site_at: list[int], sites: Sites) -> Flags:
    times = grid.columns(time_at)
    totals = times.where(mentions_total)[:, 0]
    if site_at:
        totals |= grid.columns(*site_at).where(sites.is_total)[:, 0]
    if "" in times.values:
        # The label may stand in another column, with no date beside it.
        undated = times.where(lambda cell: cell == "")[:, 0]
        labels = grid.without(~undated).where(lambda c: sites.find(c) is None and names_total(c))
        totals[undated] |= labels.any(axis=1)
    return totals


def _check_subtotals(table: Sheet, unused: list[int], times: Times, site: Units) -> None:
    """Where rows of one time and site add up, one of them may be the total of the others."""
    step = np.unique(times.values, return_inverse=True)[1][times.cells.codes[:, 0]]
    place = step * (site.max() + 1) + site
    if pd.Index(place).is_unique:
        return
    others = table.load(unused, only=LABELS)
    others = others.without(~np.isin(others.rows, times.cells.rows))
    labelled = others.where(lambda cell: cell != "")
    # A column that says "All" in every row totals nothing, so each column is judged alone.
    for column in np.flatnonzero(labelled.any(axis=0)).tolist():
        rows = labelled[:, column]
        if (twice := rows & np.isin(place, place[~rows])).any():
            row = int(twice.argmax())
            raise others.error_at(
                row,
                column,
                f"{shown(others.values[others.codes[row, column]])} looks like the total of other "
                "rows of the same time and site; remove such rows, or this column if they are not",
            )


def _check_totals(
    grid: Grid, time_at: int, site_at: list[int], demand_at: list[int], sites: Sites
) -> None:
    """A "total" with a cost, a capacity and less demand than the other sites is a site."""
    grid = grid.without(grid.columns(time_at).where(lambda c: c == "" or mentions_total(c))[:, 0])

    def amounts(*positions: int) -> Floats:
        cells = grid.columns(*positions)
        sizes = [max(readings(cell).values(), default=0) for cell in cells.values]
        return np.array(sizes, np.float64)[cells.codes]

    real = amounts(*demand_at)
    if site_at:
        names = grid.columns(*site_at)
        claimed = {
            name: real[names.codes == code].sum()
            for code, name in enumerate(names.values)
            if name_key(name) in sites.dropped
        }
        real = real[~names.where(sites.is_total)]
    else:
        claimed = {
            name: amounts(at).sum()
            for at, name in grid.headers.items()
            if name_key(name) in sites.dropped
        }
    for name, total in claimed.items():
        if total and total != real.sum():
            raise InputError(
                f"{grid.source}: {shown(name)} is named like a total, but it has a row in "
                f"{sites.source} and its demand is not the sum of the other sites'; rename it in "
                "both tables if it is a site, or remove it if it is not"
            )
