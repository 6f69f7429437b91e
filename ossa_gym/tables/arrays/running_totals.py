"""Turn running totals into the demand of each step."""

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.limits import check_size
from ossa_gym.model.types import Flags, Units
from ossa_gym.tables.arrays.sums import Placed, Sums, check_total, settled, summed
from ossa_gym.tables.grid import Grid
from ossa_gym.tables.messages import OptionsNeededError, Remarks, shown
from ossa_gym.tables.options import Options
from ossa_gym.tables.values.counts import blanks, read_counts


def differences(
    placed: Placed, moment: Units, series: Units, options: Options, remarks: Remarks
) -> Sums:
    """Take the differences within each series, and add them up by step and site.

    A series is one running total: a site's, or that of one product at a site. `series` numbers
    them and `moment` orders their cells in time. Both broadcast against the cells.
    """
    cells = placed.cells

    def of(array: np.ndarray, index: Units) -> np.ndarray:
        return np.asarray(np.broadcast_to(array, cells.codes.shape).ravel()[index])

    filled = ~blanks(cells, options)[cells.codes]
    index = np.flatnonzero(filled & (placed.step < placed.steps) & (placed.site >= 0))
    index = index[np.lexsort((of(moment, index), of(series, index)))]
    needed = np.zeros(cells.codes.shape, np.bool_)
    needed.reshape(-1)[index] = _needed(of(series, index), of(placed.step, index))
    counts = read_counts(cells, needed, options, "negative" in options, remarks.notes)
    # Only a correction that is carried forward reaches further back than the last total.
    carry = options.get("negative") == "carry"
    index = index[counts.valid[of(cells.codes, index)] if carry else of(needed, index)]

    totals, step = counts.parts[of(cells.codes, index)], of(placed.step, index)
    if counts.parts_in_unit > 1:
        remarks.notes.append("the running totals were rounded, with halves rounded up")
        totals = (totals + counts.parts_in_unit // 2) // counts.parts_in_unit
    first = np.diff(of(series, index), prepend=-1) != 0
    change = np.where(first, totals, np.diff(totals, prepend=0))
    twice = ~first & (np.diff(of(moment, index), prepend=0) == 0) & (change != 0) & (step >= 0)
    if twice.any():
        row = cells.rows[index[twice.argmax() - 1] // len(cells.headers)]
        raise cells.error_at(
            *divmod(int(index[twice.argmax()]), len(cells.headers)),
            f"this running total differs from the one in row {row} for the same time and site; "
            f"remove one, or keep one kind of row with {argument('where')}",
        )
    taken = np.zeros(cells.codes.shape, np.bool_)
    taken.reshape(-1)[index] = True
    check_total(cells, taken, change[np.argsort(index)] if change.any() else change)

    before = max(0, -int(step.min(initial=0))) if carry else 0
    check_size(cells.source, before + placed.steps, placed.sites)
    kept = step >= -before
    places = (step.astype(np.int64) + before) * placed.sites + of(placed.site, index)
    sums, given = summed(places[kept], change[kept], (before + placed.steps, placed.sites))
    if "negative" not in options and (sums < 0).any():
        fall = int((kept & (change < 0) & (sums.reshape(-1)[places * kept] < 0)).argmax())
        raise OptionsNeededError(
            f"{_fall(cells, index[fall - 1], index[fall])}; use {argument('negative', 'zero')} to "
            f"count a fall as zero demand, or {argument('negative', 'carry')} to also take it off "
            "the following steps",
            negative="carry",
        )
    remarks.notes.append("the values are running totals, so demand is their difference")
    opening, later = int(change[first & (step == 0)].sum()), sums[before + 1 :].sum(axis=1)
    if len(later) > 2 and opening > 10 * max(int(later.max()), 1):
        remarks.notes.append(
            f"the first step takes all {opening:,} units that were counted up to it; a later "
            f"{argument('start')} leaves them out"
        )
    # A small count may well halve, so it takes a fall of some size to be a wipe-out.
    if (wiped := ~first & (step >= 0) & (-change > totals) & (change <= -10)).any():
        remarks.suspicions.append(
            f"{_fall(cells, index[wiped.argmax() - 1], index[wiped.argmax()])}, which wipes out "
            f"most of it. Mend the cell, or end the period before it with {argument('end')}"
        )
    entries = int((step >= 0).sum())
    blank = int((placed.in_use & ~filled).sum())
    units = settled(cells.source, sums, 1, options, remarks, before)
    return Sums(units, given[before:], entries, blank)


def _needed(series: Units, step: Units) -> Flags:
    """Flag the sorted cells that are in the period, and the last of each series before it."""
    last = np.diff(series, append=-1) != 0
    return np.asarray((step >= 0) | last | (np.roll(step, -1) >= 0))


def _fall(cells: Grid, earlier: int, later: int) -> InputError:
    before, after = (cells.values[int(cells.codes.flat[at])] for at in (earlier, later))
    problem = f"the running total falls from {shown(before)} to {shown(after)}"
    return cells.error_at(*divmod(int(later), len(cells.headers)), problem)
