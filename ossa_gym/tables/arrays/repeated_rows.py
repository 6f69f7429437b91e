"""Cells that share a time and a site. They are added up, and never in silence."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ossa_gym.errors import argument
from ossa_gym.model.types import Units
from ossa_gym.tables.arrays.sums import Placed
from ossa_gym.tables.columns import repeats
from ossa_gym.tables.columns.records import Records
from ossa_gym.tables.columns.repeats import count, split
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.grid import Grid, is_blank
from ossa_gym.tables.messages import Remarks, counted, listed
from ossa_gym.tables.options import Options
from ossa_gym.tables.spelling.dates import looks_like_date, seconds_of
from ossa_gym.tables.values.counts import blanks

_DAY = 86_400
_MOST_CELLS = 2_000_000
"""The repeats of a large table are judged by about this many of their cells."""


def settle_repeats(
    sheet: Sheet,
    records: Records,
    placed: Placed,
    moment: Units,
    meant: Collection[int],
    options: Options,
    remarks: Remarks,
    series: Units | None = None,
) -> Placed:
    """Warn once of what is added up, and take rows that were pasted twice out of use.

    `moment` numbers each cell's time. Rows that differ in the `meant` columns are meant to be
    added. So are the cells of one `series` of running totals, of which only the last counts.
    """
    cells = placed.cells
    taken = placed.in_use & ~blanks(cells, options)[cells.codes]
    places = np.broadcast_to(moment * placed.sites + placed.site, taken.shape)
    if series is not None:
        pairs = np.c_[places[taken], np.broadcast_to(series, taken.shape)[taken]]
        taken[taken.copy()] = ~pd.DataFrame(pairs).duplicated().to_numpy()
    ordered = places[taken]
    ordered.sort()
    if not len(extra := ordered[1:][ordered[1:] == ordered[:-1]]):
        return placed
    stride = 1 + min(len(cells.rows), 2 * len(extra)) * len(sheet.headers) // _MOST_CELLS
    rows = (taken & np.isin(places, pd.unique(extra)[::stride])).any(axis=1)
    grid, place = sheet.rows(cells.rows[rows]), places[rows, 0]
    unused = [at for at, name in grid.headers.items() if name != "" and at not in records.used]
    repeats.check_subtotals(grid.columns(*unused), place)
    # With a stated step, the times of day within it are meant to be added.
    meant = [*meant, *records.time_columns * ("step_length" in options)]
    group, parts = split(grid, meant, place), count(grid, *meant, group=place)
    if options.get("add_up") or count(grid, group=place) < parts == len(place):
        return placed
    copies = pd.Index(split(grid, [*records.used, *unused])).duplicated()
    if not copies.any() or copies.sum() < len(place) - parts:
        wide = f". Each of {listed(records.names.values)} was taken as a site"
        problem = _added(grid, unused, group, len(extra), int(copies.sum()))
        remarks.suspicions.append(problem + wide * (records.shape == "wide"))
        return placed
    # A log may well repeat a row by chance. A table of varied counts at most steps does not.
    is_full = 2 * (len(ordered) - len(extra)) > placed.steps * placed.sites
    once = stride == 1 and is_full and len(cells.values) > 3 and records.names.values != [""]
    original = grid.rows[np.argmax(group == group[copies.argmax()])]
    remarks.suspicions.append(
        f"{grid.source}: row {grid.rows[copies.argmax()]} repeats row {original} in every cell, "
        f"and the table has {counted(int(copies.sum()), 'such repeat')}. Each was "
        f"{'left out' if once else 'added to its first row'}. Remove them if they were pasted "
        f"twice, or use {argument('add_up', True)} if they are meant to be added"
    )
    dropped = np.isin(cells.rows, grid.rows[copies & once])
    return replace(placed, site=np.where(dropped[:, None], np.int32(-1), placed.site))


def running_totals(
    sheet: Sheet, records: Records, placed: Placed, moment: Units
) -> tuple[Units, Units]:
    """Order the cells in time, and number the running total that each belongs to."""
    rows = records.amounts.rows
    series = site = np.broadcast_to(placed.site[:, 0].astype(np.int64) + 1, len(rows))
    if records.shape == "across" and not records.time_columns:
        series = np.arange(len(rows))
    elif pd.Index(moment[:, 0] * (placed.sites + 1) + site).has_duplicates:
        if records.shape != "across" and len(records.time_columns) == 1:
            # The time of day was dropped when the dates were read.
            stamps = sheet.load(records.time_columns).only(rows)
            seconds = np.array([min(seconds_of(cell), _DAY - 1) for cell in stamps.values])
            moment = moment * _DAY + seconds[stamps.codes]
        unused = [at for at, name in enumerate(sheet.headers) if name and at not in records.used]
        if kinds := [at for at in unused if repeats.names_kinds(sheet.sample.columns(at))]:
            series = repeats.series_of(sheet.load(kinds).only(rows), moment[:, 0], site)
    return moment, series[:, None] * placed.sites + placed.site


def _added(grid: Grid, unused: list[int], group: Units, extra: int, copies: int) -> str:
    """Say what was added up, with the column that tells the rows apart best."""
    across, remedy = "", f"keep one kind of row with {argument('where')}"
    if (at := repeats.best_telling(grid.columns(*unused), group)) is not None:
        column, header = grid.columns(at), str(grid.headers[at])
        across = f" across the values of {column.title()} ({listed(column.values, 6)})"
        example = next(cell for cell in column.values if not is_blank(cell))
        remedy = f"keep one of them, as in {argument('where', {header: example})}"
        if looks_like_date(example):
            remedy += f", or take them as the times with {argument('time_column', header)}"
    exact = f", {copies:,} of them equal to an earlier row in every cell" * bool(copies)
    return (
        f"{grid.source}: rows of one time and site were added up{across}. The table has "
        f"{counted(extra, 'repeat')}{exact}, from row {grid.rows[0]} on. If they belong together, "
        f"say so with {argument('add_up', True)}; otherwise {remedy}"
    )
