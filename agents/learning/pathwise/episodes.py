"""The episodes of one update: a scenario's instances, varied in the ways that real use varies."""

from dataclasses import dataclass, replace

import numpy as np

from ossa_gym.model.batch import Batch
from ossa_gym.model.types import TOLERANCE, Flags, Floats, Units
from ossa_gym.scenarios.base import Scenario
from ossa_gym.scenarios.keys import training_keys

MOST_SITES = 64
"""An update plays at most this many of an instance's sites, which bounds its time and memory."""


@dataclass(frozen=True)
class Episodes:
    """Episodes as floats. The reports of the history come before those of the steps."""

    price: Floats  # (episodes, sites)
    capacity: Floats  # (episodes, sites)
    lead_time: Units  # (episodes, sites)
    stock: Floats  # (episodes, sites)
    history: Floats  # (steps of history, episodes, sites)
    demand: Floats  # (steps, episodes, sites)
    deliveries: Floats  # (steps, episodes, 1), with the first supply in the first of them
    running: Flags  # (steps, episodes, 1)
    missing: Flags  # (steps of history + steps, episodes, sites), where a report does not arrive
    hides_lost: bool

    @property
    def worthwhile(self) -> Flags:
        """The sites that are cheaper to serve than to lose."""
        return self.price <= 1 + TOLERANCE


def draw_episodes(scenario: Scenario, count: int, rng: np.random.Generator) -> Episodes:
    """Draw training instances. Most stay as they are, apart from their supply level.

    The rest have fewer sites, another scale of prices, longer lead times, a shorter history or
    missing reports. Half of the updates stop early, so that a policy cannot learn when they end.
    """
    batch = scenario.draw(training_keys([rng] * count))
    steps, sites = batch.demand.shape[1:]
    kept = min(sites, MOST_SITES)
    if rng.random() < 0.25:
        kept = int(np.ceil(kept ** rng.uniform(0.3, 1)))
    chosen = rng.permutation(sites)[:kept]
    steps = int(rng.integers(-(-2 * steps // 3), steps + 1)) if rng.random() < 0.5 else steps
    levels = None if scenario.brings_supply else _levels(count, rng)
    plain = as_episodes(batch, chosen, steps, levels)
    delay = rng.integers(4, size=(count, 1)) * (rng.random() < 0.1)
    return replace(
        plain,
        price=_prices(plain.price, rng),
        lead_time=plain.lead_time + delay,
        missing=_missing(plain, rng),
    )


def as_episodes(batch: Batch, sites: Units, steps: int, levels: Floats | None) -> Episodes:
    """Some sites and the first steps of a batch, at these supply levels or with its own supply."""
    count, capacity = len(batch.supply), batch.capacity[:, sites].astype(float)
    lead_time = np.zeros_like(batch.capacity) if batch.lead_time is None else batch.lead_time
    history, demand = (
        np.moveaxis(rows[..., sites], 1, 0).astype(float, order="C")
        for rows in (batch.past, batch.demand[:, :steps])
    )
    deliveries = np.zeros(batch.demand.shape[:2]) if batch.restock is None else 1.0 * batch.restock
    deliveries[:, 0] += batch.supply - deliveries.sum(axis=1)
    arrived = deliveries[:, :steps].cumsum(axis=1)
    if levels is None:
        totals = batch.total_demand + 1
        scale = totals[:, sites].sum(axis=1) / totals.sum(axis=1)
    else:
        net = np.maximum(demand.sum(axis=(0, 2)) - batch.cover[:, sites].sum(axis=1), 0)
        if batch.restock is None:
            arrived = np.ones_like(arrived)
        scale = levels * net / np.maximum(arrived[:, -1], 1)
    deliveries = np.diff(np.floor(arrived * scale[:, None]), prepend=0)
    unit_cost = batch.shipment_cost[:, sites] / capacity
    return Episodes(
        np.minimum(unit_cost / np.maximum(batch.penalty[:, None], 1e-100), 2),
        np.ascontiguousarray(capacity),
        lead_time[:, sites],
        batch.initial_stock[:, sites].astype(float, order="C"),
        history,
        demand,
        deliveries.T[..., None].copy(),
        (np.arange(steps)[:, None] < batch.horizon)[..., None],
        np.zeros((len(history) + steps, count, len(sites)), bool),
        batch.hide_lost,
    )


def _levels(count: int, rng: np.random.Generator) -> Floats:
    """Mostly from scarce to plentiful, and now and then a famine or a glut."""
    extreme = np.exp(rng.uniform(np.log(0.1), np.log(6), count))
    return np.where(rng.random(count) < 0.1, extreme, rng.uniform(0.4, 1.55, count))


def _prices(price: Floats, rng: np.random.Generator) -> Floats:
    """A tenth of the episodes ship for free, and in a tenth the dearest price is 0.02 to 1."""
    kind, dearest = rng.random((len(price), 1)), price.max(axis=1, keepdims=True)
    other = np.exp(rng.uniform(np.log(0.02), 0, kind.shape)) / np.maximum(dearest, 1e-9)
    return price * np.where(kind < 0.1, 0, np.where(kind < 0.2, other, 1))


def _missing(episodes: Episodes, rng: np.random.Generator) -> Flags:
    """Some episodes lose reports at random, and some lose the start of their history."""
    rows, count, _ = episodes.missing.shape
    rate = np.where(rng.random(count) < 0.12, rng.uniform(0, 0.3, count), 0)
    first = (rng.random(count) < 0.15) * rng.integers(len(episodes.history) + 1, size=count)
    early = np.arange(rows)[:, None] < first
    return early[..., None] | (rng.random(episodes.missing.shape) < rate[:, None])
