"""The start of an episode: the sites' public parameters, the hub's order and the first demand."""

from typing import Any, NamedTuple

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.model.deliveries import list_deliveries, scale
from ossa_gym.model.dynamics import meet_demand
from ossa_gym.model.state import Books, Hidden, Told
from ossa_gym.model.telling import tell
from ossa_gym.model.types import TOLERANCE, Floats, Units


class Parameters(NamedTuple):
    """The parameters of a batch of instances, in the form that compiled code takes."""

    shipment_cost: Floats  # (rows, sites)
    capacity: Units  # (rows, sites)
    demand_bound: Units  # (rows, sites)
    initial_stock: Units  # (rows, sites)
    lead_time: Units  # (rows, sites)
    total_demand: Units  # (rows, sites)
    penalty: Floats  # (rows,)
    horizon: Units  # (rows,)
    supply: Units  # (rows,), with every delivery included
    restock: Units  # (rows, steps), with no columns if the hub is not restocked
    tables: Units  # (rows,), where the simulation keeps each row's demand


class Placement(NamedTuple):
    """Which episodes start, with one entry for each of them."""

    lanes: Units
    rows: Units  # of the parameters
    supply: Units  # with every delivery included


@compiled
def open_lanes(
    books: Books, hidden: Hidden, told: Told, given: Parameters, where: Placement
) -> None:
    """Start an episode in each lane, and play its first demand."""
    restocked = given.restock.shape[1] > 0
    if restocked:
        _place_deliveries(hidden, given, where)
    profile, online = books
    sites = profile.shape[1]
    unit_cost = np.empty(sites)
    for k in range(len(where.lanes)):
        lane, row = where.lanes[k], where.rows[k]
        hub = hidden.hubs[lane]
        hub.penalty, hub.horizon = given.penalty[row], given.horizon[row]
        hub.supply = hub.supply_left = where.supply[k]
        for delivery in range(hidden.delivery_units.shape[1]):
            hub.supply_left -= hidden.delivery_units[lane, delivery]
        hub.table, hub.step, hub.exhausted_at, hub.next_delivery = given.tables[row], 1, 0, 0
        hub.running, hub.signal, hub.restocked = True, False, restocked
        listed = hidden.delivery_steps.shape[1] > 0
        hub.next_delivery_step = hidden.delivery_steps[hub.table, 0] if listed else 0
        for slot in range(hidden.road.shape[1]):
            hidden.road[lane, slot] = 0

        for i in range(sites):
            site, state = profile[lane, i], online[lane, i]
            site.shipment_cost, site.capacity = given.shipment_cost[row, i], given.capacity[row, i]
            site.demand_bound, site.lead_time = given.demand_bound[row, i], given.lead_time[row, i]
            site.cover = (site.lead_time + 1) * site.demand_bound
            unit_cost[i] = site.shipment_cost / site.capacity
            site.price = unit_cost[i] / hub.penalty if unit_cost[i] else 0.0
            site.worthwhile = site.price <= 1 + TOLERANCE

            state.stock = site.initial_stock = given.initial_stock[row, i]
            state.received = state.on_the_road = 0
            state.total_received = state.total_demand = state.total_unmet = 0
            state.recent_demand = hidden.demand[hub.table, 0, i]
            meet_demand(state, site, 0, hidden.demand[hub.table, 0, i])
            hidden.shipments[lane, i], hidden.final_demand[lane, i] = 0, given.total_demand[row, i]

        queue = _queue(unit_cost)
        for place in range(sites):
            profile[lane, place].queue = queue[place]
    tell(books, hidden, told, where.lanes)


@compiled
def room_needed(lead_time: Units, restock: Units) -> tuple[int, int]:
    """The most slots on the road, and the most deliveries, that any one row needs."""
    slots = deliveries = 0
    for row in range(len(lead_time)):
        slots = max(slots, int(lead_time[row].sum()))
        deliveries = max(deliveries, int(np.count_nonzero(restock[row])))
    return slots, deliveries


@compiled
def _place_deliveries(hidden: Hidden, given: Parameters, where: Placement) -> None:
    for row, table in enumerate(given.tables):
        demand = hidden.demand[table, : given.horizon[row]]
        steps, late_demand = hidden.delivery_steps[table], hidden.late_demand[table]
        list_deliveries(given.restock[row], given.lead_time[row], demand, steps, late_demand)
    for k in range(len(where.lanes)):
        row, units = where.rows[k], hidden.delivery_units[where.lanes[k]]
        for delivery, step in enumerate(hidden.delivery_steps[given.tables[row]]):
            units[delivery] = given.restock[row, step - 1] if step else 0
        scale(units, given.supply[row], where.supply[k])


@compiled
def _queue(unit_cost: Floats) -> Any:
    """Order sites by w/c, with ties in the caller's order. Overwrites its argument."""
    queue = np.argsort(unit_cost, kind="mergesort")
    nudged = False
    for place in range(1, len(queue)):
        before, here = unit_cost[queue[place - 1]], unit_cost[queue[place]]
        if before < here <= before * (1 + TOLERANCE):
            # 0.3 / 3 and 0.1 / 1 are a tie, though they differ as floats.
            unit_cost[queue[place]] = before
            nudged = True
    return np.argsort(unit_cost, kind="mergesort") if nudged else queue
