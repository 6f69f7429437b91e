"""Add up a table's cells by step and site, and turn the sums into whole, non-negative units."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ossa_gym.model.limits import MAX_UNITS
from ossa_gym.model.types import Flags, Units
from ossa_gym.tables.grid import Grid
from ossa_gym.tables.messages import counted
from ossa_gym.tables.options import Options
from ossa_gym.tables.values.counts import read_counts

Indices = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Placed:
    """Cells of amounts, with each one's step and site. These broadcast against the cells."""

    cells: Grid
    step: Indices  # negative before the period, and at least `steps` after it
    site: Indices  # -1 for a site that is not in use
    steps: int
    sites: int

    @property
    def in_use(self) -> Flags:
        """Flag the cells of the period and the sites in use."""
        return (self.step >= 0) & (self.step < self.steps) & (self.site >= 0)


@dataclass(frozen=True, eq=False)
class Sums:
    """The amounts of the period in use."""

    units: Units  # (steps, sites)
    given: Flags  # (steps, sites), False where a zero was filled in
    entries: int  # how many cells were added up
    blanks: int


def add_up(placed: Placed, options: Options, notes: list[str]) -> Sums:
    """Sum the cells of each step and site."""
    cells, in_use = placed.cells, placed.in_use
    counts = read_counts(cells, in_use, options, "negative" in options, notes)
    taken = in_use & counts.valid[cells.codes]
    parts = counts.parts[cells.codes[taken]]
    check_total(cells, taken, parts)
    # The caller has checked the size, so this fits in int32.
    places = np.broadcast_to(placed.step * np.int32(placed.sites) + placed.site, taken.shape)[taken]
    sums, given = summed(places, parts, (placed.steps, placed.sites))
    blanks = int(np.broadcast_to(in_use, taken.shape).sum()) - len(parts)
    return Sums(settled(sums, counts.parts_in_unit, options, notes), given, len(parts), blanks)


def check_total(cells: Grid, taken: Flags, parts: Units) -> None:
    """Refuse amounts whose sum would not fit in 64 bits."""
    if not len(parts) or max(int(parts.max()), -int(parts.min())) * len(parts) <= MAX_UNITS:
        return
    sizes = np.abs(parts)
    if (total := sizes.sum(dtype=np.float64)) > MAX_UNITS:
        row, column = np.argwhere(taken)[sizes.argmax()]
        raise cells.error_at(
            row,
            column,
            f"{parts[sizes.argmax()]} helps take the total to {total:.3g}, above the limit of "
            f"{MAX_UNITS:.0e}; count in larger units",
        )


def summed(places: np.ndarray, parts: Units, shape: tuple[int, int]) -> tuple[Units, Flags]:
    """Add amounts into a matrix by their flat places, and flag the places that got any."""
    sums, given = np.zeros(shape, np.int64), np.zeros(shape, np.bool_)
    np.add.at(sums.reshape(-1), places, parts)
    given.reshape(-1)[places] = True
    return sums, given


def settled(
    sums: Units, parts_in_unit: int, options: Options, notes: list[str], before: int = 0
) -> Units:
    """Apply `negative` and `round`, and drop the `before` steps that precede the period."""
    negative = sums[before:] < 0
    carry = options.get("negative") == "carry" and bool((sums < 0).any())
    if negative.any():
        size = -sums[before:][negative].sum() / parts_in_unit
        how = "counted as zero, and taken off the following steps" if carry else "counted as zero"
        notes.append(
            f"{counted(int(negative.sum()), 'negative amount')} of {size:,.12g} units in all {how}"
        )
    if not carry and negative.any():
        sums = np.maximum(sums, 0)
    if not carry and parts_in_unit == 1:
        return sums[before:]
    totals = np.cumsum(sums, axis=0)
    if parts_in_unit > 1:
        notes.append("fractions were rounded in the running total, with halves rounded up")
        totals = (totals + parts_in_unit // 2) // parts_in_unit
    if carry:
        highest = np.maximum.accumulate(np.maximum(totals, 0), axis=0)
        if left := int((highest[-1] - totals[-1]).sum()):
            notes.append(f"{counted(left, 'unit')} could not be taken off before the period ended")
        totals = highest
    return np.diff(totals, axis=0, prepend=0)[before:]
