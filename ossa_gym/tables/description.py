"""Say what was understood, in words that let the user catch a misreading."""

import numpy as np

from ossa_gym.tables.arrays.demand import Demand
from ossa_gym.tables.messages import counted, listed


def describe_demand(demand: Demand, on_sites: list[str]) -> list[str]:
    """Give one line for each fact, with the details indented below it."""
    timeline, sums, names = demand.timeline, demand.sums, demand.sites
    first, last = timeline.period
    length = f" of {timeline.length}" if timeline.length else ""
    period = f"{first} to {last}" if timeline.length else f"step {first} to step {last}"
    idle = [names.cells[site] for site in np.flatnonzero(~sums.given.any(axis=0))]
    given = int(sums.given.sum())
    return [
        f"Demand: {demand.source} ({demand.columns})",
        *indented(demand.remarks.notes),
        f"Sites: {len(names.cells):,} from {names.source}: {listed(map(str, names.cells))}",
        *indented(on_sites),
        *[f"  no demand is given in this period for {listed(idle)}, so it is zero"] * bool(idle),
        f"Period: {period}, {counted(timeline.steps, 'step')}{length}",
        *indented(_period_notes(demand)),
        f"Total demand: {counted(int(sums.units.sum()), 'unit')}",
        *indented(
            [f"added up {counted(sums.entries - given, 'repeat')} of a step and site"]
            * (sums.entries > given)
        ),
        f"Filled with zero: {sums.given.size - given:,} of {counted(sums.given.size, 'cell')}",
        *indented([f"{counted(sums.blanks, 'blank cell')} read as zero"] * (sums.blanks > 0)),
    ]


def indented(notes: list[str]) -> list[str]:
    """Set notes off from the line that they belong to."""
    return [f"  {note}" for note in notes]


def _period_notes(demand: Demand) -> list[str]:
    notes = []
    step = demand.placed.step
    if outside := int(((step < 0) | (step >= demand.timeline.steps)).sum()):
        noun = "row" if step.shape[1] == 1 else "column" if len(step) == 1 else "cell"
        notes.append(f"left out {counted(outside, noun)} outside it")
    if not (filled := demand.sums.given.any(axis=1)).all():
        known = np.concatenate([[-1], np.flatnonzero(filled), [demand.timeline.steps]])
        longest = int(np.diff(known).argmax())
        first, last = demand.timeline.span(known[longest] + 1, known[longest + 1] - 1)
        notes.append(
            f"no demand is given for {counted(int((~filled).sum()), 'step')}; the longest gap is "
            f"{first} to {last}"
        )
    return notes
