"""The demand table, from its file to one matrix of steps and sites."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.limits import check_size
from ossa_gym.model.types import Units
from ossa_gym.tables.arrays import unlisted
from ossa_gym.tables.arrays.repeated_rows import RepeatedRows
from ossa_gym.tables.arrays.running_totals import differences
from ossa_gym.tables.arrays.sites import Sites
from ossa_gym.tables.arrays.sums import Placed, Sums, add_up
from ossa_gym.tables.arrays.suspicions import suspect_running_totals, suspect_total
from ossa_gym.tables.cells.filters import Wanted, wanted_values
from ossa_gym.tables.columns.header_row import demand_score
from ossa_gym.tables.columns.records import Records, read_records
from ossa_gym.tables.columns.shapes import demand_candidates
from ossa_gym.tables.columns.survey import Survey
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.files.sources import opened
from ossa_gym.tables.messages import Remarks, counted, listed, whole_name
from ossa_gym.tables.options import Options, Source
from ossa_gym.tables.spelling.names import NO_NAME, NO_SITES, SiteNames
from ossa_gym.tables.values.timeline import Timeline, make_timeline
from ossa_gym.tables.values.times import Times, check_cycles, read_times


@dataclass(frozen=True, eq=False)
class Demand:
    """The demand of the period in use, and how it was read."""

    source: str
    columns: str  # which column is which, in words
    sites: SiteNames
    timeline: Timeline
    date_order: str | None  # the order of day, month and year, if the dates depend on it
    sums: Sums
    outside: str  # what lies outside the period, such as "3 rows"; empty if nothing does
    remarks: Remarks


def read_demand(source: Source, sites: Sites | None, options: Options) -> Demand:
    """Read a table of any shape. Without `sites`, the sites are those that it names."""
    known = sites.known if sites else NO_SITES
    columns = {role: options.get(f"{role}_column") for role in ("time", "site", "demand")}
    stated = {role: str(name) for role, name in columns.items() if name is not None}
    score = partial(demand_score, sites=known, stated=stated)
    with opened(source, "demand", score, options.get("encoding"), options.get("sheet")) as sheet:
        remarks, wanted = Remarks(list(sheet.notes)), wanted_values(sheet, options)
        found = demand_candidates(Survey(sheet, known, stated, wanted))
        records = read_records(sheet, found, known, wanted, "demand", remarks)
        left_out = sites.left_out if sites else []
        records = unlisted.without_unwanted(records, known, left_out, options, remarks)
        known = known if sites else unlisted.names_in(records)
        times = _times(records, options, remarks)
        timeline = make_timeline(
            times, options.get("step_length"), options.get("start"), options.get("end")
        )
        placed = _placed(sheet, records, timeline, known)
        sums = _sums(sheet, records, times, placed, wanted, options, remarks)
    if not sums.entries:
        first, last = timeline.period
        raise InputError(f"{sheet.source} has only blanks for demand from {first} to {last}")
    if sites:
        _check_bounds(placed, sums.units, sites)
    if "cumulative" not in options:
        suspect_running_totals(records, sums, remarks)
    suspect_total(records.amounts.source, known, sums, remarks)
    headers = enumerate(sheet.headers)
    if unused := [
        name for at, name in headers if name and at not in {*wanted} and at not in records.used
    ]:
        remarks.notes.append(f"columns not used: {listed(unused)}")
    count = int(((placed.step < 0) | (placed.step >= placed.steps)).sum())
    noun = "row" if records.shape != "across" else "cell" if records.time_columns else "column"
    outside = counted(count, noun) if count else ""
    source_name = records.amounts.source
    return Demand(
        source_name, records.summary, known, timeline, times.order, sums, outside, remarks
    )


def _times(records: Records, options: Options, remarks: Remarks) -> Times:
    if records.shape == "long" and "" in records.times.values and "" in records.names.values:
        bare = records.times.where(lambda c: c == "") & records.names.where(lambda c: c == "")
        if bare.any():
            raise records.names.error("", NO_NAME, bare)
    times = read_times(records.times, options.get("date_order"))
    if times.unit == "step" and records.cycles:
        check_cycles(times, records.cycles)
    remarks.notes.extend(filter(None, [times.note]))
    return times


def _placed(sheet: Sheet, records: Records, timeline: Timeline, sites: SiteNames) -> Placed:
    first, last = timeline.period
    remedy = f"look for a mistyped date, or set {argument('start')} and {argument('end')}"
    check_size(f"{sheet.source}, from {first} to {last},", timeline.steps, len(sites.cells), remedy)
    step, site_of = timeline.step_of[records.times.codes], unlisted.site_indices(records, sites)
    in_period = (step >= 0) & (step < timeline.steps)
    unlisted.refuse_unlisted(records, sites, site_of, step, in_period, sheet.code_page)
    site = site_of[records.names.codes]
    return Placed(records.amounts, step, site, timeline.steps, len(sites.cells))


def _sums(
    sheet: Sheet,
    records: Records,
    times: Times,
    placed: Placed,
    wanted: Wanted,
    options: Options,
    remarks: Remarks,
) -> Sums:
    """Add up the cells or their differences, and look into rows that share a time and a site."""
    coarse = times.unit != "day" and "time_column" not in options
    if options.get("cumulative"):
        rows = RepeatedRows(sheet, records, times, placed, cumulative=True)
        remarks.suspicions += rows.suspicions(wanted, coarse)
        return differences(placed, *rows.running_totals(), options, remarks)
    sums = add_up(placed, options, remarks.notes)
    has_others = any(name and at not in records.used for at, name in enumerate(sheet.headers))
    if has_others and sums.entries > np.count_nonzero(sums.given):
        rows = RepeatedRows(sheet, records, times, placed, cumulative=False)
        remarks.suspicions += rows.suspicions(wanted, coarse)
    return sums


def _check_bounds(placed: Placed, units: Units, sites: Sites) -> None:
    above = (units > sites.demand_bound) & (sites.demand_bound >= 0)
    if not above.any():
        return
    step, site = divmod(int(above.argmax()), placed.sites)
    cells = placed.cells
    here = (placed.step == step) & (placed.site == site) & cells.where(lambda cell: cell != "")
    rows, columns = np.nonzero(here)
    added = f" (the sum of rows {listed(cells.rows[rows].tolist())})" if len(rows) > 1 else ""
    raise cells.error_at(
        rows[0],
        columns[0],
        f"demand of {units[step, site]}{added} at {whole_name(sites.known.cells[site])} is above "
        f"its demand_bound of {sites.demand_bound[site]} in {sites.known.source}, row "
        f"{sites.rows[site]}; raise the bound, or leave it blank",
    )
