"""Computing the features that `observation` lists. This code is handed no hidden state."""

from typing import Any

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.envs.observation import FIELD_SITE_FEATURES, SITE_FEATURES
from ossa_gym.envs.observer import Observer
from ossa_gym.envs.use_features import observe_use
from ossa_gym.model.extremes import lesser
from ossa_gym.model.state import Told
from ossa_gym.model.types import Units

_BLOCK, _FIELD_BLOCK = len(SITE_FEATURES), len(FIELD_SITE_FEATURES)
_SLOW_WEIGHT = 0.1
_BACK_OFF_DOWN, _BACK_OFF_UP, _BACK_OFF_LEAST = 0.05, 0.005, 0.05
_CALM_STEPS = 20
_TINY = 1e-9  # Stands in for a recent demand of zero.


@compiled
def observe(told: Told, observer: Observer, lanes: Units) -> None:
    """Write the observation of each of `lanes`. Call it at every step, since it keeps a memory."""
    if observer.paper:
        _observe_papers_features(told, observer, lanes)
    if observer.use:
        observe_use(told, observer, lanes)
    if observer.horizon:
        _observe_horizon(told, observer, lanes)
    if observer.field:
        _observe_field_features(told, observer, lanes)


@compiled
def _observe_papers_features(told: Told, observer: Observer, lanes: Units) -> None:
    profile, online, hubs = told
    out, memory, sites = observer.observations, observer.hubs, online.shape[1]
    width = np.uint64(observer.block)
    for index in range(len(lanes)):
        lane = np.uint64(lanes[index])  # unsigned, to skip the check for a wrap
        hub = hubs[lane]
        all_demand = all_received = all_cover = latest = 0
        for j in range(sites):
            state, cover = online[lane, j], profile[lane, j].cover
            all_demand += state.total_demand
            all_received += state.total_received
            all_cover += cover
            # An episode that ends at the signal meets all its remaining demand in one piece.
            latest += min(state.demand, cover)

        per_demand, per_step = 1 / max(all_demand, 1), 1 / hub.step
        cheaper, priced = 0, 0.0
        for place in range(sites):
            i = np.uint64(profile[lane, place].queue)
            site, state = profile[lane, i], online[lane, i]
            cover, price, demand = site.cover, lesser(site.price, 2.0), state.total_demand
            per_cover = 1 / max(cover, 1)
            block = (
                price,
                lesser((state.stock + state.on_the_road) * per_cover, 2.0) if cover else 1.0,
                min(state.demand, cover) * per_cover,
                lesser(state.total_received / max(demand, 1), 2.0),
                site.capacity / (cover + site.capacity),
                cheaper * per_demand,
                demand * per_demand,
                lesser(demand * per_step * per_cover, 1.0),
                priced / max(cheaper, 1),
            )
            for k in range(_BLOCK):
                out[lane, i * width + np.uint64(k)] = block[k]
            cheaper += demand
            priced += price * demand

        at, drawn = observer.paper, lesser(all_received * per_demand, 2.0)
        out[lane, at] = hub.signal
        out[lane, at + 1] = memory[lane].drawn = drawn
        out[lane, at + 2] = priced * per_demand
        out[lane, at + 3] = latest / max(all_cover, 1)
        out[lane, at + 4] = lesser(all_demand * per_step / max(all_cover, 1), 1.0)


@compiled
def _observe_horizon(told: Told, observer: Observer, lanes: Units) -> None:
    hubs, memory, out, at = told.hubs, observer.hubs, observer.observations, observer.horizon
    for lane in lanes:
        step, horizon = hubs[lane].step, memory[lane].horizon
        out[lane, at] = step / horizon
        out[lane, at + 1] = 1 / (1 + horizon - step)
        out[lane, at + 2] = memory[lane].drawn * step / horizon


@compiled
def _observe_field_features(told: Told, observer: Observer, lanes: Units) -> None:
    profile, online, hubs = told
    out, sites = observer.observations, online.shape[1]
    for lane in lanes:
        now, hub = hubs[lane], observer.hubs[lane]
        all_recent, all_pipeline, all_position = _TINY, _TINY, 0.0
        received = demand = all_received = all_demand = 0
        # Sums of floats go in the hub's order, so that the caller's order changes no digit.
        for place in range(sites):
            i = np.uint64(profile[lane, place].queue)
            site, state = profile[lane, i], online[lane, i]
            all_recent += state.recent_demand
            all_pipeline += state.recent_demand * (site.lead_time + 1)
            all_position += state.stock + state.on_the_road
            received += state.received
            demand += state.demand
            all_received += state.total_received
            all_demand += state.total_demand

        per_recent, steps_left, cheaper = 1 / all_recent, hub.horizon - now.step, 0.0
        for place in range(sites):
            i = np.uint64(profile[lane, place].queue)
            site, state = profile[lane, i], online[lane, i]
            lead, recent = site.lead_time, state.recent_demand
            per_cover = 1 / max(site.cover, 1)
            pipelines = (state.stock + state.on_the_road) / ((recent + _TINY) * (lead + 1))
            lasts = 0.0
            if observer.horizon:
                lasts = 1.0 if steps_left <= lead else min(pipelines * (lead + 1) / steps_left, 1.0)
            block = (
                min(state.on_the_road * per_cover, 2.0),
                lead / (lead + 2),
                min(recent * (lead + 1) * per_cover, 1.0),
                min(pipelines / 2, 2.0),
                min(cheaper * per_recent, 1.0),
                lasts,
            )
            for k in range(_FIELD_BLOCK):
                out[lane, i * np.uint64(observer.block) + np.uint64(_BLOCK + k)] = block[k]
            cheaper += recent

        _remember(hub, now, received, demand, all_received)
        at = observer.field
        out[lane, at] = min(hub.known_supply / max(all_demand, 1), 2.0)
        out[lane, at + 1] = hub.back_off
        out[lane, at + 2] = hub.recent_signal
        out[lane, at + 3] = hub.calm_steps / (hub.calm_steps + _CALM_STEPS)
        out[lane, at + 4] = min(hub.slow_received / hub.slow_demand, 2.0)
        out[lane, at + 5] = min(all_recent / hub.slow_demand, 2.0)
        out[lane, at + 6] = min(all_position / all_pipeline / 2, 2.0)


@compiled
def _remember(hub: Any, now: Any, received: int, demand: int, all_received: int) -> None:
    """Bring the memory up to this step. A second call at the same step changes nothing."""
    if now.step == 1:
        hub.calm_steps, hub.known_supply, hub.back_off, hub.recent_signal = 0, 0, 1.0, 0.0
        hub.slow_received, hub.slow_demand = 0.0, demand + _TINY
    elif now.step != hub.remembered_step:
        if now.signal:
            hub.calm_steps, hub.known_supply = 0, all_received
            hub.back_off = max(hub.back_off * (1 - _BACK_OFF_DOWN), _BACK_OFF_LEAST)
        else:
            hub.calm_steps += 1
            hub.back_off = min(hub.back_off + _BACK_OFF_UP, 1.0)
        hub.recent_signal = _moved(hub.recent_signal, now.signal)
        hub.slow_received = _moved(hub.slow_received, received)
        hub.slow_demand = _moved(hub.slow_demand, demand)
    hub.remembered_step = now.step


@compiled
def _moved(average: float, latest: float) -> float:
    return max(average + _SLOW_WEIGHT * (latest - average), _TINY)
