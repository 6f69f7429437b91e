"""The restock table: what reaches the hub at each step of the demand's period."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.types import Units
from ossa_gym.tables.arrays.demand import Demand
from ossa_gym.tables.arrays.sums import Placed, add_up
from ossa_gym.tables.arrays.suspicions import look_like_running_totals
from ossa_gym.tables.cells.filters import Wanted, one_of_these, wanted_values
from ossa_gym.tables.columns import repeats
from ossa_gym.tables.columns.contents import Contents
from ossa_gym.tables.columns.header_row import restock_score
from ossa_gym.tables.columns.records import Records, read_records
from ossa_gym.tables.columns.shapes import restock_candidates
from ossa_gym.tables.columns.survey import Survey
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.files.sources import opened
from ossa_gym.tables.messages import OptionsNeededError, Remarks, counted, listed
from ossa_gym.tables.options import Options, Source, texts
from ossa_gym.tables.spelling.headers import hints_at, matching
from ossa_gym.tables.spelling.names import NO_SITES, SiteNames, names_total
from ossa_gym.tables.spelling.numerals import size_of
from ossa_gym.tables.values.times import Times, read_times


@dataclass(frozen=True, eq=False)
class Restock:
    """The deliveries of the period in use, and how they were read."""

    source: str
    columns: str  # which column is which, in words
    units: Units  # (steps,)
    remarks: Remarks


def read_restock(source: Source, demand: Demand, options: Options) -> Restock:
    """Read a table of time and quantity. Options about cells apply as they do to the demand."""
    score = partial(restock_score, sites=demand.sites)
    with opened(source, "restock", score, options.get("encoding")) as sheet:
        remarks, wanted = Remarks(list(sheet.notes)), wanted_values(sheet, options, required=False)
        records = _records(sheet, wanted, options, remarks)
        times = _times(records, demand, options, remarks)
        edges, steps = demand.timeline.edges, demand.timeline.steps
        step = (np.searchsorted(edges, times.values, "right") - 1).astype(np.int32)
        kept = _rows_kept(sheet, records, times, wanted, demand.sites, options, remarks)
    placed = Placed(records.amounts, step[records.times.codes], kept.astype(np.int32) - 1, steps, 1)
    _report_outside(placed, demand, remarks)
    sums = add_up(placed, options, remarks.notes)
    if not sums.units.any():
        raise _none_in_period(sheet.source, demand)
    named_so = hints_at(next(iter(records.amounts.headers.values())), "running")
    likely = options.get("cumulative", named_so)
    if likely and look_like_running_totals(sums.units, sums.given, named_so):
        remarks.suspicions.append(
            f"{sheet.source}: the quantities look like running totals, but each was read as one "
            "delivery. If they are running totals, give their differences"
        )
    return Restock(sheet.source, records.summary, sums.units[:, 0], remarks)


def _records(sheet: Sheet, wanted: Wanted, options: Options, remarks: Remarks) -> Records:
    stated = {"restock": options.get("restock_column"), "time": options.get("time_column")}
    if not matching(sheet.headers, stated["time"] or "?"):
        del stated["time"]
    try:
        survey = Survey(sheet, NO_SITES, {k: v for k, v in stated.items() if v}, wanted)
        return read_records(sheet, restock_candidates(survey), NO_SITES, wanted, "restock", remarks)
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
        if demand.date_order is None:
            raise
        times = read_times(records.times, demand.date_order)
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
    sheet: Sheet,
    records: Records,
    times: Times,
    wanted: Wanted,
    sites: SiteNames,
    options: Options,
    remarks: Remarks,
) -> np.ndarray:
    """Flag the rows that count. A table split by site loses the same sites as the demand."""
    rows = records.amounts.rows
    kept = np.ones((len(rows), 1), np.bool_)
    if (others := repeats.other_columns(sheet, records, names_too=True)) is None:
        return kept
    is_left_out = one_of_these(filter(None, texts(options, "leave_out")))
    for at in others.headers:
        column = others.columns(at)
        is_text = Contents(sheet.head).kind(at) == "text" or hints_at(others.headers[at], "site")
        if is_text and any(sites.has(cell) or is_left_out(cell) for cell in column.values):
            unlisted = column.where(lambda cell: not sites.has(cell))
            kept &= ~(column.where(is_left_out) | (unlisted & column.where(names_total)))
            if options.get("only_listed"):
                kept &= ~unlisted
    if not kept.any():
        raise InputError(f"{sheet.source} has no rows for the sites in use; check their names")
    if not kept.all():
        dropped = counted(int((~kept).sum()), "row")
        remarks.notes.append(f"left out {dropped} of totals, or of sites that are not in use")
    others = others.without(~kept[:, 0])
    place = np.broadcast_to(times.values[records.times.codes[:, 0]], len(rows))[kept[:, 0]]
    repeats.check_subtotals(others, place)
    # Deliveries from several suppliers do add up, so only a column of products is suspect.
    skipped = [at for at, name in others.headers.items() if not hints_at(name, "kind")]
    products = [at for at in others.headers if at not in skipped]
    if products:
        no_sites = np.zeros_like(place)
        remarks.suspicions += repeats.mixtures(others.columns(*products), place, no_sites, wanted)
    remarks.notes.append(f"columns not used: {listed(others.headers.values())}")
    return kept


def _none_in_period(source: str, demand: Demand) -> InputError:
    first, last = demand.timeline.period
    return InputError(
        f"{source} has no delivery in the demand's period, from {first} to {last}; check its "
        f"times and quantities, {argument('start')} and {argument('end')}"
    )


def _report_outside(placed: Placed, demand: Demand, remarks: Remarks) -> None:
    cells, (first, last) = placed.cells, demand.timeline.period
    sizes = np.array([*map(size_of, cells.values)])[cells.codes] * (placed.site >= 0)
    for side, outside in (("before", placed.step < 0), ("after", placed.step >= placed.steps)):
        if count := np.count_nonzero(sizes * outside):
            advice = ". Add what was left of them to the first step's delivery" * (side == "before")
            remarks.suspicions.append(
                f"{cells.source}: left out {counted(int(count), 'row')} with "
                f"{(sizes * outside).sum():,.12g} units delivered {side} the period, outside "
                f"{first} to {last}{advice}"
            )
