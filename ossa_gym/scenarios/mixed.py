"""Varied instances, for training one policy that serves demand it has never seen."""

import numpy as np

from ossa_gym.errors import whole
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import check_size
from ossa_gym.model.types import Floats, Units
from ossa_gym.scenarios.base import Scenario

_LIKE_THE_PAPER = 0.25
"""The share of instances with the paper's small, steady demand."""


class Mixed(Scenario):
    """Costs, volumes, c against b, the horizon, trends, seasons and bursts all vary.

    Args:
        sites: how many sites every instance has.
        steps: the longest horizon. The shortest is a fifth of it.
    """

    bound_source = "demand"

    def __init__(self, sites: int = 12, steps: int = 200) -> None:
        self.shape = whole("steps", steps, 1), whole("sites", sites, 1)
        check_size("the mixed scenario", *self.shape)
        self.name = f"mixed:sites={self.shape[1]},steps={self.shape[0]}"

    def sample(self, rng: np.random.Generator) -> Instance:
        longest, sites = self.shape
        steps = int(rng.integers(max(longest // 5, 1), longest, endpoint=True))
        if rng.random() < _LIKE_THE_PAPER:
            bound = rng.poisson(10, sites)
            demand = np.minimum(bound, rng.poisson(bound, (steps, sites)))
            capacity = np.full(sites, 10)
        else:
            demand = _demand(rng, steps, sites)
            bound = demand.max(axis=0)
            capacity = _capacity(rng, bound)
        alpha, beta = _log_uniform(rng, 0.5, 3, 2).tolist()
        price = rng.beta(alpha, beta, sites)
        # Mostly the dearest site is just worth serving, as under the default penalty.
        dearest = 1.0 if rng.random() < 0.8 else rng.uniform(0.3, 1.3)
        cost = capacity * price / (price.max() + 1e-9) * dearest
        return Instance(cost, capacity, bound, 1.0, 0, demand)


def _demand(rng: np.random.Generator, steps: int, sites: int) -> Units:
    """Each site's volume, times a pattern that all share, times a pattern of its own."""
    volume = _log_uniform(rng, 10, 30_000, 1) * rng.lognormal(0, rng.uniform(0.2, 2.2), sites)
    shared = _pattern(rng, steps, 1, rng.uniform(0, 1.4))
    own = _pattern(rng, steps, sites, rng.uniform(0, 0.4))
    shape = np.exp(shared + own)
    return np.asarray(rng.poisson(volume * shape / shape.mean(axis=0)))


def _pattern(rng: np.random.Generator, steps: int, series: int, strength: float) -> Floats:
    """The logarithm of a trend, a slow wave, a short cycle, noise and bursts, a column a series."""
    step = np.arange(steps)[:, None]
    trend, wave, cycle, noise, burst = rng.normal(0, strength, (5, series))
    phase = rng.uniform(0, 2 * np.pi, (2, series))
    waves = rng.uniform(0.5, 2.5, series)
    return np.asarray(
        1.5 * trend * step / steps
        + wave * np.sin(2 * np.pi * waves * step / steps + phase[0])
        + 0.4 * cycle * np.sin(2 * np.pi * step / rng.integers(3, 15) + phase[1])
        + 0.3 * noise * rng.standard_normal((steps, series))
        + np.abs(burst) * (rng.random((steps, series)) < 0.03)
    )


def _capacity(rng: np.random.Generator, bound: Units) -> Units:
    """From a thousandth of a typical bound to twice it; in some instances, site by site."""
    capacity = np.median(bound) * _log_uniform(rng, 0.001, 2, 1)
    spread = rng.lognormal(0, 0.5 * (rng.random() < 0.3), len(bound))
    return np.asarray(np.ceil(np.maximum(capacity * spread, 1)), np.int64)


def _log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> Floats:
    return np.exp(rng.uniform(np.log(low), np.log(high), count))
