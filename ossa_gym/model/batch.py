"""Several instances as plain arrays, which compiled code can read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.instance import Instance, cover_of
from ossa_gym.model.types import Floats, Units


@dataclass(frozen=True)
class Batch:
    """Instances with the same number of sites, one a row. The values are trusted."""

    shipment_cost: Floats  # (rows, sites)
    capacity: Units  # (rows, sites)
    demand_bound: Units  # (rows, sites)
    initial_stock: Units  # (rows, sites)
    penalty: Floats  # (rows,)
    supply: Units  # (rows,), with every delivery included
    horizon: Units  # (rows,)
    demand: Units  # (rows, longest horizon, sites), zero past a row's horizon
    total_demand: Units  # (rows, sites)
    lead_time: Units | None = None  # (rows, sites)
    restock: Units | None = None  # (rows, longest horizon)

    @classmethod
    def of(cls, instances: Sequence[Instance]) -> "Batch":
        """Stack instances."""
        check_sites([instance.sites for instance in instances])
        horizon = np.array([instance.steps for instance in instances], np.int64)
        demand = np.zeros((len(instances), horizon.max(), instances[0].sites), np.int64)
        for row, instance in enumerate(instances):
            demand[row, : instance.steps] = instance.demand
        return cls(
            shipment_cost=np.array([instance.shipment_cost for instance in instances]),
            capacity=np.array([instance.capacity for instance in instances]),
            demand_bound=np.array([instance.demand_bound for instance in instances]),
            initial_stock=np.array([instance.initial_stock for instance in instances]),
            penalty=np.array([instance.penalty for instance in instances]),
            supply=np.array([instance.total_supply for instance in instances], np.int64),
            horizon=horizon,
            demand=demand,
            total_demand=demand.sum(axis=1),
            lead_time=_lead_times(instances),
            restock=_restocks(instances, demand.shape[1]),
        )

    def instance(self, row: int) -> Instance:
        """Return one row as an instance."""
        steps = self.horizon[row]
        restock = None if self.restock is None else self.restock[row, :steps]
        return Instance(
            self.shipment_cost[row],
            self.capacity[row],
            self.demand_bound[row],
            self.penalty[row],
            self.supply[row] - (0 if restock is None else restock.sum()),
            self.demand[row, :steps],
            self.initial_stock[row],
            lead_time=None if self.lead_time is None else self.lead_time[row],
            restock=restock,
        )

    @property
    def conditions(self) -> Conditions:
        """Which field conditions apply."""
        return Conditions(self.lead_time is not None, self.restock is not None)

    @property
    def cover(self) -> Units:
        """(lead_time + 1) · b, of shape (rows, sites)."""
        return cover_of(self.demand_bound, self.lead_time)

    @property
    def deliveries(self) -> Units:
        """How many deliveries reach the hub in each row."""
        if self.restock is None:
            return np.zeros_like(self.supply)
        return np.asarray(np.count_nonzero(self.restock, axis=1), np.int64)

    @property
    def net_demand(self) -> Units:
        """ΣD - Σcover of each row, which a level ρ scales into a supply."""
        return np.asarray((self.total_demand - self.cover).sum(axis=1))


def _lead_times(instances: Sequence[Instance]) -> Units | None:
    if all(one.lead_time is None for one in instances):
        return None
    none = np.zeros(instances[0].sites, np.int64)
    return np.array([none if one.lead_time is None else one.lead_time for one in instances])


def _restocks(instances: Sequence[Instance], steps: int) -> Units | None:
    if all(one.restock is None for one in instances):
        return None
    restock = np.zeros((len(instances), steps), np.int64)
    for row, instance in enumerate(instances):
        if instance.restock is None:
            raise InputError(
                "the scenario gave instances with a restock and without one; give every instance "
                "a restock, with zeros where nothing arrives"
            )
        restock[row, : instance.steps] = instance.restock
    return restock


def check_sites(counts: Sequence[int]) -> None:
    """Refuse instances that differ in their number of sites."""
    if len(set(counts)) > 1:
        raise InputError(
            f"the scenario gave instances with {min(counts)} and {max(counts)} sites; "
            "keep the number fixed, and give an absent site a demand_bound of 0"
        )
