"""Several instances as plain arrays, which compiled code can read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.model.conditions import Conditions, is_set
from ossa_gym.model.instance import FIELDS, Instance, cover_of
from ossa_gym.model.types import Floats, Units

_BATCHED = [name for name, field in FIELDS.items() if field.batched]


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
    history: Units | None = None  # (rows, steps of history, sites)
    hide_lost: bool = False
    show_hub: bool = False

    @classmethod
    def of(cls, instances: Sequence[Instance]) -> "Batch":
        """Stack instances."""
        check_sites([instance.sites for instance in instances])
        columns = {name: _stacked(name, instances) for name in _BATCHED}
        columns["supply"] = np.array([instance.total_supply for instance in instances], np.int64)
        horizon = np.array([instance.steps for instance in instances], np.int64)
        return cls(**columns, horizon=horizon, total_demand=columns["demand"].sum(axis=1))

    def instance(self, row: int, site_names: Sequence[str] | None = None) -> Instance:
        """Return one row as an instance."""
        values = {}
        for name in _BATCHED:
            column, by_step = getattr(self, name), FIELDS[name].axes[:1] == ("steps",)
            if isinstance(column, np.ndarray):
                column = column[row, : self.horizon[row]] if by_step else column[row]
            values[name] = column
        values["supply"] -= 0 if self.restock is None else values["restock"].sum()
        return Instance(**values, site_names=site_names)

    @property
    def conditions(self) -> Conditions:
        """Which of the optional conditions apply."""
        return Conditions.of(self)

    @property
    def past(self) -> Units:
        """The history, which has no steps if there is none."""
        if self.history is None:
            return np.zeros((len(self.capacity), 0, self.capacity.shape[1]), np.int64)
        return self.history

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


def _stacked(name: str, instances: Sequence[Instance]) -> Any:
    """One field of all the instances, with a row for each. A switch stays a single value."""
    values, axes = [getattr(instance, name) for instance in instances], FIELDS[name].axes
    given = [value for value in values if is_set(value)]
    if not given or (len(given) == len(values) and given[0] is True):
        return values[0]
    if len(given) < len(values):
        if axes != ("sites",):
            raise InputError(
                f"the scenario gave instances with a {name} and without one; give every instance "
                f"a {name}" + ", with zeros where nothing arrives" * (axes == ("steps",))
            )
        values = [value if is_set(value) else np.zeros_like(given[0]) for value in values]
    if axes[:1] != ("steps",):
        if len(shapes := {np.shape(value) for value in values}) > 1:
            raise InputError(
                f"the scenario gave instances whose {name} has the shapes {min(shapes)} and "
                f"{max(shapes)}; keep its length fixed"
            )
        return np.array(values)
    padded = np.zeros((len(values), max(map(len, values)), *given[0].shape[1:]), np.int64)
    for row, value in zip(padded, values, strict=True):
        row[: len(value)] = value
    return padded


def check_sites(counts: Sequence[int]) -> None:
    """Refuse instances that differ in their number of sites."""
    if len(set(counts)) > 1:
        raise InputError(
            f"the scenario gave instances with {min(counts)} and {max(counts)} sites; "
            "keep the number fixed, and give an absent site a demand_bound of 0"
        )
