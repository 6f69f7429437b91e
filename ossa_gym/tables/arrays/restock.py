"""The restock table: what reaches the hub at each step of the demand's period."""

from functools import partial

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.types import Flags, Units
from ossa_gym.tables.arrays.demand import Demand
from ossa_gym.tables.arrays.repeated_rows import settle_repeats
from ossa_gym.tables.arrays.sums import Placed, add_up
from ossa_gym.tables.arrays.suspicions import look_like_running_totals
from ossa_gym.tables.cells.filters import Wanted, one_of_these, wanted_values
from ossa_gym.tables.cells.rows import short_row
from ossa_gym.tables.columns.header_row import restock_score
from ossa_gym.tables.columns.records import Records, read_records
from ossa_gym.tables.columns.shapes import restock_candidates
from ossa_gym.tables.columns.survey import Survey
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.files.sources import Files
from ossa_gym.tables.messages import OptionsNeededError, Remarks, counted, listed
from ossa_gym.tables.options import Options, Source, texts
from ossa_gym.tables.spelling.headers import hints_at, matching
from ossa_gym.tables.spelling.names import NO_SITES, SiteNames, names_total
from ossa_gym.tables.spelling.numerals import is_number, sizes_of
from ossa_gym.tables.values.times import Times, read_times


def read_restock(
    files: Files, source: Source, demand: Demand, options: Options
) -> tuple[Units, str, Remarks]:
    """Each step's delivery, its origin and the remarks. Options about cells apply here too."""
    score = partial(restock_score, sites=demand.sites)
    sheet = files.open(source, "restock", score, options.get("encoding"), None)
    remarks, wanted = Remarks(list(sheet.notes)), wanted_values(sheet, options, required=False)
    records = _records(sheet, wanted, options, remarks)
    times = _times(records, demand, options, remarks)
    moment, edges = times.values[records.times.codes], demand.timeline.edges
    step = (np.searchsorted(edges, moment, "right") - 1).astype(np.int32)
    kept, by_site = _rows_kept(sheet, records, demand.sites, options, remarks)
    placed = Placed(records.amounts, step, kept.astype(np.int32) - 1, len(edges) - 1, 1)
    _report_outside(placed, demand, remarks)
    # What is sent to several sites, or at several hours of a day, all comes out of one hub.
    meant = [*wanted, *by_site, *records.time_columns]
    settle_repeats(sheet, records, placed, moment, meant, options, remarks)
    sums = add_up(placed, options, remarks)
    remarks.suspicions.extend(filter(None, [short_row(sheet, placed.cells, placed.in_use)]))
    if not sums.units.any():
        first, last = demand.timeline.period
        raise InputError(
            f"{sheet.source} has no delivery in the demand's period, from {first} to {last}; check "
            f"its times and quantities, {argument('start')} and {argument('end')}"
        )
    named_so = hints_at(next(iter(records.amounts.headers.values())), "running")
    likely = options.get("cumulative", named_so)
    if likely and look_like_running_totals(sums.units, sums.given, named_so):
        remarks.suspicions.append(
            f"{sheet.source}: the quantities look like running totals, but each was read as one "
            "delivery. If they are running totals, give their differences"
        )
    return sums.units[:, 0], f"{sheet.source} ({records.summary})", remarks


def _records(sheet: Sheet, wanted: Wanted, options: Options, remarks: Remarks) -> Records:
    stated = {"restock": name} if (name := options.get("restock_column")) else {}
    if (time := options.get("time_column")) and matching(sheet.headers, time):
        stated["time"] = time
    try:
        found = restock_candidates(Survey(sheet, NO_SITES, stated, wanted))
        return read_records(sheet, found, NO_SITES, wanted, "restock", remarks)
    except InputError as error:
        # That option belongs to the demand table, so it cannot be suggested for this one.
        problem, option, _ = str(error).partition(argument("time_column"))
        if not option:
            raise
        raise InputError(
            f"{problem.rpartition(';')[0]}; give it one column of times, and name that 'date'"
        ) from None


def _times(records: Records, demand: Demand, options: Options, remarks: Remarks) -> Times:
    try:
        times = read_times(records.times, options.get("date_order"))
    except OptionsNeededError:
        if demand.times.order is None:
            raise
        times = read_times(records.times, demand.times.order)
    if (times.unit == "step") != (not demand.timeline.length):
        kinds = ("step numbers", "dates") if times.unit == "step" else ("dates", "step numbers")
        raise InputError(
            f"{records.times.source} has {kinds[0]}, but {demand.source} has {kinds[1]}; write "
            "the times of both tables in one way"
        )
    remarks.notes.extend(filter(None, [times.note]))
    if times.unit not in ("step", "day"):
        remarks.notes.append(f"each {times.unit}'s delivery arrives on its first day")
    return times


def _rows_kept(
    sheet: Sheet, records: Records, sites: SiteNames, options: Options, remarks: Remarks
) -> tuple[Flags, list[int]]:
    """The rows that count, and any columns of sites. These lose the same sites as the demand."""
    rows, by_site = records.amounts.rows, []
    kept = np.ones((len(rows), 1), np.bool_)
    is_left_out = one_of_these(filter(None, texts(options, "leave_out")))
    unused = {at: name for at, name in enumerate(sheet.headers) if name and at not in records.used}
    for at, name in unused.items():
        names = sheet.sample.columns(at).values
        is_text = hints_at(name, "site") or not any(map(is_number, names))
        if is_text and any(sites.has(cell) or is_left_out(cell) for cell in names):
            by_site.append(at)
            column = sheet.load([at]).only(rows)
            unlisted = column.where(lambda cell: not sites.has(cell))
            unwanted = True if options.get("only_listed") else column.where(names_total)
            kept &= ~(column.where(is_left_out) | (unlisted & unwanted))
    if not kept.any():
        raise InputError(f"{sheet.source} has no rows for the sites in use; check their names")
    if not kept.all():
        dropped = counted(int((~kept).sum()), "row")
        remarks.notes.append(f"left out {dropped} of totals, or of sites that are not in use")
    remarks.notes += [f"columns not used: {listed(unused.values())}"] * bool(unused)
    return kept, by_site


def _report_outside(placed: Placed, demand: Demand, remarks: Remarks) -> None:
    cells, (first, last) = placed.cells, demand.timeline.period
    sizes = sizes_of(cells) * (placed.site >= 0)
    for side, outside in (("before", placed.step < 0), ("after", placed.step >= placed.steps)):
        if count := np.count_nonzero(sizes * outside):
            advice = ". Add what was left of them to the first step's delivery" * (side == "before")
            remarks.suspicions.append(
                f"{cells.source}: left out {counted(int(count), 'row')} with "
                f"{(sizes * outside).sum():,.12g} units delivered {side} the period, outside "
                f"{first} to {last}{advice}"
            )
