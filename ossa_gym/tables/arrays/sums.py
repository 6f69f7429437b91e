"""Add up a table's cells by step and site, and turn the sums into whole, non-negative units."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ossa_gym.errors import argument
from ossa_gym.model.limits import MAX_UNITS
from ossa_gym.model.types import Flags, Units
from ossa_gym.tables.grid import Grid
from ossa_gym.tables.messages import Remarks, counted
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


def add_up(placed: Placed, options: Options, remarks: Remarks) -> Sums:
    """Sum the cells of each step and site."""
    cells, in_use = placed.cells, placed.in_use
    counts = read_counts(cells, in_use, options, "negative" in options, remarks.notes)
    taken = in_use & counts.valid[cells.codes]
    parts = counts.parts[cells.codes[taken]]
    check_total(cells, taken, parts)
    # The caller has checked the size, so this fits in int32.
    places = np.broadcast_to(placed.step * np.int32(placed.sites) + placed.site, taken.shape)[taken]
    sums, given = summed(places, parts, (placed.steps, placed.sites))
    blanks = int(np.broadcast_to(in_use, taken.shape).sum()) - len(parts)
    units = settled(cells.source, sums, counts.parts_in_unit, options, remarks)
    return Sums(units, given, len(parts), blanks)


def check_total(cells: Grid, taken: Flags, parts: Units) -> None:
    """Refuse amounts whose sum would not fit in 64 bits."""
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
    source: str, sums: Units, scale: int, options: Options, remarks: Remarks, before: int = 0
) -> Units:
    """Apply `negative` and `round`, and drop the `before` steps that precede the period.

    The sums count parts of a unit, and `scale` of them make one.
    """
    if scale == 1 and sums.min() >= 0:
        return sums[before:]
    carry, negative = options.get("negative") == "carry", sums[before:][sums[before:] < 0]
    totals = np.cumsum(sums if carry else np.maximum(sums, 0), axis=0)
    if scale > 1:
        remarks.notes.append("fractions were rounded in the running total, with halves rounded up")
        totals = (totals + scale // 2) // scale
    highest = np.maximum.accumulate(np.maximum(totals, 0), axis=0)
    units = np.diff(highest, axis=0, prepend=0)[before:]
    dropped = (highest[-1] - totals[-1]).sum() if carry else -negative.sum() / scale
    fact = (
        f"{counted(len(negative), 'negative amount')} of {-negative.sum() / scale:,.12g} units in "
        f"all counted as zero, and {dropped:,.12g} units could not be taken off later steps"
    )
    remarks.notes += [fact] * bool(len(negative) or dropped)
    if 100 * dropped > units.sum():
        remedy = "mend them" if carry else f"use {argument('negative', 'carry')}"
        doubt = ". The values may not be running totals" if options.get("cumulative") else ""
        remarks.suspicions.append(
            f"{source}: {fact}, beside {units.sum():,} that were read. End the period before "
            f"them with {argument('end')}, or {remedy}{doubt}"
        )
    return units
