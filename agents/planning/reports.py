"""The sites' reports, from their table to a matrix of periods and sites for each product."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from agents.planning.cells import Names, read_figures, read_names
from agents.planning.options import Reading
from agents.planning.periods import Periods, periods_of
from agents.planning.rows import FIGURES, Rows, read_rows
from ossa_gym.errors import InputError, argument
from ossa_gym.model.limits import check_size
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.tables.cells.filters import new_names
from ossa_gym.tables.grid import Cell, Grid, is_blank, name_key
from ossa_gym.tables.messages import OptionsNeededError, Remarks, counted, whole_name
from ossa_gym.tables.options import Source
from ossa_gym.tables.spelling.names import SiteNames, suggestion
from ossa_gym.tables.values.timeline import Timeline, make_timeline
from ossa_gym.tables.values.times import Times, check_cycles, read_times


@dataclass(frozen=True, eq=False)
class ProductReports:
    """One product's reports, from its first period to its latest. NaN was not reported."""

    product: Cell | None  # None if the reports name no product
    sites: list[Cell]
    periods: Periods
    used: Floats  # (periods, sites), like all the figures
    stock: Floats
    on_the_road: Floats
    stockout_days: Floats
    received: Floats
    adjustment: Floats

    @property
    def filed(self) -> Flags:
        """Flag the periods and sites that have a report."""
        return np.asarray(~(np.isnan(self.used) & np.isnan(self.stock)))


@dataclass(frozen=True, eq=False)
class Reports:
    """All the reports, with one entry a row."""

    source: str
    sites: Names
    products: Names | None
    timeline: Timeline
    date_order: str | None
    periods: Periods
    step: Units  # (rows,)
    figures: dict[str, Floats]  # by role, each (rows,)

    def by_product(self, all_sites: bool) -> Iterator[ProductReports]:
        """Each product's reports. Its sites are those that report it, unless all are wanted.

        Nothing in them depends on the other products, so each has its own latest period.
        """
        of_row = np.zeros_like(self.step) if self.products is None else self.products.of_row
        order = np.argsort(of_row, kind="stable")
        for index, rows in enumerate(np.split(order, np.cumsum(np.bincount(of_row))[:-1])):
            step, site = self.step[rows], self.sites.of_row[rows]
            sites = np.arange(len(self.sites.cells)) if all_sites else np.unique(site)
            first, stop = int(step.min()), int(step.max()) + 1
            places = step - first, np.searchsorted(sites, site)
            matrices = {role: np.full((stop - first, len(sites)), np.nan) for role in FIGURES}
            for role, figures in self.figures.items():
                matrices[role][places] = figures[rows]
            yield ProductReports(
                None if self.products is None else self.products.cells[index],
                [self.sites.cells[site] for site in sites.tolist()],
                self.periods.between(first, stop),
                **matrices,
            )


def read_reports(
    source: Source,
    sites: SiteNames,
    products: SiteNames,
    reading: Reading,
    period_days: float | None,
    remarks: Remarks,
) -> Reports:
    """Read the reports. `sites` and `products` are the names that the other tables give."""
    options = reading.shared
    rows = read_rows(source, sites, products, reading, remarks)
    times = _times(rows.column("time"), options.get("date_order"))
    if times.unit == "step" and rows.cycles:
        check_cycles(times, rows.grid.columns(*rows.cycles))
    remarks.notes.extend(filter(None, [times.note]))
    timeline = make_timeline(
        times, options.get("step_length"), options.get("start"), options.get("end")
    )
    step = timeline.step_of[times.cells.codes[:, 0]].astype(np.int64)
    if (outside := (step < 0) | (step >= timeline.steps)).any():
        remarks.notes.append(f"left out {counted(int(outside.sum()), 'row')} of other periods")
        rows, step = Rows(rows.grid.without(outside), rows.positions, []), step[~outside]

    remedy = f"look for a mistyped date, or set {argument('start')} and {argument('end')}"
    site_names = _site_names(rows.column("site"), sites, new_names(options))
    check_size(rows.grid.source, timeline.steps, len(site_names.cells), remedy)
    figures = {
        role: read_figures(rows.column(role), options, remarks)
        for role in FIGURES
        if role in rows.positions
    }
    for role in ("used", "stock"):
        if np.isnan(figures[role]).all():
            raise InputError(
                f"{rows.grid.source}: {rows.column(role).title()} is blank throughout; fill it "
                f"in, or name another column with {argument(f'{role}_column')}"
            )
        if (figures[role] % 1 > 0).any():
            remarks.notes.append(f"the fractions in {rows.column(role).title()} were rounded")
    has_products = "product" in rows.positions
    reports = Reports(
        rows.grid.source,
        site_names,
        read_names(rows.column("product"), "product") if has_products else None,
        timeline,
        times.order,
        periods_of(timeline, times, period_days),
        step,
        figures,
    )
    _check_one_report_a_period(reports, rows.grid, "step_length" in options, remarks)
    return reports


def _times(column: Grid, date_order: str | None) -> Times:
    """Read the times. The first days of months that run over a New Year settle their own order."""
    try:
        return read_times(column, date_order)
    except OptionsNeededError:
        for times in (read_times(column, order) for order in ("dmy", "mdy")):
            days = [*map(date.fromordinal, times.values.tolist())]
            months = {12 * day.year + day.month for day in days}
            unbroken = max(months) - min(months) < len(months)
            if unbroken and {day.day for day in days} == {1} and len({d.year for d in days}) > 1:
                return times
        raise


def _site_names(column: Grid, listed: SiteNames, renamed: dict[str, Cell]) -> Names:
    """The reports' own names, or else those of the sites table, which must have them all."""
    if not listed.cells:
        if unknown := renamed.keys() - set(map(name_key, column.values)):
            raise InputError(
                f"{argument('rename')} names {whole_name(min(unknown))}, which is not a site in "
                f"{column.source}{suggestion(min(unknown), column.values)}"
            )
        return read_names(column.mapped(lambda cell: renamed.get(name_key(cell), cell)), "site")
    found = [listed.find(cell) for cell in column.values]
    for cell, site in zip(column.values, found, strict=True):
        if site is None:
            more = "" if is_blank(cell) else f", or drop it with {argument('only_listed', True)}"
            raise column.error(cell, listed.missing(cell) + more)
    return Names(listed.cells, np.array(found, np.int64)[column.codes[:, 0]])


def _check_one_report_a_period(
    reports: Reports, grid: Grid, length_stated: bool, remarks: Remarks
) -> None:
    """Refuse two reports for one period, and periods that are shorter than the reports'."""
    series = reports.sites.of_row
    if reports.products is not None:
        series = series + reports.products.of_row * len(reports.sites.cells)
    key = series * reports.timeline.steps + reports.step
    order = np.argsort(key, kind="stable")
    gaps = np.diff(key[order])
    if (repeats := np.flatnonzero(gaps == 0)).size:
        first, second = order[repeats[0] :][:2].tolist()
        raise _repeated(reports, grid, first, second, len(repeats))
    gaps = gaps[np.diff(series[order]) == 0]
    if not gaps.size or length_stated or 2 * np.count_nonzero(gaps == 1) >= gaps.size:
        return
    noun = reports.periods.noun
    problem = (
        f"{grid.source}: a period is read as one {noun}, but a site's reports are mostly "
        f"{np.median(gaps):g} {noun}s apart"
    )
    if reports.timeline.length == "1 day":
        raise InputError(
            f"{problem}; if another column names the period that a report covers, choose it with "
            f"{argument('time_column')}, or else give the length with {argument('step_length')}"
        )
    remarks.suspicions.append(
        f"{problem}. If a report covers more than one {noun}, the use is overstated; number the "
        "reports 1, 2, 3 and so on in the column of times"
    )


def _repeated(reports: Reports, grid: Grid, first: int, second: int, count: int) -> InputError:
    site = whole_name(reports.sites.cells[reports.sites.of_row[first]])
    if reports.products is None:
        what, remedy = site, f"if they are of two products, use {argument('product_column')}"
    else:
        product = whole_name(reports.products.cells[reports.products.of_row[first]])
        what, remedy = f"{site} and {product}", f"keep one kind of row with {argument('where')}"
    more = f" ({count:,} rows in all repeat another)" if count > 1 else ""
    return InputError(
        f"{grid.source}, rows {grid.rows[first]} and {grid.rows[second]}: there are two reports "
        f"for {what} in {reports.periods.names[reports.step[first]]}{more}; remove the duplicate "
        f"or, if they are of two sites, name the column that tells them apart with "
        f"{argument('site_column')}; {remedy}"
    )
