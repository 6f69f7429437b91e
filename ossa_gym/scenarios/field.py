"""Varied instances under field conditions, compiled so that a vector env does not wait for them."""

import math
from typing import NamedTuple

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.errors import whole
from ossa_gym.model.batch import Batch
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.instance import Instance, cover_of
from ossa_gym.model.limits import check_size
from ossa_gym.model.types import Floats, Units
from ossa_gym.scenarios.base import Scenario
from ossa_gym.scenarios.keys import Keys, training_keys
from ossa_gym.scenarios.splitmix import Stream, advance, log_gamma, normal, scramble, uniform

_LONGEST_LEAD = 4
_TYPICAL_DELIVERY = 1000  # The deliveries are only a pattern, which the supply level scales.


class Field(Scenario):
    """Like `mixed`, with lead times of 0 to 4 steps and deliveries of irregular size and spacing.

    In half of the instances demand follows a campaign, which peaks and then falls far below its
    bound. Deliveries come every 1 to 25 steps on average, and in half of the instances their size
    rises and falls with demand.

    Args:
        sites: how many sites every instance has.
        steps: the longest horizon. The others are three quarters and a half of it.
    """

    bound_source = "demand"

    def __init__(self, sites: int = 12, steps: int = 200) -> None:
        self.shape = whole("steps", steps, 1), whole("sites", sites, 1)
        check_size("the field scenario", *self.shape)
        self.name = f"field:sites={self.shape[1]},steps={self.shape[0]}"
        self.field_conditions = Conditions(lead_times=True, restocked=True)
        self.road_slots = _LONGEST_LEAD * self.shape[1]

    def sample(self, rng: np.random.Generator) -> Instance:
        return self.draw(training_keys([rng])).instance(0)

    def draw(self, keys: Keys) -> Batch:
        rows, (longest, sites) = len(keys), self.shape
        shapes = [(rows, sites)] * 4 + [(rows,)] * 2 + [(rows, longest), (rows, longest, sites)]
        drawn = _Drawn(np.zeros((rows, sites)), *(np.zeros(shape, np.int64) for shape in shapes))
        _generate(keys, drawn)
        stock = cover_of(drawn.demand_bound, drawn.lead_time)
        return Batch(**drawn._asdict(), initial_stock=stock, penalty=np.ones(rows))


class _Drawn(NamedTuple):
    """The fields of a `Batch` that are random."""

    shipment_cost: Floats
    capacity: Units
    demand_bound: Units
    lead_time: Units
    total_demand: Units
    supply: Units
    horizon: Units
    restock: Units
    demand: Units


@compiled
def _generate(keys: Keys, out: _Drawn) -> None:
    rows, longest = out.restock.shape
    stream = np.empty(1, np.uint64)
    for row in range(rows):
        stream[0] = scramble(keys[row])
        # With only three horizons, the lanes of a vector env end together and reset in bulk.
        steps = out.horizon[row] = longest - int(3 * uniform(stream)) * (longest // 4)
        pattern = _shared_pattern(stream, steps)
        _fill_demand(stream, pattern, out.demand[row], out.demand_bound[row], out.total_demand[row])
        _fill_sites(stream, out.demand_bound[row], out.capacity[row], out.shipment_cost[row])
        _fill_lead_times(stream, out.lead_time[row])
        out.supply[row] = _fill_deliveries(stream, pattern, out.restock[row])


@compiled
def _shared_pattern(stream: Stream, steps: int) -> Floats:
    """A trend, a slow wave, a short cycle, noise, bursts and maybe a campaign, with a mean of 1."""
    strength = 1.2 * uniform(stream)
    trend, wave = 1.5 * strength * normal(stream), 0.7 * strength * normal(stream)
    cycle, noise = 0.3 * strength * normal(stream), 0.6 * strength * normal(stream)
    burst = 0.7 * strength * abs(normal(stream))
    waves, period = _between(stream, 0.5, 2.5), int(_between(stream, 3, 15))
    wave_phase, cycle_phase = uniform(stream), uniform(stream)
    depth = _between(stream, 0.5, 3) if uniform(stream) < 0.5 else 0.0
    peak, width = _between(stream, 0, 0.7), _between(stream, 0.15, 0.5)

    cycles = cycle * np.sin(2 * math.pi * (np.arange(period) / period + cycle_phase))
    pattern = np.empty(steps)
    for step in range(steps):
        elapsed = step / steps
        pattern[step] = math.exp(
            trend * elapsed
            + wave * math.sin(2 * math.pi * (waves * elapsed + wave_phase))
            + cycles[step % period]
            + noise * (uniform(stream) - 0.5)
            + burst * (uniform(stream) < 0.03)
            + depth / (1 + ((elapsed - peak) / width) ** 2) ** 2
        )
    pattern /= pattern.mean()
    return pattern


@compiled
def _fill_demand(
    stream: Stream, pattern: Floats, demand: Units, bound: Units, total: Units
) -> None:
    """Each site's volume, times the shared pattern, times a drift and noise of its own."""
    sites = len(bound)
    typical, spread = _log_between(stream, 10, 30_000), _between(stream, 0.2, 2.2)
    drift, noise = _between(stream, 0, 0.2), _between(stream, 0, 0.8)
    volume, wander = np.empty(sites), np.zeros(sites)
    for i in range(sites):
        volume[i] = typical * math.exp(spread * normal(stream))
    state, low_bits = stream[0], np.uint64(0xFFFF)
    for step in range(len(pattern)):
        for i in range(sites):
            # One word gives three coarse uniform numbers around zero.
            state = advance(state)
            word = scramble(state)
            first = np.int64(word & low_bits) / 65536 - 0.5
            second = np.int64((word >> np.uint64(16)) & low_bits) / 65536 - 0.5
            third = np.int64((word >> np.uint64(32)) & low_bits) / 65536 - 0.5
            wander[i] = 0.95 * wander[i] + drift * first
            mean = volume[i] * pattern[step] * max(1 + wander[i] + noise * second, 0.0)
            # This noise has the variance of a Poisson count.
            units = np.int64(max(mean + math.sqrt(12 * mean) * third + 0.5, 0.0))
            demand[step, i] = units
            bound[i], total[i] = max(bound[i], units), total[i] + units
    stream[0] = state


@compiled
def _fill_sites(stream: Stream, bound: Units, capacity: Units, cost: Floats) -> None:
    """Capacities from a thousandth of a typical bound to twice it, and prices from a Beta law."""
    typical = np.sort(bound)[len(bound) // 2] * _log_between(stream, 0.001, 2)
    spread = 0.5 if uniform(stream) < 0.3 else 0.0
    alpha, beta = _log_between(stream, 0.5, 3), _log_between(stream, 0.5, 3)
    for i in range(len(bound)):
        size = typical * math.exp(spread * normal(stream)) if spread else typical
        capacity[i] = math.ceil(max(size, 1.0))
        cost[i] = 1 / (1 + math.exp(log_gamma(stream, beta) - log_gamma(stream, alpha)))
    # Mostly the dearest site is just worth serving, as under the default penalty.
    dearest = 1.0 if uniform(stream) < 0.8 else _between(stream, 0.3, 1.3)
    cost *= capacity * (dearest / (cost.max() + 1e-9))


@compiled
def _fill_lead_times(stream: Stream, lead_time: Units) -> None:
    """In some instances all sites share one lead time."""
    shared, lead = uniform(stream) < 0.4, int(uniform(stream) * (_LONGEST_LEAD + 1))
    for i in range(len(lead_time)):
        lead_time[i] = lead if shared else int(uniform(stream) * (_LONGEST_LEAD + 1))


@compiled
def _fill_deliveries(stream: Stream, pattern: Floats, restock: Units) -> int:
    """Make deliveries that follow demand, or not. Return their total with the first supply."""
    steps = len(pattern)
    usual_gap, gap_spread = _log_between(stream, 1, 25), uniform(stream)
    size_spread, follows = _between(stream, 0.1, 1), uniform(stream)
    trend = normal(stream)
    if uniform(stream) < 0.5:
        # A planned programme orders what it expects to need.
        follows, trend = 1.0, 0.3 * trend
    time, delivered = min(usual_gap, steps) * uniform(stream) ** 2, 0
    while time < steps:
        step = int(time)
        noise = size_spread * 3.5 * (uniform(stream) - 0.5)
        size = math.exp(follows * math.log(pattern[step]) + trend * time / steps + noise)
        units = 1 + int(_TYPICAL_DELIVERY * size)
        restock[step] += units
        delivered += units
        time += usual_gap * (1 + 2 * gap_spread * (uniform(stream) - 0.5))
    # Mostly the hub starts empty or nearly so, but now and then it starts with most of its supply.
    kind = uniform(stream)
    share = 0.0 if kind < 0.55 else _log_between(stream, 0.01, 0.3 if kind < 0.88 else 30)
    return delivered + int(share * delivered)


@compiled
def _between(stream: Stream, low: float, high: float) -> float:
    return low + (high - low) * uniform(stream)


@compiled
def _log_between(stream: Stream, low: float, high: float) -> float:
    return math.exp(_between(stream, math.log(low), math.log(high)))
