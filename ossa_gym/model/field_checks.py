"""The check of each field of an instance. Each takes the name, the value and the instance.

The instance is still being built, so a check reads only the fields that its declaration names.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ossa_gym.errors import InputError, flag, number, whole
from ossa_gym.model.arrays import as_amounts, as_units, frozen, numeric
from ossa_gym.model.limits import MAX_COST, MAX_LEAD_TIME, MAX_UNITS, check_road, check_size
from ossa_gym.model.types import Floats, Units


def costs(name: str, values: ArrayLike, _: Any) -> Floats:
    amounts = as_amounts(name, values)
    if amounts.ndim != 1 or not amounts.size:
        raise InputError(f"{name} has shape {amounts.shape}; give a list, one cost a site")
    return frozen(amounts)


def cost(name: str, value: object, _: Any) -> float:
    return number(name, value, high=MAX_COST)


def count(name: str, value: object, _: Any) -> int:
    return whole(name, value, high=MAX_UNITS)


def switch(name: str, value: object, _: Any) -> bool:
    return flag(name, value)


def per_site(name: str, values: ArrayLike, instance: Any, low: int = 0) -> Units:
    units = as_units(name, values, low)
    if units.shape != (instance.sites,):
        raise InputError(
            f"{name} has shape {units.shape} but shipment_cost has {instance.sites} sites; "
            "give one value a site"
        )
    return _countable(name, units)


def capacities(name: str, values: ArrayLike, instance: Any) -> Units:
    return per_site(name, values, instance, low=1)


def lead_times(name: str, values: ArrayLike, instance: Any) -> Units:
    leads = as_units(name, values, high=MAX_LEAD_TIME)
    leads = per_site(name, leads if leads.ndim else np.full(instance.sites, leads), instance)
    check_road(int(leads.sum()))
    if (total := ((leads + 1.0) * instance.demand_bound).sum()) > MAX_UNITS:
        raise InputError(
            f"(lead_time + 1) x demand_bound sums to {total:.3g}, above the limit of "
            f"{MAX_UNITS:.0e}; count in larger units"
        )
    return leads


def restock(name: str, values: ArrayLike, instance: Any) -> Units:
    units = as_units(name, values)
    if units.shape != (instance.steps,):
        raise InputError(
            f"{name} has shape {units.shape} but demand has {instance.steps} steps; "
            "give one quantity a step, with 0 where nothing arrives"
        )
    _countable("supply with restock", np.append(units, instance.supply))
    return frozen(units)


def demand(name: str, values: ArrayLike, instance: Any) -> Units:
    table, bounds = numeric(name, values), instance.demand_bound
    if table.ndim != 2 or table.shape[1] != len(bounds) or not len(table):
        raise InputError(
            f"{name} has shape {table.shape}; give (steps, {len(bounds)}) with at least one step"
        )
    check_size(name, *table.shape)
    units = as_units(name, table)
    if not instance.hide_lost and (above := units > bounds).any():
        step, site = np.unravel_index(above.argmax(), above.shape)
        raise InputError(
            f"demand is {units[step, site]} at step {step + 1} of {instance.site_names[site]!r} "
            f"(demand[{step}, {site}]), above its demand_bound of {bounds[site]}; raise the bound"
        )
    return _countable(name, units)


def history(name: str, values: ArrayLike, instance: Any) -> Units | None:
    table = numeric(name, values)
    if table.shape in ((0,), (0, instance.sites)):
        return None
    if table.ndim != 2 or table.shape[1] != instance.sites:
        raise InputError(
            f"{name} has shape {table.shape}; give (steps, {instance.sites}), with one row for "
            "each step before step 1 and one column a site"
        )
    check_size(name, *table.shape)
    return _countable(name, as_units(name, table))


def names(name: str, values: Sequence[str], instance: Any) -> tuple[str, ...]:
    if np.ndim(values) != 1 or len(values) != instance.sites:
        raise InputError(f"{name} is {values!r}; give a list of {instance.sites} names")
    texts = tuple(map(str, values))
    text, times = Counter(texts).most_common(1)[0]
    if times > 1:
        raise InputError(f"{name} holds {text!r} {times} times; give each site its own name")
    return texts


def _countable(name: str, units: Units) -> Units:
    if (total := units.sum(dtype=np.float64)) > MAX_UNITS:
        raise InputError(
            f"{name} sums to {total:.3g}, above the limit of {MAX_UNITS:.0e}; count in larger units"
        )
    return frozen(units)
