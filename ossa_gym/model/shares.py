"""Sharing a hub's stock: every site's target is lowered by one common factor until all fit."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ossa_gym.compiled import compiled
from ossa_gym.model.extremes import greater, lesser
from ossa_gym.model.limits import MAX_UNITS
from ossa_gym.model.types import Floats, Units

# A target within a few roundings of a whole shipment asks for no further one, so ties stay ties.
_JUST_BELOW = 1 - 4e-15
_JUST_ABOVE = 1 + 2e-14
_TINY = 1e-100  # keeps a site without a target from dividing by zero
_SMOOTH_STEPS, _NEWTON_STEPS, _MOST_STEPS = 4, 8, 1200


def shares(targets: ArrayLike, position: ArrayLike, capacity: ArrayLike, hub_stock: Any) -> Units:
    """The units in ⌈(z · target - position)₊ / c⌉ full shipments, for the largest z ≤ 1 that fits.

    The first three arguments have the shape (sites,), or (episodes, sites) with a `hub_stock` for
    each episode. The result never adds up to more than the hub's stock.

    >>> shares([10, 30], position=[0, 6], capacity=[1, 1], hub_stock=14).tolist()
    [5, 9]
    """
    sites = np.array(np.broadcast_arrays(*np.atleast_2d(targets, position, capacity)), np.float64)
    sites = np.ascontiguousarray(sites.transpose(1, 0, 2))
    request = np.zeros((len(sites), sites.shape[2]), np.int64)
    _share_lanes(sites, np.array(hub_stock, np.float64).reshape(len(sites)), request)
    return request.reshape(np.shape(targets))


@compiled
def share(sites: Floats, hub_stock: float, request: Units) -> None:
    """Fill one episode's `request`. The rows of `sites` are the targets, positions and capacities.

    The total is a step function of z. Each trial finds the ends of its step, and so moves one end
    of the range in which the answer lies.
    """
    fits, too_high, factor = 0.0, 1.0, _estimate(sites, hub_stock)
    for trial in range(_MOST_STEPS if hub_stock > 0 else 0):
        total, slope, step_start, step_end = _tried(sites, factor)
        if total <= hub_stock:
            fits = min(max(step_end, factor), 1.0)
        else:
            too_high = min(step_start, factor * _JUST_BELOW)
        if fits >= too_high:
            break
        guess = factor + (hub_stock - total) / slope if slope else 0.0
        if trial >= _NEWTON_STEPS:
            guess = (fits + too_high) / 2
        factor = min(max(guess, fits * _JUST_ABOVE), too_high)
    for i in range(len(request)):
        units = _units(fits * sites[0, i], sites[1, i], sites[2, i])
        request[i] = np.int64(lesser(units, float(MAX_UNITS)))


@compiled
def _estimate(sites: Floats, hub_stock: float) -> float:
    """A first factor, from Newton's method on a smooth total that rounds up by half a shipment."""
    factor = 1.0
    for _ in range(_SMOOTH_STEPS):
        slope, offset = _TINY, hub_stock
        for i in range(sites.shape[1]):
            asks = np.float64(factor * sites[0, i] > sites[1, i])
            slope += asks * sites[0, i]
            offset += asks * (sites[1, i] - 0.5 * sites[2, i])
        lower = greater(offset / slope, 0.0)
        if lower >= factor:
            break
        factor = lower
    return factor


@compiled
def _tried(sites: Floats, factor: float) -> tuple[float, float, float, float]:
    """The total at a factor, its mean slope, and the ends of the step on which it lies."""
    total, slope, step_start, step_end = 0.0, 0.0, 0.0, np.inf
    for i in range(sites.shape[1]):
        target, position, capacity = sites[0, i], sites[1, i], sites[2, i]
        units = _units(factor * target, position, capacity)
        asks, per_target = lesser(units, 1.0), 1 / greater(target, _TINY)
        total += units
        slope += target * asks
        step_end = lesser(step_end, (position + units + (target == 0)) * per_target)
        step_start = greater(step_start, (position + units - capacity) * per_target * asks)
    return total, slope, step_start, step_end


@compiled
def _units(target: float, position: float, capacity: float) -> float:
    missing = target * _JUST_BELOW - position
    return greater(np.ceil(missing if capacity == 1 else missing / capacity), 0.0) * capacity


@compiled
def _share_lanes(sites: Floats, hub_stock: Floats, request: Units) -> None:
    for lane in range(len(sites)):
        share(sites[lane], hub_stock[lane], request[lane])
