"""The demand table, from its file to one matrix of steps and sites."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.limits import check_size
from ossa_gym.tables.arrays import suspicions, unlisted
from ossa_gym.tables.arrays.repeated_rows import running_totals, settle_repeats
from ossa_gym.tables.arrays.respellings import suspect_respelling
from ossa_gym.tables.arrays.running_totals import differences
from ossa_gym.tables.arrays.sites import Sites
from ossa_gym.tables.arrays.sums import Placed, Sums, add_up
from ossa_gym.tables.cells.filters import new_names, wanted_values
from ossa_gym.tables.cells.rows import short_row
from ossa_gym.tables.columns.choice import unlike_counts
from ossa_gym.tables.columns.header_row import demand_score
from ossa_gym.tables.columns.records import Records, read_records
from ossa_gym.tables.columns.shapes import demand_candidates
from ossa_gym.tables.columns.survey import Survey
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.files.sources import Files
from ossa_gym.tables.messages import Remarks, listed, whole_name
from ossa_gym.tables.options import Options, Source
from ossa_gym.tables.spelling.headers import squashed
from ossa_gym.tables.spelling.names import NO_SITES, SiteNames
from ossa_gym.tables.values.timeline import Timeline, make_timeline
from ossa_gym.tables.values.times import Times, check_cycles, read_times


@dataclass(frozen=True, eq=False)
class Demand:
    """The demand of the period in use, and how it was read."""

    source: str
    columns: str  # which column is which, in words
    sites: SiteNames
    timeline: Timeline
    times: Times
    placed: Placed
    sums: Sums
    remarks: Remarks


def read_demand(files: Files, source: Source, sites: Sites | None, options: Options) -> Demand:
    """Read a table of any shape. Without `sites`, the sites are those that it names."""
    known = sites.known if sites else replace(NO_SITES, renamed=new_names(options))
    columns = {role: options.get(f"{role}_column") for role in ("time", "site", "demand")}
    stated = {role: str(name) for role, name in columns.items() if name is not None}
    score = partial(demand_score, sites=known, stated=stated)
    sheet = files.open(source, "demand", score, options.get("encoding"), options.get("sheet"))
    remarks, wanted = Remarks(list(sheet.notes)), wanted_values(sheet, options)
    found = demand_candidates(Survey(sheet, known, stated, wanted))
    records = read_records(sheet, found, known, wanted, "demand", remarks)
    left_out = sites.left_out if sites else []
    records = unlisted.without_unwanted(records, known, left_out, options, remarks)
    known = known if sites else unlisted.names_in(records, known)
    times = _times(sheet, records, options, remarks)
    timeline = make_timeline(
        times, options.get("step_length"), options.get("start"), options.get("end")
    )
    placed = _placed(sheet, records, timeline, known)
    moment = np.unique(times.values, return_inverse=True)[1][records.times.codes]
    if options.get("cumulative"):
        instant, series = running_totals(sheet, records, placed, moment)
        placed = settle_repeats(sheet, records, placed, moment, wanted, options, remarks, series)
        sums = differences(placed, instant, series, options, remarks)
    else:
        placed = settle_repeats(sheet, records, placed, moment, wanted, options, remarks)
        sums = add_up(placed, options, remarks)
    if not sums.entries:
        first, last = timeline.period
        raise InputError(f"{sheet.source} has only blanks for demand from {first} to {last}")
    remarks.suspicions.extend(filter(None, [short_row(sheet, placed.cells, placed.in_use)]))
    _suspect(records, known, sums, options, remarks)
    used = {*wanted, *records.used}
    if unused := [name for at, name in enumerate(sheet.headers) if name and at not in used]:
        remarks.notes.append(f"columns not used: {listed(unused)}")
    return Demand(sheet.source, records.summary, known, timeline, times, placed, sums, remarks)


def _times(sheet: Sheet, records: Records, options: Options, remarks: Remarks) -> Times:
    times = read_times(records.times, options.get("date_order"))
    cycles = [at for at, name in enumerate(sheet.headers) if squashed(name) in ("year", "month")]
    cycles = [at for at in cycles if at not in records.time_columns]
    if times.unit == "step" and cycles and records.shape != "across":
        check_cycles(times, sheet.load(cycles).only(records.times.rows))
    remarks.notes.extend(filter(None, [times.note]))
    return times


def _placed(sheet: Sheet, records: Records, timeline: Timeline, sites: SiteNames) -> Placed:
    first, last = timeline.period
    remedy = f"look for a mistyped date, or set {argument('start')} and {argument('end')}"
    check_size(f"{sheet.source}, from {first} to {last},", timeline.steps, len(sites.cells), remedy)
    step, site_of = timeline.step_of[records.times.codes], unlisted.site_indices(records, sites)
    in_period = (step >= 0) & (step < timeline.steps)
    unlisted.refuse_unlisted(records, sites, site_of, in_period, sheet.code_page)
    site = site_of[records.names.codes]
    return Placed(records.amounts, step, site, timeline.steps, len(sites.cells))


def _suspect(
    records: Records, sites: SiteNames, sums: Sums, options: Options, remarks: Remarks
) -> None:
    """Warn of each sign of a misreading that no option has settled."""
    cells = records.amounts
    if records.shape == "long" and "demand_column" not in options and unlike_counts(cells):
        remarks.suspicions.append(
            f"{cells.source}: {cells.title()} was read as the demand, but it looks like ids or "
            f"rates. Name the column of units with {argument('demand_column')}"
        )
    if "cumulative" not in options:
        suspicions.suspect_running_totals(records, sums, remarks)
    suspicions.suspect_total(cells.source, sites, sums, remarks)
    if respelled := suspect_respelling(sites, sums.given, "absent" in options):
        remarks.suspicions.append(f"{cells.source}: {respelled}")
    if "absent" not in options:
        suspicions.suspect_gaps(cells.source, sums, remarks)


def check_bounds(demand: Demand, sites: Sites) -> None:
    """Refuse demand above a bound that the sites table states."""
    placed, units = demand.placed, demand.sums.units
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
