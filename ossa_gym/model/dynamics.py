"""The one step of the model, compiled, over a batch of episodes.

The single env, the vector envs and the harness all run on this file.
"""

from typing import Any

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.model.extremes import greater
from ossa_gym.model.state import Books, Hidden
from ossa_gym.model.types import Floats, Records, Units

RECENT_WEIGHT = 0.25
"""The weight of the latest demand in a site's moving average."""

# The average of an idle site would sink into the subnormal floats, with which processors are slow.
_LEAST_AVERAGE = 1e-30
_EXACT_IN_FLOATS = 2**52


@compiled
def step_lanes(books: Books, hidden: Hidden, request: Units, end_at_signal: bool) -> int:
    """Ship, then play the next demand, in every running lane. Return how many still run.

    With `end_at_signal`, a lane whose hub is not restocked stops at its first short step.
    """
    profile, online = books
    hubs, demand, shipments, road = hidden.hubs, hidden.demand, hidden.shipments, hidden.road
    lanes, sites = online.shape
    # Each lane's next demand lies far from the last one's. Fetched in a loop of their own, the
    # rows arrive from memory together instead of one by one.
    for lane in range(lanes):
        hub = hubs[lane]
        if hub.running:
            more, row = hub.step < hub.horizon, min(hub.step, hub.horizon - 1)
            for j in range(sites):
                online[lane, j].demand = more * demand[hub.table, row, j]

    running = 0
    for lane in range(lanes):
        hub = hubs[lane]
        if not hub.running:
            continue
        step, left = hub.step, hub.supply_left
        if hub.next_delivery_step == step:
            left += hidden.delivery_units[lane, hub.next_delivery]
            hub.next_delivery += 1
            hub.next_delivery_step = 0
            if hub.next_delivery < hidden.delivery_steps.shape[1]:
                hub.next_delivery_step = hidden.delivery_steps[hub.table, hub.next_delivery]

        held, short, ring = left, False, 0
        for place in range(sites):
            i = np.uint64(profile[lane, place].queue)  # unsigned, to skip the check for a wrap
            site, state, asked = profile[lane, i], online[lane, i], request[lane, i]
            arriving = shipped = min(asked, left)
            short |= shipped < asked
            left -= shipped
            shipments[lane, i] += shipments_for(shipped, site.capacity)
            state.received = shipped
            state.total_received += shipped
            if site.lead_time:
                slot = np.uint64(ring + slot_of(step, site.lead_time))
                arriving, road[lane, slot] = road[lane, slot], shipped
                state.on_the_road += shipped - arriving
                ring += site.lead_time
            meet_demand(state, site, arriving, state.demand)

        hub.supply_left = left
        hub.signal = short or (hub.signal and left == held)
        if short and not hub.exhausted_at:
            hub.exhausted_at = step
        last = step == hub.horizon
        hub.step = step if last else step + 1
        hub.running = not (last or (end_at_signal and short and not hub.restocked))
        running += hub.running
    return running


@compiled
def settle_lanes(books: Books, hidden: Hidden) -> None:
    """Play all the remaining demand of each lane that stopped at its signal."""
    profile, online = books
    road = hidden.road
    for lane in range(len(hidden.hubs)):
        hub, ring = hidden.hubs[lane], 0
        if hub.running or hub.step == hub.horizon:
            continue
        for place in range(online.shape[1]):
            i = profile[lane, place].queue
            site, state = profile[lane, i], online[lane, i]
            for step in range(hub.step, min(hub.step + site.lead_time, hub.horizon)):
                slot = ring + slot_of(step, site.lead_time)
                arriving, road[lane, slot] = road[lane, slot], 0
                state.on_the_road -= arriving
                meet_demand(state, site, arriving, hidden.demand[hub.table, step, i])
            ring += site.lead_time
            # Nothing more will arrive, so the demand still to come can be played in one piece.
            meet_demand(state, site, 0, hidden.final_demand[lane, i] - state.total_demand)
        hub.step = hub.horizon


@compiled
def meet_demand(state: Any, site: Any, arriving: int, demand: int) -> None:
    """Take in the units that arrive at a site, and then meet a demand from its stock."""
    balance = state.stock + arriving - demand
    stock = max(balance, 0)
    state.stock = stock
    state.demand = demand
    state.unmet = stock - balance
    state.total_demand += demand
    state.total_unmet += stock - balance
    state.recent_demand = moved_average(state.recent_demand, demand)
    missing = max(site.cover - stock - state.on_the_road, 0)
    state.refill = site.capacity * shipments_for(missing, site.capacity)


@compiled
def moved_average(average: float, demand: int) -> float:
    """A site's moving average after one more demand."""
    return greater(average + RECENT_WEIGHT * (demand - average), _LEAST_AVERAGE)


@compiled
def shipments_for(units: int, capacity: int) -> Any:
    """⌈units / capacity⌉."""
    if capacity == 1:
        return units
    rounded_up = units + capacity - 1
    if rounded_up < _EXACT_IN_FLOATS:
        return np.int64(rounded_up / capacity)  # Floats divide several times faster than integers.
    return rounded_up // capacity


@compiled
def slot_of(step: int, lead_time: int) -> Any:
    """The slot of a site's ring that takes a step's shipment, and gives up the one arriving."""
    if lead_time <= 2:  # The usual lead times need no division.
        return step & (lead_time - 1)
    return step - lead_time * np.int64(step / lead_time)


@compiled
def costs_so_far(
    profile: Records, online: Records, hubs: Records, shipments: Units, lanes: Units
) -> tuple[Floats, Floats]:
    """The transport and the penalty of each of `lanes`, with zeros for the other lanes."""
    transport, penalty = np.zeros(len(online)), np.zeros(len(online))
    for lane in lanes:
        unmet = 0
        # Summing in the hub's order makes the last digit independent of the caller's order.
        for place in range(online.shape[1]):
            i = profile[lane, place].queue
            transport[lane] += profile[lane, i].shipment_cost * shipments[lane, i]
            unmet += online[lane, i].total_unmet
        penalty[lane] = hubs[lane].penalty * unmet
    return transport, penalty
