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
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.deliveries import check_scalable, scale
from ossa_gym.model.limits import MAX_COST, MAX_LEAD_TIME, MAX_UNITS, check_road, check_size
from ossa_gym.model.types import Floats, Units


@dataclass(frozen=True, init=False, eq=False)
class Instance:
    """A hub, its sites and their demand. Sites stay in the caller's order.

    Args:
        shipment_cost: w, the price of one shipment to each site, full or not.
        capacity: c, the units in one full shipment.
        demand_bound: b, the most that a site demands in one step.
        penalty: p, the cost of a unit of unmet demand. None gives 1e-6 + max w/c.
        supply: s, the units at the hub at first.
        demand: d, with one row a step and one column a site.
        initial_stock: k¹, the stock of each site at first. The default is its `cover`.
        site_names: by default "site 1", "site 2" and so on.
        lead_time: each site's delay in whole steps, or one delay for all. What is shipped at
            step t first serves the demand of step t + 1 + lead_time. None means no delay.
        restock: the units that reach the hub at each step, before that step's shipping. None
            means that the hub is filled only once.

    Example:
        >>> instance = Instance(
        ...     shipment_cost=[1, 3], capacity=[2, 2], demand_bound=[4, 4], penalty=2, supply=6,
        ...     demand=[[4, 4], [4, 2], [3, 4]],
        ... )
        >>> instance.steps, instance.sites
        (3, 2)
        >>> instance.at_level(0.5).supply  # half of the 13 units that the stock cannot meet
        6
    """

    shipment_cost: Floats  # (sites,)
    capacity: Units  # (sites,)
    demand_bound: Units  # (sites,)
    penalty: float
    supply: int
    demand: Units  # (steps, sites)
    initial_stock: Units  # (sites,)
    site_names: tuple[str, ...]
    lead_time: Units | None  # (sites,)
    restock: Units | None  # (steps,)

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
        lead_time: ArrayLike | None = None,
        restock: ArrayLike | None = None,
    ) -> None:
        costs = as_amounts("shipment_cost", shipment_cost)
        if costs.ndim != 1 or not costs.size:
            raise InputError(f"shipment_cost has shape {costs.shape}; give a list, one cost a site")
        sites = len(costs)
        capacities = _per_site("capacity", capacity, sites, low=1)
        bounds = _per_site("demand_bound", demand_bound, sites)
        leads = None if lead_time is None else _lead_times(lead_time, bounds)
        stock = cover_of(bounds, leads) if initial_stock is None else initial_stock
        names = _names(site_names, sites)
        if penalty is None:
            penalty = float(default_penalty(costs, capacities))
        values: dict[str, Any] = {
            "shipment_cost": frozen(costs),
            "capacity": capacities,
            "demand_bound": bounds,
            "penalty": number("penalty", penalty, high=MAX_COST),
            "supply": whole("supply", supply, high=MAX_UNITS),
            "demand": _demand(demand, bounds, names),
            "initial_stock": _per_site("initial_stock", stock, sites),
            "site_names": names,
            "lead_time": leads,
            "restock": None,
        }
        if restock is not None:
            values["restock"] = _restock(restock, len(values["demand"]), values["supply"])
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

    @property
    def cover(self) -> Units:
        """(lead_time + 1) · b, the most that a site can demand before a new shipment helps it."""
        return cover_of(self.demand_bound, self.lead_time)

    @property
    def total_supply(self) -> int:
        """The first supply and all deliveries together."""
        return self.supply + (0 if self.restock is None else int(self.restock.sum()))

    @property
    def conditions(self) -> Conditions:
        """Which of `lead_time` and `restock` were given."""
        return Conditions(self.lead_time is not None, self.restock is not None)

    def at_level(self, rho: float) -> "Instance":
        """Return this instance with a total supply of ⌊ρ(ΣD - Σcover)⌋.

        The first supply and the deliveries of a restocked hub are all scaled by the same factor.
        """
        total = supply_at(as_level(rho), int(self.demand.sum() - self.cover.sum()))
        if self.restock is None:
            return Instance(**{**vars(self), "supply": total})
        check_scalable(np.array([self.total_supply]), np.array([total]))
        restock = self.restock.copy()
        scale(restock, self.total_supply, total)
        return Instance(**{**vars(self), "supply": total - restock.sum(), "restock": restock})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and all(
            np.array_equal(value, getattr(other, name)) for name, value in vars(self).items()
        )

    def __hash__(self) -> int:
        return hash((self.supply, self.penalty, self.site_names))

    def __reduce__(self) -> tuple[Any, ...]:
        # Copies go through the constructor, or their arrays would come back writeable.
        return Instance, tuple(getattr(self, field.name) for field in fields(self))


def cover_of(demand_bound: Units, lead_time: Units | None) -> Units:
    """(lead_time + 1) · b, which is b itself without lead times."""
    return demand_bound if lead_time is None else (lead_time + 1) * demand_bound


def default_penalty(shipment_cost: Floats, capacity: Units) -> Floats:
    """The paper's p: just enough to make every site worth serving. Sites are the last axis."""
    return np.asarray(1e-6 + (shipment_cost / capacity).max(axis=-1))


def as_level(rho: object) -> Fraction:
    """Read ρ as the decimal that was typed, so that 0.7 x 90 is 63."""
    number("rho", rho)
    return Fraction(str(rho))


def supply_at(level: Fraction, net_demand: int) -> int:
    """The supply at a level ρ, given the net demand ΣD - Σcover."""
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


def _lead_times(values: ArrayLike, bounds: Units) -> Units:
    leads = as_units("lead_time", values, high=MAX_LEAD_TIME)
    leads = _per_site(
        "lead_time", leads if leads.ndim else np.full(len(bounds), leads), len(bounds)
    )
    check_road(int(leads.sum()))
    if (total := ((leads + 1.0) * bounds).sum()) > MAX_UNITS:
        raise InputError(
            f"(lead_time + 1) x demand_bound sums to {total:.3g}, above the limit of "
            f"{MAX_UNITS:.0e}; count in larger units"
        )
    return leads


def _restock(values: ArrayLike, steps: int, supply: int) -> Units:
    restock = as_units("restock", values)
    if restock.shape != (steps,):
        raise InputError(
            f"restock has shape {restock.shape} but demand has {steps} steps; "
            "give one quantity a step, with 0 where nothing arrives"
        )
    _countable("supply with restock", np.append(restock, supply))
    return frozen(restock)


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
