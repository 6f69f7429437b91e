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
        raise _two_totals(cells, index[twice.argmax() - 1], index[twice.argmax()])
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
        raise _fall(cells, index[fall - 1], index[fall])
    _remark(
        remarks,
        cells.source,
        change[~first & (step >= 0)],
        change[first & (step == 0)],
        sums[before:],
    )
    entries = int((step >= 0).sum())
    blank = int((placed.in_use & ~filled).sum())
    return Sums(settled(sums, 1, options, remarks.notes, before), given[before:], entries, blank)


def _needed(series: Units, step: Units) -> Flags:
    """Flag the sorted cells that are in the period, and the last of each series before it."""
    last = np.diff(series, append=-1) != 0
    return np.asarray((step >= 0) | last | (np.roll(step, -1) >= 0))


def _remark(remarks: Remarks, source: str, later: Units, opening: Units, sums: Units) -> None:
    remarks.notes.append("the values are running totals, so demand is their difference")
    if len(sums) > 3 and opening.sum() > 10 * max(int(sums[1:].sum(axis=1).max()), 1):
        remarks.notes.append(
            f"the first step takes all {int(opening.sum()):,} units that were counted up to it; "
            f"a later {argument('start')} leaves them out"
        )
    falls, moves = np.count_nonzero(later < 0), np.count_nonzero(later)
    if falls >= 8 and 3 * falls > moves:
        remarks.suspicions.append(
            f"{source}: {falls:,} of the {moves:,} changes are falls, so the values may not be "
            f"running totals. Leave out {argument('cumulative', True)} if they are not"
        )


def _fall(cells: Grid, earlier: int, later: int) -> InputError:
    before, after = (cells.values[int(cells.codes.flat[at])] for at in (earlier, later))
    error = cells.error_at(
        *divmod(int(later), len(cells.headers)),
        f"the running total falls from {shown(before)} to {shown(after)}; use "
        f"{argument('negative', 'zero')} to count a fall as zero demand, or "
        f"{argument('negative', 'carry')} to also take it off the following steps",
    )
    return OptionsNeededError(error, negative="carry")


def _two_totals(cells: Grid, one: int, other: int) -> InputError:
    return cells.error_at(
        *divmod(int(other), len(cells.headers)),
        f"this running total differs from the one in row {cells.rows[one // len(cells.headers)]} "
        f"for the same time and site; remove one, or keep one kind of row with {argument('where')}",
    )
