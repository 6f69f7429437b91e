"""The one step of the model, compiled, over a batch of episodes.

Each episode sits in a *lane*. The single env, the vector envs and the harness all run on this.
"""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.model.batch import Batch
from ossa_gym.model.instance import Instance
from ossa_gym.model.types import HUB, ONLINE, PROFILE, TOLERANCE, Floats, Records, Units


class Simulation:
    """The full state of a batch of episodes, hidden parts included.

    Args:
        lanes: how many episodes run side by side.
        demand: the tables that they play, (tables, steps, sites). Several lanes may share one.
    """

    def __init__(self, lanes: int, demand: Units) -> None:
        shape = (lanes, demand.shape[2])
        self.demand = demand
        self.hubs: Records = np.zeros(lanes, HUB)
        self.profile: Records = np.zeros(shape, PROFILE)
        self.online: Records = np.zeros(shape, ONLINE)
        self.shipments: Units = np.zeros(shape, np.int64)  # paid for so far
        self.final_demand: Units = np.zeros(shape, np.int64)  # D at the horizon

    @classmethod
    def of(cls, batch: Batch, rows: Units, supply: Units) -> "Simulation":
        """Start one episode for each entry of `rows`, sharing the batch's demand tables."""
        episodes = cls(len(rows), batch.demand)
        episodes.start(np.arange(len(rows)), batch, rows, supply, tables=rows)
        return episodes

    @classmethod
    def single(cls, instance: Instance) -> "Simulation":
        """Start the one episode of an instance."""
        batch = Batch.of([instance])
        return cls.of(batch, np.zeros(1, np.int64), batch.supply)

    def only(self, first: int, count: int = 1) -> "Simulation":
        """Some neighbouring lanes as a batch of their own, which shares memory with this one."""
        part = copy.copy(self)
        for name in ("hubs", "profile", "online", "shipments", "final_demand"):
            setattr(part, name, getattr(self, name)[first : first + count])
        return part

    @property
    def state(self) -> tuple[Records, Records, Records, Units]:
        """The arrays that compiled functions take first."""
        return self.hubs, self.profile, self.online, self.shipments

    def start(self, lanes: Units, batch: Batch, rows: Units, supply: Units, tables: Units) -> None:
        """Put a row of the batch in each of `lanes`, and play its first demand."""
        parameters = (batch.shipment_cost, batch.capacity, batch.demand_bound, batch.initial_stock)
        _describe(self.profile, lanes, rows, batch.penalty, *parameters)
        self.final_demand[lanes] = batch.total_demand[rows]
        self.shipments[lanes] = 0
        hub = (batch.penalty[rows], supply, batch.horizon[rows], tables)
        _open(self.hubs, self.profile, self.online, self.demand, lanes, *hub)

    def step(self, request: Units, end_at_signal: bool) -> int:
        """Ship, then play the next demand, in every running lane. Return how many still run.

        With `end_at_signal`, a lane stops when its signal rises, and waits for `settle`.
        """
        return step_lanes(*self.state, self.demand, request, end_at_signal)

    def settle(self) -> None:
        """Charge each lane that stopped at the signal all its remaining loss."""
        settle_lanes(self.hubs, self.profile, self.online, self.final_demand)

    def costs(self) -> tuple[Floats, Floats]:
        """Each lane's transport and penalty so far."""
        return _costs(*self.state)

    def instance(self, lane: int, site_names: Sequence[str] | None = None) -> Instance:
        """The instance that a lane is playing."""
        hub, profile = self.hubs[lane], self.profile[lane]
        return Instance(
            profile["shipment_cost"],
            profile["capacity"],
            profile["demand_bound"],
            hub["penalty"],
            hub["supply"],
            self.demand[hub["table"], : hub["horizon"]],
            profile["initial_stock"],
            site_names,
        )


@compiled
def step_lanes(
    hubs: Records,
    profile: Records,
    online: Records,
    shipments: Units,
    demand: Units,
    request: Units,
    end_at_signal: bool,
) -> int:
    """The step behind `Simulation.step`, for compiled callers."""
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

        step, left, short = hub.step, hub.supply_left, False
        last = step == hub.horizon
        for place in range(sites):
            i = np.uint64(profile[lane, place].queue)  # unsigned, to skip the check for a wrap
            site, asked = profile[lane, i], request[lane, i]
            received = min(asked, left)
            short |= received < asked
            left -= received
            shipments[lane, i] += shipments_for(received, site.capacity)
            _play(online[lane, i], site, received, online[lane, i].demand)
        hub.supply_left = left
        if short and not hub.exhausted_at:
            hub.exhausted_at = step

        hub.step = step if last else step + 1
        hub.running = not (last or (end_at_signal and short))
        running += hub.running
    return running


@compiled
def settle_lanes(hubs: Records, profile: Records, online: Records, final_demand: Units) -> None:
    """`Simulation.settle`, for compiled callers."""
    for lane in range(len(hubs)):
        hub = hubs[lane]
        if hub.running or hub.step == hub.horizon:
            continue
        # Nothing more will arrive, so the demand still to come can be played in one piece.
        for i in range(online.shape[1]):
            state = online[lane, i]
            received, rest = state.received, final_demand[lane, i] - state.total_demand
            _play(state, profile[lane, i], 0, rest)
            state.received = received
        hub.step = hub.horizon


@compiled
def _play(state: Any, site: Any, received: int, demand: int) -> None:
    """Take in a delivery, then meet a demand from stock."""
    capacity, bound, balance = site.capacity, site.demand_bound, state.stock + received - demand
    stock = max(balance, 0)
    state.stock = stock
    state.demand = demand
    state.unmet = stock - balance
    state.received = received
    state.total_demand += demand
    state.total_unmet += stock - balance
    state.total_received += received
    state.refill = capacity * shipments_for(max(bound - stock, 0), capacity)


@compiled
def shipments_for(units: int, capacity: int) -> Any:
    """⌈units / capacity⌉."""
    # Unsigned division needs no correction for negative operands, which makes it faster.
    return np.int64(np.uint64(units + capacity - 1) // np.uint64(capacity))


@compiled
def _describe(
    profile: Records,
    lanes: Units,
    rows: Units,
    penalty: Floats,
    shipment_cost: Floats,
    capacity: Units,
    demand_bound: Units,
    initial_stock: Units,
) -> None:
    sites = profile.shape[1]
    unit_cost = np.empty(sites)
    for k in range(len(lanes)):
        lane, row = lanes[k], rows[k]
        for i in range(sites):
            site = profile[lane, i]
            site.shipment_cost = shipment_cost[row, i]
            site.capacity = capacity[row, i]
            site.demand_bound = demand_bound[row, i]
            site.initial_stock = initial_stock[row, i]
            unit_cost[i] = site.shipment_cost / site.capacity
            site.price = unit_cost[i] / penalty[row] if unit_cost[i] else 0.0
            site.worthwhile = site.price <= 1 + TOLERANCE
        queue = _queue(unit_cost)
        for place in range(sites):
            profile[lane, place].queue = queue[place]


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


@compiled
def _open(
    hubs: Records,
    profile: Records,
    online: Records,
    demand: Units,
    lanes: Units,
    penalty: Floats,
    supply: Units,
    horizon: Units,
    tables: Units,
) -> None:
    for k in range(len(lanes)):
        lane = lanes[k]
        hub = hubs[lane]
        hub.penalty, hub.horizon, hub.table = penalty[k], horizon[k], tables[k]
        hub.supply = hub.supply_left = supply[k]
        hub.step, hub.exhausted_at, hub.running = 1, 0, True
        for i in range(online.shape[1]):
            site = online[lane, i]
            site.stock = profile[lane, i].initial_stock
            site.total_received = site.total_demand = site.total_unmet = 0
            _play(site, profile[lane, i], 0, demand[hub.table, 0, i])


@compiled
def _costs(
    hubs: Records, profile: Records, online: Records, shipments: Units
) -> tuple[Floats, Floats]:
    transport, penalty = np.zeros(len(hubs)), np.zeros(len(hubs))
    for lane in range(len(hubs)):
        unmet = 0
        # Summing in the hub's order makes the last digit independent of the caller's order.
        for place in range(online.shape[1]):
            i = profile[lane, place].queue
            transport[lane] += profile[lane, i].shipment_cost * shipments[lane, i]
            unmet += online[lane, i].total_unmet
        penalty[lane] = hubs[lane].penalty * unmet
    return transport, penalty
