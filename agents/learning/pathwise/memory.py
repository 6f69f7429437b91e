"""What a pathwise policy remembers of each site's reports."""

from typing import NamedTuple

import numpy as np

from agents.censored import DemandLaw
from ossa_gym.model.types import Flags, Floats

YEAR = 12
MEMORY = 8

_RATES = np.array([1 / 2, 1 / 4, 1 / 24, 1 / 8, 1 / 8, 1 / 8, 1 / 8])[:, None, None]


class Averages(NamedTuple):
    """Moving averages over a site's reports, in the order of `_RATES`. Each is 0 without any."""

    fast: Floats
    middle: Floats
    slow: Floats
    change: Floats  # from one report to the next
    root: Floats  # of the use, which a spike moves little
    idle: Floats  # the share of steps with stock but no use
    active: Floats  # the use in the steps that had any


class Memory:
    """Each site's past, in arrays of the shape (episodes, sites).

    A step that ran out enters with the value and the weight that `DemandLaw` gives it. Steps before
    a site's first report leave no trace, and nothing counts the steps.
    """

    def __init__(self, episodes: int, sites: int) -> None:
        shape = episodes, sites
        self.law = DemandLaw(shape, MEMORY)
        self.served, self.ran_out = np.zeros(shape), np.zeros(shape, bool)
        self.ran_out_share = np.zeros(shape)
        self.unheard = np.zeros(shape)  # steps in a row without stock or use
        self.idle = np.zeros(shape)  # reports in a row with stock but no use
        self.openings = np.zeros(shape)  # fades after a site's first use, if it was idle before
        # These hold the last two years, the latest step first. The values are already weighted.
        self.values, self.weights = np.zeros((2, episodes, 2 * YEAR, sites))
        self._sums, self._gathered = np.zeros((2, len(_RATES), *shape))
        self._latest = np.zeros(shape)

    @property
    def averages(self) -> Averages:
        """The moving averages. After few reports they are about plain means."""
        return Averages(*self._sums / np.maximum(self._gathered, 1e-12))

    def learn(self, served: Floats, ran_out: Flags) -> None:
        """Take in a step's reports."""
        begun, used = self.law.reports > 0, served > 0
        value, weight = self.law.learn(served, ran_out)
        heard, idle = weight > 0, ~used & ~ran_out
        self.openings += (used * begun * (self._sums[-1] == 0) - self.openings) / YEAR
        rates = _RATES * weight
        rates[3] *= begun
        rates[-1] *= used
        news = [value, value, value, np.abs(value - self._latest), np.sqrt(value), idle, value]
        self._sums += rates * (np.array(news) - self._sums)
        self._gathered += rates * (1 - self._gathered)
        self._latest = np.where(heard, value, self._latest)

        self.served, self.ran_out = served, ran_out
        self.ran_out_share += ((ran_out & (begun | heard)) - self.ran_out_share) / 4
        self.unheard = (self.unheard + 1) * (begun & ~heard)
        self.idle = np.where(heard, (self.idle + 1) * idle, self.idle)
        for kept, latest in (self.values, weight * value), (self.weights, weight):
            kept[:, 1:] = kept[:, :-1]
            kept[:, 0] = latest
