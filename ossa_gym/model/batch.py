"""Several instances as plain arrays, which compiled code can read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.model.instance import Instance
from ossa_gym.model.types import Floats, Units


@dataclass(frozen=True)
class Batch:
    """Instances with the same number of sites, one a row. The values are trusted."""

    shipment_cost: Floats  # (rows, sites)
    capacity: Units  # (rows, sites)
    demand_bound: Units  # (rows, sites)
    initial_stock: Units  # (rows, sites)
    penalty: Floats  # (rows,)
    supply: Units  # (rows,)
    horizon: Units  # (rows,)
    demand: Units  # (rows, longest horizon, sites), zero past a row's horizon
    total_demand: Units  # (rows, sites)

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
            supply=np.array([instance.supply for instance in instances], np.int64),
            horizon=horizon,
            demand=demand,
            total_demand=demand.sum(axis=1),
        )

    @property
    def net_demand(self) -> Units:
        """ΣD - Σb of each row, which a level ρ scales into a supply."""
        return np.asarray((self.total_demand - self.demand_bound).sum(axis=1))


def check_sites(counts: Sequence[int]) -> None:
    """Refuse instances that differ in their number of sites."""
    if len(set(counts)) > 1:
        raise InputError(
            f"the scenario gave instances with {min(counts)} and {max(counts)} sites; "
            "keep the number fixed, and give an absent site a demand_bound of 0"
        )
