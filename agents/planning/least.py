"""A minimum of stock for every site, which is set aside before the agent shares the rest."""

from dataclasses import replace

import numpy as np

from agents.guarded import Guarded
from agents.planning.situation import mean_of_last
from ossa_gym.model.agent import Agent
from ossa_gym.model.arrays import frozen
from ossa_gym.model.limits import MAX_UNITS
from ossa_gym.model.shares import shares
from ossa_gym.model.types import Floats, Units
from ossa_gym.model.view import Briefing, View


def minimum(targets: Floats, position: Units, pack: Units, hub_stock: int) -> tuple[Units, int]:
    """The packs that bring each site to its target, and the stock that is left for the agent.

    If the hub cannot fill them all, the targets are lowered alike and the agent gets nothing.
    """
    wanted = shares(targets, position, pack, MAX_UNITS)
    if wanted.sum(dtype=np.float64) <= hub_stock:
        return wanted, hub_stock - int(wanted.sum())
    return shares(targets, position, pack, hub_stock), 0


def in_turn(request: Units, pack: Units, queue: Units, hub_stock: int) -> Units:
    """Serve requests in the hub's order, as the simulator does, but only in whole packs."""
    ship = request // pack * pack
    if ship.sum(dtype=np.float64) > hub_stock:
        for site in queue.tolist():
            ship[site] = min(ship[site], hub_stock // pack[site] * pack[site])
            hub_stock -= int(ship[site])
    return ship


class AtLeast(Guarded):
    """An agent after the minimum, for one episode of a backtest."""

    def __init__(self, agent: Agent, periods: float, window: int) -> None:
        super().__init__(agent)
        self.needs, self.periods, self.window = ("hub",), periods, window

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.uses = list(briefing.history.reshape(-1, briefing.capacity.size))

    def act(self, view: View) -> Units:
        self.uses.append(np.where(view.ran_out & (view.demand == 0), np.nan, view.demand).ravel())
        targets = self.periods * mean_of_last(np.array(self.uses), self.window)
        pack, queue = self.briefing.capacity.ravel(), self.briefing.queue.ravel()
        first, left = minimum(targets, view.position.ravel(), pack, np.ravel(view.hub_stock)[0])
        records = view.records.copy()
        records["on_the_road"] += first
        records["refill"] = np.maximum(records["refill"] - first, 0)
        shown = np.full((1, 1), left) if self.batched else int(left)
        wish = self.wish(replace(view, records=frozen(records), shown_stock=shown))
        return (first + in_turn(wish.ravel(), pack, queue, left)).reshape(records.shape)
