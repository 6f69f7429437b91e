"""From a row of genes to the sites of an instance: their number, prices, sizes and lead times.

The genes describe roles, and two further genes place the first and the second role among the sites.
So the same row tells the same story with any number of sites. Beyond six, the other roles repeat.
"""

import math
from dataclasses import dataclass

import numpy as np

from ossa_gym.model.instance import cover_of
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.play.search.genes import ROLES, Genes, Space, choice

FIRST, SECOND = 0, 1


@dataclass(frozen=True)
class Sites:
    """Each site's role and parameters. Every array has one entry a site."""

    role: Units
    price: Floats  # w / (p c)
    bound: Units
    capacity: Units
    lead_time: Units
    early: Flags  # asks in the warm-up
    joins: Flags  # asks in the main phase
    last: int  # the site that asks in the ending

    @property
    def cover(self) -> Units:
        """(lead_time + 1) · b, which is also the initial stock."""
        return cover_of(self.bound, self.lead_time)


def sites_from(genes: Genes, space: Space, warm_up: bool, ending: bool) -> Sites:
    """Lay out the sites of an episode, which may or may not have a warm-up and an ending."""
    count = space.sites[choice(genes["sites"], len(space.sites))]
    order = [2 + other % (ROLES - 2) for other in range(count - 2)]
    for role in (SECOND, FIRST)[-count:]:
        order.insert(choice(genes[f"place{role}"], len(order) + 1), role)
    roles = range(min(count, ROLES))
    last = SECOND if count > 1 else FIRST
    early = [warm_up and genes.on(f"early{role}") != (role == FIRST) for role in roles]
    joins = [role == FIRST or genes.on(f"joins{role}") for role in roles]
    asks = [early[role] or joins[role] or (role == last and ending) for role in roles]

    # Among many sites the first must be large, or their additive term would need a long episode.
    bounds = [_bound(genes["bound0"]) * math.ceil(count / ROLES)]
    capacities = [_capacity(genes["capacity0"], bounds[FIRST])]
    for role in roles[1:]:
        bound, capacity = (bounds[FIRST], capacities[FIRST]) if asks[role] else (1, 1)
        if genes.on(f"bound{role}"):
            bound = _bound(genes.setting(f"bound{role}"))
        if genes.on(f"capacity{role}"):
            capacity = _capacity(genes.setting(f"capacity{role}"), bound)
        bounds.append(bound)
        capacities.append(capacity)

    return Sites(
        role=np.array(order),
        price=np.take([_price(genes, role) for role in roles], order),
        bound=np.take(bounds, order),
        capacity=np.take(capacities, order),
        lead_time=np.take([_lead_time(genes, space, role, asks[role]) for role in roles], order),
        early=np.take(early, order),
        joins=np.take(joins, order),
        last=order.index(last),
    )


def _price(genes: Genes, role: int) -> float:
    name = f"price{role}"
    if role == FIRST:
        price = float(np.interp(genes[name], [0, 0.88, 0.91, 0.96, 1], [0, 1, 1, 1.5, 4]))
    elif genes[name] > 0.9:
        return _price(genes, FIRST)  # a tie
    elif genes.on(name):
        price = 1.5 * genes.setting(name)
    else:
        price = 0 if role == SECOND else 2 * genes[name]
    return round(price * 20) / 20 if genes.on("round_prices") else round(price, 4)


def _bound(gene: float) -> int:
    return round(2 ** float(np.interp(gene, [0.1, 0.85, 1], [0, 5, 11])))


def _capacity(gene: float, bound: int) -> int:
    """A shipment holds one unit, a part of the bound, the bound exactly, or up to four times it."""
    sizes = np.log([1, bound, bound, 4 * bound])
    return round(math.exp(np.interp(gene, [0.3, 0.65, 0.8, 1], sizes)))


def _lead_time(genes: Genes, space: Space, role: int, asks: bool) -> int:
    """Any lead time that is allowed. A site that never asks usually gets the shortest."""
    choices, name = space.lead_times or range(1), f"lead{role}"
    place = genes.setting(name) if genes.on(name) else 2 * genes[name] * asks
    return choices[choice(place, len(choices))]
