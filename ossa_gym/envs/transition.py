"""One env step as a single compiled call: decode, ship, reward, observe.

A call from Python costs more than the work inside it, so the pieces are joined here.
"""

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.envs.actions import decode_lanes
from ossa_gym.envs.observation import Observations, observe_lane
from ossa_gym.model.dynamics import settle_lanes, step_lanes
from ossa_gym.model.optimum import finish_lane
from ossa_gym.model.types import Floats, Records, Units

# Bits of `rules`.
DECODE, BINARY, REGRET, END_AT_SIGNAL = 1, 2, 4, 8

# Columns of `outcome`. The last is the best final cost that is still possible.
REWARD, TRANSPORT, PENALTY, EXHAUSTED, BEST = range(5)


@compiled
def transition(
    rules: int,
    hubs: Records,
    profile: Records,
    online: Records,
    shipments: Units,
    demand: Units,
    final_demand: Units,
    actions: Floats,
    request: Units,
    charged: Units,
    received: Units,
    site_costs: Floats,
    outcome: Floats,
    observations: Observations,
) -> int:
    """Step every running lane and return how many still run, or -1 - the index of a bad action.

    `charged` (2, lanes, sites) holds the shipments and the lost units that rewards have covered,
    and `site_costs` (2, lanes, sites) gets this step's transport and penalty.
    """
    if rules & DECODE:
        bad = decode_lanes(bool(rules & BINARY), actions, profile, online, request)
        if bad >= 0:
            return -1 - bad
    end_at_signal = bool(rules & END_AT_SIGNAL)
    running = step_lanes(hubs, profile, online, shipments, demand, request, end_at_signal)
    if end_at_signal:
        settle_lanes(hubs, profile, online, final_demand)

    lanes, sites = online.shape
    plan = np.empty(sites if rules & REGRET else 0, np.int64)
    for lane in range(lanes):
        hub = hubs[lane]
        transport, lost, bounds = 0.0, 0, 0
        for place in range(sites):
            i = np.uint64(profile[lane, place].queue)
            site, total_unmet = profile[lane, i], online[lane, i].total_unmet
            sent = shipments[lane, i]
            site_transport = site.shipment_cost * (sent - charged[0, lane, i])
            site_lost = total_unmet - charged[1, lane, i]
            site_costs[0, lane, i], site_costs[1, lane, i] = site_transport, hub.penalty * site_lost
            charged[0, lane, i], charged[1, lane, i] = sent, total_unmet
            received[lane, i] = online[lane, i].received
            transport += site_transport
            lost += site_lost
            bounds += site.demand_bound
        outcome[lane, TRANSPORT], outcome[lane, PENALTY] = transport, hub.penalty * lost
        outcome[lane, EXHAUSTED] = hub.exhausted_at > 0

        if rules & REGRET:
            finish = finish_lane(hubs, profile, online, shipments, final_demand, lane, plan)
            best, scale = finish[0] + finish[1], hub.penalty * bounds
            outcome[lane, REWARD] = (outcome[lane, BEST] - best) / (scale if scale else 1.0)
            outcome[lane, BEST] = best
        else:
            outcome[lane, REWARD] = 0.0 - transport - hub.penalty * lost

        exhausted = hub.exhausted_at > 0
        observe_lane(profile, online, lane, hub.step, hub.horizon, exhausted, observations)
    return running
