"""Generated health programmes: monthly use at clinics, and a hub that is restocked unevenly."""

import math
from typing import Any, NamedTuple

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.errors import whole
from ossa_gym.model.batch import Batch
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import MAX_LEAD_TIME, check_road, check_size
from ossa_gym.model.types import Floats, Units
from ossa_gym.scenarios.base import Scenario
from ossa_gym.scenarios.clinics_demand import (
    SITE,
    YEAR,
    between,
    draw_programme,
    draw_sites,
    fill_demand,
    fill_pattern,
    log_between,
    quick_normal,
)
from ossa_gym.scenarios.keys import Keys, training_keys
from ossa_gym.scenarios.splitmix import Stream, scramble, uniform

_LONGEST_LEAD = 2
_LONGEST_GAP = 4
_TYPICAL_DELIVERY = 1000  # The deliveries are only a pattern, which the supply level scales.
_DRAWN = -1  # stands for a lead time that was not given


class Clinics(Scenario):
    """A programme that is told only what its clinics gave out, and what its own hub holds.

    A step is a month. Programmes range from small clinics with erratic use, silent spells and
    spikes to large ones with a smooth season. Deliveries reach the hub every 1 to 4 steps, in
    uneven sizes. The dearest site's price is about 0.1, and b is a site's largest month in the
    history. The generator is built from what is known of such demand, and is fitted to no data.

    Args:
        sites: how many sites every instance has.
        steps: the months to play.
        lead_time: one lead time for all sites. By default each is drawn from 0 to 2.
        history: the months before step 1 that agents are told of. With none, b comes from a year
            that is not shown.

    Example:
        >>> instance = Clinics(sites=5).sample(np.random.default_rng(0))
        >>> instance.history.shape, instance.demand.shape
        ((12, 5), (36, 5))
    """

    def __init__(
        self, sites: int = 20, steps: int = 36, lead_time: int | None = None, history: int = YEAR
    ) -> None:
        self.shape = whole("steps", steps, 1), whole("sites", sites, 1)
        self._history = whole("history", history)
        self._lead = (
            _DRAWN if lead_time is None else whole("lead_time", lead_time, 0, MAX_LEAD_TIME)
        )
        check_size("the clinics scenario", self.shape[0] + self._history, self.shape[1])
        self.name = f"clinics:sites={self.shape[1]},steps={self.shape[0]}"
        self.name += f",lead_time={self._lead}" * (lead_time is not None)
        self.name += f",history={self._history}" * (self._history != YEAR)
        self.field_conditions = Conditions(
            lead_times=True,
            restocked=True,
            history=self._history > 0,
            hide_lost=True,
            show_hub=True,
        )
        self.road_slots = (_LONGEST_LEAD if lead_time is None else self._lead) * self.shape[1]
        check_road(self.road_slots)

    def sample(self, rng: np.random.Generator) -> Instance:
        return self.draw(training_keys([rng])).instance(0)

    def draw(self, keys: Keys) -> Batch:
        rows, (steps, sites) = len(keys), self.shape
        shapes = [(rows, sites)] * 5 + [(rows,), (rows, steps), (rows, steps, sites)]
        drawn = _Drawn(np.empty((rows, sites)), *[np.empty(shape, np.int64) for shape in shapes])
        past = np.empty((rows, self._history or YEAR, sites), np.int64)
        _generate(keys, self._lead, past, *drawn)
        return Batch(
            **drawn._asdict(),
            penalty=np.ones(rows),
            horizon=np.full(rows, steps, np.int64),
            history=past if self._history else None,
            hide_lost=True,
            show_hub=True,
        )


class _Drawn(NamedTuple):
    """The fields of a `Batch` that are random, apart from the history."""

    shipment_cost: Floats
    capacity: Units
    demand_bound: Units
    initial_stock: Units
    lead_time: Units
    total_demand: Units
    supply: Units
    restock: Units
    demand: Units


@compiled
def _generate(keys: Keys, lead: int, past: Units, *fields: Any) -> None:
    # Numba checks the types of plain arrays much faster than those of a named tuple.
    out = _Drawn(*fields)
    before, (rows, steps, count) = past.shape[1], out.demand.shape
    stream, sites = np.empty(1, np.uint64), np.empty(count, SITE)
    pattern, season = np.empty(before + steps), np.empty(2 * YEAR)
    for row in range(rows):
        stream[0] = scramble(keys[row])
        programme = draw_programme(stream)
        fill_pattern(stream, programme, pattern, season)
        draw_sites(stream, programme, before + steps, sites)
        fill_demand(stream, programme, pattern, season, sites, 0, past[row])
        fill_demand(stream, programme, pattern, season, sites, before, out.demand[row])
        _summarize(past[row], out.demand[row], out.demand_bound[row], out.total_demand[row])
        _fill_shipping(stream, programme.volume, out.capacity[row], out.shipment_cost[row])
        _fill_lead_times(stream, lead, out.lead_time[row])
        _fill_stocks(stream, out.demand_bound[row], out.lead_time[row], out.initial_stock[row])
        out.supply[row] = _fill_deliveries(stream, pattern[before:], out.restock[row])


@compiled
def _summarize(past: Units, demand: Units, bound: Units, total: Units) -> None:
    bound[:], total[:] = 0, 0
    for step in range(len(past)):
        for i in range(len(bound)):
            bound[i] = max(bound[i], past[step, i])
    for step in range(len(demand)):
        for i in range(len(total)):
            total[i] += demand[step, i]


@compiled
def _fill_shipping(stream: Stream, volume: float, capacity: Units, cost: Floats) -> None:
    """A pack is one unit, or else up to a typical site's month. The penalty is 1."""
    pack = 1.0 if uniform(stream) < 0.7 else 2 + volume * log_between(stream, 0.03, 1)
    mixed = pack > 1 and uniform(stream) < 0.25
    dearest, cheapest = log_between(stream, 0.07, 0.14), between(stream, 0, 0.6)
    top = 0.0
    for i in range(len(cost)):
        capacity[i] = int(pack * between(stream, 0.5, 1.5) if mixed else pack)
        cost[i] = between(stream, cheapest, 1) + 1e-3
        top = max(top, cost[i])
    for i in range(len(cost)):
        # Rounding keeps the last digit of a platform's exp out of the instance.
        cost[i] = int(cost[i] * (1e5 * dearest / top)) * capacity[i] / 1e5


@compiled
def _fill_lead_times(stream: Stream, given: int, lead_time: Units) -> None:
    """In most instances all sites share one lead time."""
    shared, common = uniform(stream) < 0.6, int(uniform(stream) * (_LONGEST_LEAD + 1))
    for i in range(len(lead_time)):
        own = int(uniform(stream) * (_LONGEST_LEAD + 1))
        lead_time[i] = given if given != _DRAWN else common if shared else own


@compiled
def _fill_stocks(stream: Stream, bound: Units, lead_time: Units, stock: Units) -> None:
    """Every site starts with its cover, or else with anything from nothing to twice that."""
    spread = 0.0 if uniform(stream) < 0.5 else between(stream, 0.3, 1.2)
    for i in range(len(stock)):
        share = min(max(1 + spread * (2 * uniform(stream) - 1), 0.0), 2.0)
        stock[i] = int(share * (lead_time[i] + 1) * bound[i])


@compiled
def _fill_deliveries(stream: Stream, pattern: Floats, restock: Units) -> int:
    """Make deliveries, on a schedule or not. Return their total with the first supply."""
    scheduled, gap = uniform(stream) < 0.6, 1 + int(_LONGEST_GAP * uniform(stream))
    spread, follows = between(stream, 0.1, 0.8), uniform(stream) < 0.6
    # Funding comes and goes, so in some programmes lean deliveries follow each other.
    memory, mood = 0.0 if uniform(stream) < 0.6 else between(stream, 0.3, 0.8), 0.0
    restock[:] = 0
    step = 0 if uniform(stream) < 0.5 else int(min(gap, len(restock)) * uniform(stream))
    delivered = 0
    while step < len(restock):
        wait = gap if scheduled else 1 + int(_LONGEST_GAP * uniform(stream))
        mood = memory * mood + math.sqrt(1 - memory**2) * quick_normal(stream)
        size = math.exp(spread * mood) * (pattern[step] / pattern[0] if follows else 1.0)
        restock[step] = 1 + int(_TYPICAL_DELIVERY * size)
        delivered += restock[step]
        step += wait
    # Mostly the hub starts empty or nearly so, but now and then it starts with a large reserve.
    kind = uniform(stream)
    share = 0.0 if kind < 0.5 else log_between(stream, 0.02, 0.2 if kind < 0.92 else 2)
    return delivered + int(share * delivered)
