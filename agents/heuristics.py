"""Simple rules that a planner might use. They are rivals for GPA and for learned policies.

Only `Cutoff` has a proven bound of its own, and each can be put in a ledger.
"""

from collections import deque
from fractions import Fraction

import numpy as np

from ossa_gym.errors import InputError, number, whole
from ossa_gym.model.agent import Agent
from ossa_gym.model.batch import Batch
from ossa_gym.model.guarantee import Guarantee, NoGuarantee, general_guarantee
from ossa_gym.model.limits import MAX_STEPS, MAX_UNITS
from ossa_gym.model.types import TOLERANCE, Floats, Units
from ossa_gym.model.view import Briefing, View


class Cutoff(Agent):
    """Refill each site whose price w/(pc) is at most `price`, and send the others nothing.

    The default did best on generated validation instances (`python -m benchmarks.rules`). For a
    price θ above 0 and at most 1, docs/proofs.md proves a bound of max(1 + θ, 1/θ).

    >>> from ossa_gym import Instance, run_episode
    >>> instance = Instance([2, 9], [1, 1], [3, 3], penalty=10, supply=99, demand=[[3, 3]])
    >>> run_episode(Cutoff(0.5), instance).received.tolist()
    [[3, 0]]
    """

    batched = deterministic = True

    def __init__(self, price: float = 0.8) -> None:
        self.price = number("price", price)
        # The proof is of this rule, and a subclass may have another.
        if type(self) is Cutoff and 0 < self.price <= 1:
            self.bound = max(1 + self.price, 1 / self.price)

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.served = briefing.price <= self.price * (1 + TOLERANCE)

    def act(self, view: View) -> Units:
        return view.refill * self.served

    def guarantee_on(self, batch: Batch) -> Guarantee | NoGuarantee:
        """Return the bound, which covers any initial stock, lead times and a restocked hub."""
        if type(self) is not Cutoff or self.bound is None:
            return super().guarantee_on(batch)
        return general_guarantee(self.bound, batch)


class MaxMin(Agent):
    """Top a site up to `high` steps of its recent demand when it holds less than `low` steps.

    This is the usual rule of health supply chains. It ignores costs and the state of the hub.
    Let m be the mean of the last `window` demands, history included, or of all if there are fewer.
    Where the position is below `low`·m, it asks for ⌈(`high`·m - position)/c⌉ full shipments.

    Here a demand of 2 leaves a stock of 1, which is below 3 · 2, so the site is raised to 6 · 2:

    >>> from ossa_gym import Instance, run_episode
    >>> instance = Instance([1], [1], [3], penalty=10, supply=99, demand=[[2]])
    >>> run_episode(MaxMin(low=3, high=6), instance).received.tolist()
    [[11]]
    """

    batched = deterministic = True

    def __init__(self, low: float = 3, high: float = 6, window: int = 3) -> None:
        self.low = number("low", low, high=MAX_STEPS, above=True)
        self.high = number("high", high, high=MAX_STEPS, above=True)
        self.window = whole("window", window, 1, MAX_STEPS)
        if self.high < self.low:
            raise InputError(f"high is {high}, below low, which is {low}; raise high or lower low")

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        # These are the totals of demand at the last few steps, counted from the end of the history.
        self.earlier_totals = deque([np.zeros_like(briefing.capacity)], self.window)
        for used in np.moveaxis(briefing.history, -2, 0)[: -self.window : -1]:
            self.earlier_totals.appendleft(self.earlier_totals[0] - used)
        low, high = _as_typed(self.low), _as_typed(self.high)
        self.scale = low.denominator * high.denominator
        self.scaled_low, self.scaled_high = int(low * self.scale), int(high * self.scale)

    def act(self, view: View) -> Units:
        steps, recent = len(self.earlier_totals), view.total_demand - self.earlier_totals[0]
        self.earlier_totals.append(view.total_demand.copy())

        # Everything is multiplied up to whole numbers, so that rounding cannot decide a tie.
        position, capacity, scale = view.position, self.briefing.capacity, self.scale * steps
        largest = max(int(units.max()) for units in (recent, position, capacity))
        if largest * max(scale, self.scaled_high) > MAX_UNITS:
            # Python's own integers are slower, but cannot overflow.
            recent, position, capacity = (a.astype(object) for a in (recent, position, capacity))
        shipments = -((position * scale - self.scaled_high * recent) // (capacity * scale))
        request = shipments * capacity * (position * scale < self.scaled_low * recent)
        return np.asarray(np.minimum(request, MAX_UNITS), np.int64)


class BackOff(Agent):
    """Serve fewer sites after each short step, and more as time passes. It suits a restocked hub.

    The rule keeps a share x, which is 1 at first and stays from 0.05 to 1.2. It refills each site
    with w ≤ pc whose cheaper sites hold at most x of all the demand so far. The defaults did best
    on generated validation instances of `field` (`python -m benchmarks.rules`).

    Args:
        down: at each step at which the signal is up, x is multiplied by 1 - `down`.
        up: at every other step, `up` is added to x.

    >>> from ossa_gym import Instance, run_episode
    >>> instance = Instance([2, 11], [1, 1], [3, 3], penalty=10, supply=99, demand=[[3, 3]])
    >>> run_episode(BackOff(), instance).received.tolist()
    [[3, 0]]
    """

    batched = deterministic = True
    _LEAST_SHARE, _MOST_SHARE = 0.05, 1.2

    def __init__(self, down: float = 0.01, up: float = 0.002) -> None:
        self.down, self.up = number("down", down, high=1), number("up", up)

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.share: Floats = np.ones((*briefing.queue.shape[:-1], 1))
        self.cheaper_sites = _count_cheaper_sites(briefing)

    def act(self, view: View) -> Units:
        share = np.where(view.exhausted, self.share * (1 - self.down), self.share + self.up)
        self.share = np.clip(share, self._LEAST_SHARE, self._MOST_SHARE)

        in_queue = np.take_along_axis(view.total_demand, self.briefing.queue, axis=-1)
        running = np.cumsum(in_queue, axis=-1)
        cheaper = np.take_along_axis(running - in_queue, self.cheaper_sites, axis=-1)
        served = cheaper <= self.share * (1 + TOLERANCE) * running[..., -1:]
        return np.asarray(view.refill * (served & self.briefing.worthwhile))


def _count_cheaper_sites(briefing: Briefing) -> Units:
    """Count, for each site, those with a lower w/c. Sites that tie get the same count."""
    unit_cost = np.take_along_axis(briefing.shipment_cost / briefing.capacity, briefing.queue, -1)
    dearer = unit_cost > np.roll(unit_cost, 1, axis=-1) * (1 + TOLERANCE)
    counts = np.maximum.accumulate(dearer * np.arange(unit_cost.shape[-1]), axis=-1)
    return np.asarray(np.take_along_axis(counts, np.argsort(briefing.queue, axis=-1), axis=-1))


def _as_typed(value: float) -> Fraction:
    """Return the fraction that a float stands for, such as 1/10 for 0.1 and 4/3 for 4 / 3."""
    simple = Fraction(value).limit_denominator(10**6)
    return simple if float(simple) == value else Fraction(str(value))
