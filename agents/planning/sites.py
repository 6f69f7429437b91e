"""The terms on which each site is supplied: its shipment cost, its pack and its lead time."""

from dataclasses import dataclass, replace

import numpy as np

from agents.planning.cells import natural_order
from agents.planning.options import Reading
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.tables.arrays.sites import Sites, read_sites
from ossa_gym.tables.grid import Cell
from ossa_gym.tables.options import Options, Source

PENALTY_FACTOR = 10
"""By default a lost unit costs this many times the shipping of the dearest unit."""


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of some sites."""

    shipment_cost: Floats  # (sites,)
    pack: Units  # (sites,)
    lead_time: Units  # (sites,)
    penalty: float

    def only(self, chosen: Flags) -> "Terms":
        """The terms of the flagged sites."""
        return Terms(
            self.shipment_cost[chosen], self.pack[chosen], self.lead_time[chosen], self.penalty
        )


def read_listed(source: Source, reading: Reading) -> Sites:
    """Read the sites table, and sort it by name so that the order of its rows decides nothing."""
    options: Options = reading.shared | {"site_column": reading.columns.get("site")}
    sites = read_sites(source, options)
    known = sites.known
    order = sorted(range(len(known.cells)), key=lambda site: natural_order(known.cells[site]))
    return replace(
        sites,
        known=replace(known, cells=[known.cells[site] for site in order]),
        shipment_cost=sites.shipment_cost[order],
        capacity=sites.capacity[order],
        demand_bound=sites.demand_bound[order],
        initial_stock=sites.initial_stock[order],
        lead_time=sites.lead_time[order],
        rows=[sites.rows[site] for site in order],
    )


def terms_of(
    names: list[Cell], listed: Sites | None, lead_time: int, penalty: float | None
) -> Terms:
    """The terms of one product's sites, which are all the listed ones if there is a list."""
    if listed is None:
        ones = np.ones(len(names), np.int64)
        return Terms(np.zeros(len(names)), ones, lead_time * ones, penalty or 1.0)
    dearest = float((listed.shipment_cost / listed.capacity).max())
    return Terms(
        listed.shipment_cost,
        listed.capacity,
        np.where(listed.lead_time < 0, lead_time, listed.lead_time),
        penalty or PENALTY_FACTOR * dearest or 1.0,
    )
