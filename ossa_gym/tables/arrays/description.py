"""What was understood, in words that let the user catch a misreading."""

import numpy as np

from ossa_gym.model.instance import Instance
from ossa_gym.tables.arrays.demand import Demand, Entries
from ossa_gym.tables.arrays.sites import Sites
from ossa_gym.tables.grid import counted, listed
from ossa_gym.tables.values.timeline import Timeline


def describe(
    entries: Entries, sites: Sites, timeline: Timeline, demand: Demand, instance: Instance
) -> list[str]:
    """One line a fact, with each table's peculiarities indented below it."""
    first, last = timeline.period
    length = f" of {timeline.length}" if timeline.length else ""
    period = f"{first} to {last}" if timeline.length else f"step {first} to step {last}"
    given = int(demand.given.sum())
    return [
        f"Demand: {entries.cells.source} ({entries.columns})",
        *indented(entries.notes),
        f"Sites: {instance.sites:,} from {sites.source}: {listed(sites.names)}",
        *indented([*sites.notes, *_site_notes(sites, demand)]),
        f"Period: {period}, {counted(timeline.steps, 'step')}{length}",
        *indented(_period_notes(timeline, demand)),
        f"Total demand: {counted(int(instance.demand.sum()), 'unit')}",
        *indented(
            [f"added up {counted(demand.entries - given, 'repeat')} of a step and site"]
            * (demand.entries > given)
        ),
        f"Filled with zero: {demand.given.size - given:,} of {counted(demand.given.size, 'cell')}",
        *indented([f"{counted(demand.blanks, 'blank cell')} read as zero"] * (demand.blanks > 0)),
    ]


def indented(notes: list[str]) -> list[str]:
    """Set notes off from the line that they belong to."""
    return [f"  {note}" for note in notes]


def _site_notes(sites: Sites, demand: Demand) -> list[str]:
    notes = []
    if idle := np.flatnonzero(~demand.given.any(axis=0)).tolist():
        names = listed(sites.cells[site] for site in idle)
        notes.append(f"no demand is given in this period for {names}, so it is zero")
    for field, default, values in (
        ("demand_bound", "largest demand in this period", sites.demand_bound),
        ("initial_stock", "demand_bound", sites.initial_stock),
    ):
        if unstated := int((values < 0).sum()):
            where = f" at {counted(unstated, 'site')}" if unstated < len(values) else ""
            notes.append(f"{field} is not stated{where}, so it is each site's {default}")
    return notes


def _period_notes(timeline: Timeline, demand: Demand) -> list[str]:
    notes = []
    if demand.rows_outside:
        notes.append(f"left out {counted(demand.rows_outside, 'row')} outside it")
    if not (filled := demand.given.any(axis=1)).all():
        known = np.concatenate([[-1], np.flatnonzero(filled), [timeline.steps]])
        longest = int(np.diff(known).argmax())
        first, last = timeline.span(known[longest] + 1, known[longest + 1] - 1)
        notes.append(
            f"no demand is given for {counted(int((~filled).sum()), 'step')}; the longest gap is "
            f"{first} to {last}"
        )
    return notes
