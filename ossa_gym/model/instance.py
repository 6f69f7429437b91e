"""One OSSA problem, validated and immutable."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ossa_gym.errors import InputError, number
from ossa_gym.model import field_checks as check
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.deliveries import check_scalable, scale
from ossa_gym.model.fields import (
    Given,
    fields_of,
    in_order_of_checks,
    optional,
    required,
    unset_values,
)
from ossa_gym.model.limits import MAX_UNITS
from ossa_gym.model.types import Floats, Units

_SITES, _STEPS = ("sites",), ("steps",)


@dataclass(frozen=True, eq=False)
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
        history: the units given out before step 1, with one row a step and one column a site.
            Agents are told of them, and they cost nothing.
        hide_lost: True tells agents only of the demand that was served. Then b is a planning
            figure, which demand may exceed.
        show_hub: True tells agents what the hub holds.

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

    shipment_cost: Given[Floats] = required(_SITES, check.costs)
    capacity: Given[Units] = required(_SITES, check.capacities)
    demand_bound: Given[Units] = required(_SITES, check.per_site)
    penalty: Given[float] = required(
        (),
        check.cost,
        default=lambda self: float(default_penalty(self.shipment_cost, self.capacity)),
        reads=("capacity",),
    )
    supply: Given[int] = required((), check.count)
    demand: Given[Units] = required(
        _STEPS + _SITES, check.demand, reads=("demand_bound", "site_names", "hide_lost")
    )
    initial_stock: Given[Units] = optional(
        _SITES, check.per_site, default=lambda self: self.cover, reads=("lead_time",)
    )
    site_names: Given[tuple[str, ...]] = optional(
        _SITES,
        check.names,
        default=lambda self: [f"site {site + 1}" for site in range(self.sites)],
        batched=False,
    )
    lead_time: Given[Units | None] = optional(_SITES, check.lead_times, reads=("demand_bound",))
    restock: Given[Units | None] = optional(_STEPS, check.restock, reads=("demand", "supply"))
    history: Given[Units | None] = optional(("past steps", "sites"), check.history, since=2)
    hide_lost: Given[bool] = optional((), check.switch, unset=False, since=2)
    show_hub: Given[bool] = optional((), check.switch, unset=False, since=2)

    def __post_init__(self) -> None:
        for name in _ORDER_OF_CHECKS:
            field, value = FIELDS[name], getattr(self, name)
            if value is None and field.default is not None:
                value = field.default(self)
            if name not in UNSET or value is not UNSET[name]:
                object.__setattr__(self, name, field.check(name, value, self))

    @property
    def steps(self) -> int:
        """The horizon T."""
        return len(self.demand)

    @property
    def sites(self) -> int:
        """The number of sites n."""
        return len(self.shipment_cost)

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
        """Which of the optional conditions apply."""
        return Conditions.of(self)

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
        return Instance, tuple(getattr(self, name) for name in FIELDS)


FIELDS, UNSET = fields_of(Instance), unset_values(Instance)
_ORDER_OF_CHECKS = in_order_of_checks(FIELDS)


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
