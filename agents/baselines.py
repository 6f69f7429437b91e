"""The paper's four baselines, and two trivial rules that any agent should beat."""

import numpy as np

from ossa_gym.model.agent import Agent
from ossa_gym.model.types import Floats, Units
from ossa_gym.model.view import Briefing, View

_ROUNDING = 1 - 1e-15  # Covers the rounding in ρD, so that an exact tie owes nothing.


class AlwaysFill(Agent):
    """Refill every site at every step.

    >>> from ossa_gym import Instance, run_episode
    >>> instance = Instance([1], [1], [3], penalty=10, supply=5, demand=[[3], [1], [3]])
    >>> run_episode(AlwaysFill(), instance).received.tolist()
    [[3], [1], [1]]
    """

    batched = deterministic = True

    def act(self, view: View) -> Units:
        return view.refill


class RhoGreedy(Agent):
    """Keep each site's receipts at ρ times its demand so far, where ρ = min(1, s / ΣD)."""

    batched = deterministic = True
    needs = ("rho",)

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.capacity = briefing.capacity.copy()

    def act(self, view: View) -> Units:
        owed = self.briefing.rho * _ROUNDING * view.total_demand - view.total_received
        shipments = np.ceil(np.maximum(owed, 0) / self.capacity)
        return np.asarray(shipments.astype(np.int64) * self.capacity)


class RhoCoinFlip(Agent):
    """Refill each site with probability ρ = min(1, s / ΣD)."""

    batched = True
    needs = ("rho",)

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.coins = _Draws(briefing)

    def act(self, view: View) -> Units:
        return np.asarray(view.refill * (self.coins.next() < self.briefing.rho))


class Backlog(Agent):
    """Refill a site once the units that it has lost since its last shipment exceed w.

    The paper compares units with a cost, so the rule depends on the unit in which w is given.
    """

    batched = deterministic = True

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.shipment_cost = briefing.shipment_cost.copy()
        self.backlog = np.zeros_like(briefing.capacity)

    def act(self, view: View) -> Units:
        self.backlog = self.backlog * (view.received == 0) + view.unmet
        return np.asarray(view.refill * (self.backlog > self.shipment_cost))


class NeverShip(Agent):
    """Ask for nothing."""

    batched = deterministic = True

    def act(self, view: View) -> Units:
        return np.zeros_like(view.refill)


class Random(Agent):
    """Ask at each site for a uniform number of units from 0 to b + c."""

    batched = True

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.draws = _Draws(briefing)
        self.most = briefing.demand_bound + briefing.capacity

    def act(self, view: View) -> Units:
        units = (self.draws.next() * (self.most + 1)).astype(np.int64)
        return np.asarray(np.minimum(units, self.most))


class _Draws:
    """Draws a uniform random number for each site at each step.

    Each episode has its own generator, so the other episodes of a batch do not change its numbers.
    They are dealt to the sites in the hub's order, so the order of the sites does not change them
    either. For speed, they are drawn many steps at a time.
    """

    _STEPS = 32

    def __init__(self, briefing: Briefing) -> None:
        self.rngs = briefing.rngs
        self.places = np.argsort(np.atleast_2d(briefing.queue), axis=-1)
        self.shape = briefing.queue.shape
        self.ready: list[Floats] = []

    def next(self) -> Floats:
        if not self.ready:
            block = np.empty((self._STEPS, *self.places.shape))
            for lane, (rng, places) in enumerate(zip(self.rngs, self.places, strict=True)):
                block[:, lane] = rng.random((self._STEPS, len(places)))[:, places]
            self.ready = list(block[::-1])
        return self.ready.pop().reshape(self.shape)
