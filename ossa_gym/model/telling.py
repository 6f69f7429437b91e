"""The one place that turns the true state into what agents are told.

Views, observations, masks, actions and guards read only what `tell` has written.
"""

from typing import Any

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.dynamics import moved_average, step_lanes
from ossa_gym.model.state import Books, Hidden, Told
from ossa_gym.model.types import Units


def told_under(conditions: Conditions, books: Books, told: Told) -> Told:
    """Return the records in which `tell` is to write under these conditions."""
    if conditions.hide_lost != (told.online is not books.online):
        online = np.zeros_like(books.online) if conditions.hide_lost else books.online
        told = told._replace(online=online)
    told.hubs["hides_lost"], told.hubs["shows_stock"] = conditions.hide_lost, conditions.show_hub
    return told


@compiled
def step_and_tell(
    books: Books, hidden: Hidden, told: Told, request: Units, end_at_signal: bool
) -> int:
    """Call `step_lanes` and then `tell`, in one call from Python."""
    running = step_lanes(books, hidden, request, end_at_signal)
    tell(books, hidden, told, np.arange(len(request)))
    return running


@compiled
def tell(books: Books, hidden: Hidden, told: Told, lanes: Units) -> None:
    """Bring what is told of each of `lanes` up to date. Call it after every start and step."""
    hubs, shown_hubs, true, shown_sites = hidden.hubs, told.hubs, books.online, told.online
    deliveries = hidden.delivery_units
    for lane in lanes:
        hub, shown = hubs[lane], shown_hubs[lane]
        if shown.shows_stock:
            shown.stock = hub.supply_left
            if hub.next_delivery_step == hub.step:
                shown.stock += deliveries[lane, hub.next_delivery]
        if shown.hides_lost:
            first, new = hub.step == 1, hub.step != shown.step
            for i in range(true.shape[1]):
                _tell_what_was_served(true[lane, i], shown_sites[lane, i], first, new)
        shown.step, shown.signal = hub.step, hub.signal


@compiled
def _tell_what_was_served(true: Any, told: Any, first: bool, new: bool) -> None:
    """Tell of a site as if its demand had been what it served. Its lost units stay at zero."""
    told.stock, told.on_the_road, told.refill = true.stock, true.on_the_road, true.refill
    told.received, told.total_received = true.received, true.total_received
    told.demand = true.demand - true.unmet
    told.total_demand = true.total_demand - true.total_unmet
    if first:
        told.recent_demand = told.demand
    if first or new:
        told.recent_demand = moved_average(told.recent_demand, told.demand)
