"""The simplest rule for a hub that knows its own stock: the same periods of stock for all."""

import numpy as np

from ossa_gym.errors import number, whole
from ossa_gym.model.agent import Agent
from ossa_gym.model.limits import MAX_STEPS
from ossa_gym.model.shares import shares
from ossa_gym.model.types import Flags, Units
from ossa_gym.model.view import Briefing, View


class FairShare(Agent):
    """Raise every site to the same number of periods of its mean use, as far as the hub allows.

    Let m be the mean of a site's last `window` demands, history included. A step at which the
    site ran out and served nothing does not count among them. With no step left, m is 0. It asks
    for ⌈(z·m - position)₊/c⌉ full shipments, with the largest z ≤ `periods` that the hub can fill.

    Here the sites use 1 and 3 units a step, and the hub has enough for two periods of each:

    >>> from ossa_gym import Instance, run_episode
    >>> instance = Instance([1, 1], [1, 1], [1, 3], 10, supply=8, demand=[[1, 3]], show_hub=True)
    >>> run_episode(FairShare(), instance).received.tolist()
    [[2, 6]]
    """

    batched = deterministic = True
    needs = ("hub",)

    def __init__(self, periods: float = 6, window: int = 3) -> None:
        self.periods = number("periods", periods, high=MAX_STEPS, above=True)
        self.window = whole("window", window, 1, MAX_STEPS)

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.total, self.count = np.zeros((2, *briefing.capacity.shape), np.int64)
        self.latest = np.zeros((1, *self.count.shape), np.int64)  # a ring of demands for each site
        for used in np.moveaxis(briefing.history, -2, 0)[-self.window :]:
            self._remember(used, counts=True)

    def act(self, view: View) -> Units:
        self._remember(view.demand, counts=(view.demand > 0) | ~view.ran_out)
        targets = self.periods * self.total / np.clip(self.count, 1, self.window)
        return shares(targets, view.position, self.briefing.capacity, view.hub_stock)

    def _remember(self, used: Units, counts: Flags | bool) -> None:
        """Put a demand in place of the oldest, at each site where it counts."""
        slot = self.count[None] % self.window
        if slot.max() == len(self.latest):
            # The rings grow as they fill, since a window may be far longer than the episode.
            self.latest = np.concatenate([self.latest, np.zeros_like(self.latest)])
        oldest = np.take_along_axis(self.latest, slot, axis=0)[0]
        newest = np.where(counts, used, oldest)
        np.put_along_axis(self.latest, slot, newest[None], axis=0)
        self.total, self.count = self.total + newest - oldest, self.count + counts
