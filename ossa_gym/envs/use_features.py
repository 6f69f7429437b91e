"""The features of a programme, which measure everything in a site's recent use.

They depend only on the sites' reports and on what the hub holds now. It makes no difference to
them where the history ends, so that a policy that reads them can plan from reports alone.
"""

from typing import Any

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.envs.observation import USE_SITE_FEATURES
from ossa_gym.envs.observer import Observer
from ossa_gym.model.extremes import greater, lesser
from ossa_gym.model.state import Told
from ossa_gym.model.types import Units

LEAST_USE = 0.25
"""The recent use that counts for a site that has used less, so that it can be sent something."""

_BLOCK = len(USE_SITE_FEATURES)
_FAST, _RECENT, _SLOW = 1 / 3, 1 / 8, 1 / 24  # the weights of the latest step in each average
_TURNED_AWAY = 1.25  # A site that ran out is taken to have had this much more demand than it met.
_PERIODS = 6.0
_NEGLIGIBLE = 1e-9  # An average that sank further would end in the slow, subnormal floats.


@compiled
def remember_history(observer: Observer, history: Units, lanes: Units) -> None:
    """Begin an episode in each of `lanes`, whose past use is the matching row of `history`."""
    memory = observer.sites
    for row, lane in enumerate(lanes):
        observer.hubs[lane].remembered_step = 0
        for i in range(history.shape[2]):
            site = memory[lane, i]
            site.reports = site.fast = site.recent = site.slow = 0.0
            site.spread = site.idle = site.run_outs = 0.0
        for step in range(history.shape[1]):
            for i in range(history.shape[2]):
                _remember(memory[lane, i], history[row, step, i], False)


@compiled
def observe_use(told: Told, observer: Observer, lanes: Units) -> None:
    """Bring each site's memory up to this step, and write the groups "use" and "hub"."""
    profile, online, hubs = told
    out, episodes, memory = observer.observations, observer.hubs, observer.sites
    for lane in lanes:
        if episodes[lane].remembered_step != hubs[lane].step:
            episodes[lane].remembered_step = hubs[lane].step
            for j in range(online.shape[1]):
                _remember(memory[lane, j], online[lane, j].demand, online[lane, j].stock == 0)

        all_use = all_fast = all_position = short = to_3 = to_6 = to_12 = 0.0
        all_demand = all_received = 0
        # Sums of floats go in the hub's order, so that the caller's order changes no digit.
        for place in range(online.shape[1]):
            i = np.uint64(profile[lane, place].queue)
            site, state, past = profile[lane, i], online[lane, i], memory[lane, i]
            use, position = greater(past.recent, LEAST_USE), float(state.stock + state.on_the_road)
            block = _block(site, state, past, use, position)
            for k in range(_BLOCK):
                out[lane, i * np.uint64(_BLOCK) + np.uint64(k)] = block[k]
            all_use += use
            all_fast += past.fast
            all_position += position
            short += use * (state.stock == 0)
            to_3 += greater(3 * use - position, 0.0)
            to_6 += greater(6 * use - position, 0.0)
            to_12 += greater(12 * use - position, 0.0)
            all_demand += state.total_demand
            all_received += state.total_received

        episodes[lane].drawn = lesser(all_received / max(all_demand, 1), 2.0)
        at, per_use = observer.use, 1 / all_use
        out[lane, at] = hubs[lane].signal
        out[lane, at + 1] = lesser(all_position * per_use * (1 / _PERIODS), 2.0)
        out[lane, at + 2] = lesser(all_fast * per_use * 0.5, 2.0)
        out[lane, at + 3] = lesser(short * per_use, 1.0)
        if observer.hub:
            at, stock = observer.hub, float(hubs[lane].stock)
            out[lane, at] = stock == 0
            out[lane, at + 1] = stock / (stock + 3 * all_use)
            out[lane, at + 2] = (stock + all_position) / (stock + all_position + _PERIODS * all_use)
            out[lane, at + 3] = stock / max(to_3, stock, 1.0)
            out[lane, at + 4] = stock / max(to_6, stock, 1.0)
            out[lane, at + 5] = stock / max(to_12, stock, 1.0)


@compiled
def _block(site: Any, state: Any, past: Any, use: float, position: float) -> tuple[float, ...]:
    """One site's features, in the order of `USE_SITE_FEATURES`."""
    per_use = 1 / use
    return (
        lesser(site.price, 2.0),
        site.lead_time / (site.lead_time + 2),
        use / (use + 5),
        site.capacity / (site.capacity + use),
        lesser(state.stock * per_use * (1 / _PERIODS), 2.0),
        lesser(position * per_use * (1 / _PERIODS), 2.0),
        lesser(state.demand * per_use * 0.5, 2.0),
        lesser(past.fast * per_use * 0.5, 2.0),
        lesser(past.slow * per_use * 0.5, 2.0),
        lesser(past.spread * per_use, 2.0),
        past.idle,
        past.run_outs,
    )


@compiled
def _remember(site: Any, served: int, ran_out: bool) -> None:
    """Take in one report. If the site ran out and served nothing, it says nothing of demand."""
    tells = np.float64((served > 0) | (not ran_out))
    # Written without a branch, which the processor could not predict.
    demand = greater(float(served), greater(_TURNED_AWAY * served, site.recent) * ran_out)
    site.reports += tells
    # Until it has enough reports, each average is their plain mean.
    equal = 1 / greater(site.reports, 1.0)
    recent = tells * greater(equal, _RECENT)
    miss = abs(demand - site.recent) * (site.reports > 1)
    site.spread = _moved(site.spread, miss, recent)
    site.idle = _moved(site.idle, served == 0, recent)
    site.recent = _moved(site.recent, demand, recent)
    site.fast = _moved(site.fast, demand, tells * greater(equal, _FAST))
    site.slow = _moved(site.slow, demand, tells * greater(equal, _SLOW))
    site.run_outs = _moved(site.run_outs, ran_out, _FAST * tells)


@compiled
def _moved(average: float, latest: float, weight: float) -> float:
    moved = average + weight * (latest - average)
    return moved if moved > _NEGLIGIBLE else 0.0
