"""The greedy behind OPT, compiled. It finishes an episode in the best way from any step.

It takes the sites cheapest first, and skips those with w > pc. The first j sites together can use
no more than they need, and no more than the hub will ever hold. A restocked hub adds a limit for
each delivery: they can use what arrives before it, plus the demand that it can still serve.
"""

from typing import NamedTuple

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.model.dynamics import slot_of
from ossa_gym.model.state import Books, Hidden
from ossa_gym.model.types import Floats, Units


class Plan(NamedTuple):
    """The best finish of some episodes. The costs and `unmet` include the steps already played."""

    transport: Floats  # (episodes,)
    penalty: Floats  # (episodes,)
    need: Units  # (episodes, sites), the loss that further shipments could still prevent
    allocation: Units  # (episodes, sites), the units still to ship
    unmet: Units  # (episodes, sites)


def empty_plan(episodes: int, sites: int) -> Plan:
    """Make the arrays that `plan_lanes` fills."""
    need, allocation, unmet = (np.zeros((episodes, sites), np.int64) for _ in range(3))
    return Plan(np.zeros(episodes), np.zeros(episodes), need, allocation, unmet)


@compiled
def plan_lanes(books: Books, hidden: Hidden, lanes: Units, plan: Plan) -> None:
    """Write the best finish of `lanes[k]` into row k of the plan."""
    profile, online = books
    deliveries = hidden.delivery_units.shape[1]
    limits = np.empty(deliveries, np.int64)
    for k in range(len(lanes)):
        lane = lanes[k]
        hub = hidden.hubs[lane]
        supply, first, end = hub.supply_left, hub.next_delivery, hub.next_delivery
        while end < deliveries and hidden.delivery_steps[hub.table, end]:
            limits[end] = supply
            supply += hidden.delivery_units[lane, end]
            end += 1

        ring, needed, allocated, unmet, transport = 0, 0, 0, 0, 0.0
        for place in range(online.shape[1]):
            i = np.uint64(profile[lane, place].queue)
            site, state = profile[lane, i], online[lane, i]
            stock, lost = state.stock, state.total_unmet
            to_come = hidden.final_demand[lane, i] - state.total_demand
            # Until a new shipment could arrive, the site lives on what is already on the road.
            for step in range(hub.step, min(hub.step + site.lead_time, hub.horizon)):
                demand = hidden.demand[hub.table, step, i]
                balance = stock + hidden.road[lane, ring + slot_of(step, site.lead_time)] - demand
                stock, lost, to_come = max(balance, 0), lost + max(-balance, 0), to_come - demand
            ring += site.lead_time

            need, sent = max(to_come - stock, 0), 0
            if site.worthwhile:
                needed += need
                usable = min(needed, supply)
                for delivery in range(first, end):
                    limits[delivery] += min(need, hidden.late_demand[hub.table, delivery, i])
                    usable = min(usable, limits[delivery])
                sent, allocated = usable - allocated, usable
            plan.need[k, i], plan.allocation[k, i] = need, sent
            plan.unmet[k, i] = lost + need - sent
            unmet += lost + need - sent
            transport += site.shipment_cost * (hidden.shipments[lane, i] + sent / site.capacity)
        plan.transport[k], plan.penalty[k] = transport, hub.penalty * unmet
