"""One OSSA problem, validated and immutable."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ossa_gym.errors import InputError, number, whole
from ossa_gym.model.arrays import as_amounts, as_units, frozen, numeric
from ossa_gym.model.limits import MAX_COST, MAX_UNITS, check_size
from ossa_gym.model.types import Floats, Units


@dataclass(frozen=True, init=False, eq=False)
class Instance:
    """A hub, its sites and their demand. Sites stay in the caller's order.

    Args:
        shipment_cost: w, the price of one shipment to each site, full or not.
        capacity: c, the units in one full shipment.
        demand_bound: b, the most that a site demands in one step.
        penalty: p, the cost of a unit of unmet demand. None gives 1e-6 + max w/c.
        supply: s, the units at the hub.
        demand: d, with one row a step and one column a site.
        initial_stock: k¹, by default `demand_bound`.
        site_names: by default "site 1", "site 2" and so on.
    """

    shipment_cost: Floats  # (sites,)
    capacity: Units  # (sites,)
    demand_bound: Units  # (sites,)
    penalty: float
    supply: int
    demand: Units  # (steps, sites)
    initial_stock: Units  # (sites,)
    site_names: tuple[str, ...]

    def __init__(
        self,
        shipment_cost: ArrayLike,
        capacity: ArrayLike,
        demand_bound: ArrayLike,
        penalty: float | None,
        supply: int,
        demand: ArrayLike,
        initial_stock: ArrayLike | None = None,
        site_names: Sequence[str] | None = None,
    ) -> None:
        costs = as_amounts("shipment_cost", shipment_cost)
        if costs.ndim != 1 or not costs.size:
            raise InputError(f"shipment_cost has shape {costs.shape}; give a list, one cost a site")
        sites = len(costs)
        capacities = _per_site("capacity", capacity, sites, low=1)
        bounds = _per_site("demand_bound", demand_bound, sites)
        stock = bounds if initial_stock is None else initial_stock
        names = _names(site_names, sites)
        if penalty is None:
            penalty = float(default_penalty(costs, capacities))
        values = {
            "shipment_cost": frozen(costs),
            "capacity": capacities,
            "demand_bound": bounds,
            "penalty": number("penalty", penalty, high=MAX_COST),
            "supply": whole("supply", supply, high=MAX_UNITS),
            "demand": _demand(demand, bounds, names),
            "initial_stock": _per_site("initial_stock", stock, sites),
            "site_names": names,
        }
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @property
    def steps(self) -> int:
        """The horizon T."""
        return len(self.demand)

    @property
    def sites(self) -> int:
        """The number of sites n."""
        return len(self.capacity)

    def at_level(self, rho: float) -> "Instance":
        """Return this instance with the supply ⌊ρ(ΣD - Σb)⌋."""
        net_demand = int(self.demand.sum() - self.demand_bound.sum())
        return Instance(**{**vars(self), "supply": supply_at(as_level(rho), net_demand)})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and all(
            np.array_equal(value, getattr(other, name)) for name, value in vars(self).items()
        )

    def __hash__(self) -> int:
        return hash((self.supply, self.penalty, self.site_names))

    def __reduce__(self) -> tuple[Any, ...]:
        # Copies go through the constructor, or their arrays would come back writeable.
        return Instance, tuple(getattr(self, field.name) for field in fields(self))


def default_penalty(shipment_cost: Floats, capacity: Units) -> Floats:
    """The paper's p: just enough to make every site worth serving. Sites are the last axis."""
    return np.asarray(1e-6 + (shipment_cost / capacity).max(axis=-1))


def as_level(rho: object) -> Fraction:
    """Read ρ as the decimal that was typed, so that 0.7 x 90 is 63."""
    number("rho", rho)
    return Fraction(str(rho))


def supply_at(level: Fraction, net_demand: int) -> int:
    """The supply at a level ρ, given ΣD - Σb."""
    supply = max(0, level.numerator * net_demand // level.denominator)
    if supply > MAX_UNITS:
        raise InputError(f"rho {float(level):g} gives over {MAX_UNITS:.0e} units; use a lower rho")
    return supply


def _per_site(field: str, values: ArrayLike, sites: int, low: int = 0) -> Units:
    units = as_units(field, values, low)
    if units.shape != (sites,):
        raise InputError(
            f"{field} has shape {units.shape} but shipment_cost has {sites} sites; "
            "give one value a site"
        )
    return _countable(field, units)


def _demand(values: ArrayLike, bounds: Units, names: tuple[str, ...]) -> Units:
    table = numeric("demand", values)
    if table.ndim != 2 or table.shape[1] != len(bounds) or not len(table):
        raise InputError(
            f"demand has shape {table.shape}; give (steps, {len(bounds)}) with at least one step"
        )
    check_size("demand", *table.shape)
    demand = as_units("demand", table)
    if (above := demand > bounds).any():
        step, site = np.unravel_index(above.argmax(), above.shape)
        raise InputError(
            f"demand is {demand[step, site]} at step {step + 1} of {names[site]!r} "
            f"(demand[{step}, {site}]), above its demand_bound of {bounds[site]}; raise the bound"
        )
    return _countable("demand", demand)


def _countable(field: str, units: NDArray[np.int64]) -> Units:
    if (total := units.sum(dtype=np.float64)) > MAX_UNITS:
        raise InputError(
            f"{field} sums to {total:.3g}, above the limit of {MAX_UNITS:.0e}; "
            "count in larger units"
        )
    return frozen(units)


def _names(site_names: Sequence[str] | None, sites: int) -> tuple[str, ...]:
    if site_names is None:
        return tuple(f"site {site + 1}" for site in range(sites))
    if np.ndim(site_names) != 1 or len(site_names) != sites:
        raise InputError(f"site_names is {site_names!r}; give a list of {sites} names")
    names = tuple(map(str, site_names))
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"site_names holds {name!r} {count} times; give each site its own name")
    return names
