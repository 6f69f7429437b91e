"""A batch of episodes with all their state, and the calls that start and step them."""

import copy
from collections.abc import Sequence

import numpy as np

from ossa_gym.model.batch import Batch
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.deliveries import check_scalable
from ossa_gym.model.dynamics import costs_so_far, settle_lanes
from ossa_gym.model.instance import Instance
from ossa_gym.model.opening import Parameters, Placement, open_lanes, room_needed
from ossa_gym.model.state import (
    BY_LANE,
    HIDDEN_HUB,
    PUBLIC_PARAMETERS,
    PUBLIC_STATE,
    TOLD_HUB,
    Books,
    Hidden,
    Told,
)
from ossa_gym.model.telling import step_and_tell, told_under
from ossa_gym.model.types import Floats, Records, Units


class Simulation:
    """Episodes that run side by side, each in a *lane*. It holds their hidden state too.

    Args:
        lanes: how many episodes there are.
        tables: how many demand tables there are. Several lanes may play the same one.
        sites: how many sites each episode has.
    """

    def __init__(self, lanes: int, tables: int, sites: int) -> None:
        shape = (lanes, sites)
        self.conditions = Conditions()
        self.books = Books(np.zeros(shape, PUBLIC_PARAMETERS), np.zeros(shape, PUBLIC_STATE))
        self.told = Told(*self.books, np.zeros(lanes, TOLD_HUB))
        self.histories = [np.zeros((0, sites), np.int64)] * tables
        self.hidden = Hidden(
            hubs=np.zeros(lanes, HIDDEN_HUB),
            shipments=np.zeros(shape, np.int64),
            final_demand=np.zeros(shape, np.int64),
            road=np.zeros((lanes, 0), np.int64),
            delivery_units=np.zeros((lanes, 0), np.int64),
            delivery_steps=np.zeros((tables, 0), np.int64),
            demand=np.zeros((tables, 0, sites), np.int64),
            late_demand=np.zeros((tables, 0, sites), np.int64),
        )

    @classmethod
    def of(cls, batch: Batch, rows: Units, supply: Units) -> "Simulation":
        """Start one episode for each entry of `rows`, with the matching total in `supply`."""
        simulation = cls(len(rows), *batch.capacity.shape)
        simulation.start(batch, np.arange(len(batch.supply)), np.arange(len(rows)), rows, supply)
        return simulation

    @classmethod
    def single(cls, instance: Instance) -> "Simulation":
        """Start the one episode of an instance."""
        batch = Batch.of([instance])
        return cls.of(batch, np.zeros(1, np.int64), batch.supply)

    @property
    def profile(self) -> Records:
        """Each site's fixed parameters, of shape (lanes, sites)."""
        return self.books.profile

    @property
    def online(self) -> Records:
        """What has truly happened at each site so far, of shape (lanes, sites)."""
        return self.books.online

    @property
    def hubs(self) -> Records:
        """Each lane's hub and clock."""
        return self.hidden.hubs

    @property
    def final_demand(self) -> Units:
        """Each site's demand over the whole horizon, of shape (lanes, sites)."""
        return self.hidden.final_demand

    def only(self, first: int, count: int = 1) -> "Simulation":
        """Some neighbouring lanes as a simulation of their own, which shares this one's memory."""
        part, lanes = copy.copy(self), slice(first, first + count)
        part.books = Books(self.profile[lanes], self.online[lanes])
        part.told = Told(*(records[lanes] for records in self.told))
        by_lane = {name: getattr(self.hidden, name)[lanes] for name in BY_LANE}
        part.hidden = self.hidden._replace(**by_lane)
        return part

    def start(self, batch: Batch, tables: Units, lanes: Units, rows: Units, supply: Units) -> None:
        """Start an episode in each of `lanes`, and play its first demand.

        Row r of the batch is kept as table `tables[r]`. Lane `lanes[k]` plays row `rows[k]` with
        a total supply of `supply[k]`. Both `tables` and `lanes` are in increasing order.
        """
        if (conditions := batch.conditions) != self.conditions:
            self.conditions, self.told = conditions, told_under(conditions, self.books, self.told)
        if conditions.programme:
            for table, history in zip(tables.tolist(), batch.past, strict=True):
                self.histories[table] = history
        lead_time = np.zeros_like(batch.capacity) if batch.lead_time is None else batch.lead_time
        restock = np.zeros((len(tables), 0), np.int64) if batch.restock is None else batch.restock
        self._keep_demand(tables, batch.demand)
        if self.conditions.in_the_field:
            self._make_room(*room_needed(lead_time, restock))
        if self.conditions.restocked:
            check_scalable(batch.supply[rows], supply)
        given = Parameters(
            batch.shipment_cost, batch.capacity, batch.demand_bound, batch.initial_stock, lead_time,
            batch.total_demand, batch.penalty, batch.horizon, batch.supply, restock, tables,
        )  # fmt: skip
        open_lanes(self.books, self.hidden, self.told, given, Placement(lanes, rows, supply))

    def step(self, request: Units, end_at_signal: bool) -> int:
        """Ship, then play the next demand, in every running lane. Return how many still run.

        With `end_at_signal`, a lane whose hub has run dry for good stops and waits for `settle`.
        """
        return step_and_tell(self.books, self.hidden, self.told, request, end_at_signal)

    def settle(self) -> None:
        """Charge each lane that stopped at the signal all its remaining loss."""
        settle_lanes(self.books, self.hidden)

    def costs(self, lanes: Units | None = None) -> tuple[Floats, Floats]:
        """Each lane's transport and penalty so far. Given `lanes`, the others are left at zero."""
        chosen = np.arange(len(self.hubs)) if lanes is None else lanes
        return costs_so_far(self.profile, self.online, self.hubs, self.hidden.shipments, chosen)

    def instance(self, lane: int, site_names: Sequence[str] | None = None) -> Instance:
        """The instance that a lane is playing."""
        hub, profile, hidden = self.hubs[lane], self.profile[lane], self.hidden
        by_step = np.zeros(1 + hub["horizon"], np.int64)
        by_step[hidden.delivery_steps[hub["table"]]] = hidden.delivery_units[lane]
        return Instance(
            profile["shipment_cost"],
            profile["capacity"],
            profile["demand_bound"],
            hub["penalty"],
            hub["supply"] - by_step.sum(),
            hidden.demand[hub["table"], : hub["horizon"]],
            profile["initial_stock"],
            site_names,
            profile["lead_time"] if self.conditions.lead_times else None,
            by_step[1:] if self.conditions.restocked else None,
            self.histories[hub["table"]],
            self.conditions.hide_lost,
            self.conditions.show_hub,
        )

    def _keep_demand(self, tables: Units, demand: Units) -> None:
        if len(tables) == len(self.hidden.demand):
            self.hidden = self.hidden._replace(demand=np.ascontiguousarray(demand, np.int64))
            return
        self._widen("demand", demand.shape[1])
        self.hidden.demand[tables, : demand.shape[1]] = demand

    def _make_room(self, slots: int, deliveries: int) -> None:
        self._widen("road", slots)
        for name in ("delivery_units", "delivery_steps", "late_demand"):
            self._widen(name, deliveries)

    def _widen(self, name: str, width: int) -> None:
        """Make the second axis of a hidden array at least this long."""
        array: Units = getattr(self.hidden, name)
        if width > array.shape[1]:
            wider = np.zeros((len(array), width, *array.shape[2:]), np.int64)
            wider[:, : array.shape[1]] = array
            self.hidden = self.hidden._replace(**{name: wider})
