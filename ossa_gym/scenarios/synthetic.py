"""The paper's generator, compiled.

It carries its own SplitMix64 generator. That is several times faster than NumPy's Poisson
sampler, and NumPy does not promise that its distributions stay the same between releases.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ossa_gym.compiled import compiled
from ossa_gym.errors import number, whole
from ossa_gym.model.batch import Batch
from ossa_gym.model.instance import Instance, default_penalty
from ossa_gym.model.limits import check_size
from ossa_gym.model.types import Floats, Units
from ossa_gym.scenarios.base import Scenario
from ossa_gym.scenarios.keys import Keys, training_keys

_CAPACITY = 10
_MEAN_BOUND = 10
_COUNTS = 64  # Poisson(10) reaches this with a chance far below the 2⁻⁵³ that a draw resolves.
_GUIDES = 1024

_Stream = NDArray[np.uint64]  # (1,), the generator's state


class Synthetic(Scenario):
    """w ~ Beta(beta, beta), c = 10, b ~ Poisson(10), d = min(b, Poisson(b)), p = 1e-6 + max w/c."""

    def __init__(self, sites: int = 10, steps: int = 100, beta: float = 1) -> None:
        self.shape = whole("steps", steps, 1), whole("sites", sites, 1)
        check_size("the synthetic scenario", *self.shape)
        self.beta = number("beta", beta, 0.01, 1e6)
        self.name = f"synthetic:sites={self.shape[1]},steps={self.shape[0]},beta={self.beta:g}"
        self._poisson = _poisson_tables()

    def sample(self, rng: np.random.Generator) -> Instance:
        batch = self.draw(training_keys([rng]))
        sites = batch.shipment_cost[0], batch.capacity[0], batch.demand_bound[0]
        return Instance(*sites, penalty=None, supply=0, demand=batch.demand[0])

    def draw(self, keys: Keys) -> Batch:
        cost, bound, demand, total = _generate(keys, *self.shape, self.beta, *self._poisson)
        capacity = np.full_like(bound, _CAPACITY)
        return Batch(
            shipment_cost=cost,
            capacity=capacity,
            demand_bound=bound,
            initial_stock=bound,
            penalty=default_penalty(cost, capacity),
            supply=np.zeros(len(keys), np.int64),
            horizon=np.full(len(keys), self.shape[0], np.int64),
            demand=demand,
            total_demand=total,
        )


def paper(beta: float = 1) -> Synthetic:
    """The generator at the size of the paper's experiments."""
    scenario = Synthetic(sites=50, steps=10_000, beta=beta)
    scenario.name = f"paper:beta={scenario.beta:g}"
    return scenario


def _poisson_tables() -> tuple[Floats, NDArray[np.uint8]]:
    """Each whole mean's distribution function, and where to start searching it for a quantile."""
    means = np.arange(_COUNTS)[:, None]
    mass = np.cumprod(np.hstack([np.exp(-means), means / np.arange(1, _COUNTS)]), axis=1)
    cumulative = np.cumsum(mass, axis=1)
    cumulative[:, -1] = np.inf
    starts = np.arange(_GUIDES) / _GUIDES
    guide = [np.searchsorted(row, starts, side="right") for row in cumulative]
    return cumulative, np.array(guide, np.uint8)


@compiled
def _generate(
    keys: Keys, steps: int, sites: int, beta: float, cumulative: Floats, guide: NDArray[np.uint8]
) -> tuple[Floats, Units, Units, Units]:
    cost = np.empty((len(keys), sites))
    bound = np.empty((len(keys), sites), np.int64)
    demand = np.empty((len(keys), steps, sites), np.int64)
    total = np.zeros((len(keys), sites), np.int64)
    stream = np.empty(1, np.uint64)
    for row in range(len(keys)):
        stream[0] = _scramble(keys[row])
        for i in range(sites):
            cost[row, i] = 1 / (1 + math.exp(_log_gamma(stream, beta) - _log_gamma(stream, beta)))
            bound[row, i] = np.searchsorted(cumulative[_MEAN_BOUND], _uniform(stream), "right")
        state = stream[0]
        for step in range(steps):
            for i in range(sites):
                state = _advance(state)
                b, quantile = np.uint64(bound[row, i]), _fraction(state)
                count = np.uint64(guide[b, np.uint32(quantile * _GUIDES)])
                while cumulative[b, count] <= quantile:
                    count += np.uint64(1)
                demand[row, step, i] = units = np.int64(min(b, count))
                total[row, i] += units
    return cost, bound, demand, total


@compiled
def _log_gamma(stream: _Stream, shape: float) -> float:
    """The logarithm of a Gamma(shape) draw, by Marsaglia and Tsang's method at shape + 1."""
    d = shape + 2 / 3
    while True:
        radius = math.sqrt(-2 * math.log(1 - _uniform(stream)))
        normal = radius * math.cos(2 * math.pi * _uniform(stream))
        v = (1 + normal / math.sqrt(9 * d)) ** 3
        if v > 0 and math.log(1 - _uniform(stream)) < normal**2 / 2 + d * (1 - v + math.log(v)):
            return math.log(d * v) + math.log(1 - _uniform(stream)) / shape


@compiled
def _uniform(stream: _Stream) -> float:
    stream[0] = _advance(stream[0])
    return _fraction(stream[0])


@compiled
def _advance(state: np.uint64) -> np.uint64:
    return state + np.uint64(0x9E3779B97F4A7C15)


@compiled
def _fraction(state: np.uint64) -> float:
    return float(np.int64(_scramble(state) >> np.uint64(11))) * 2.0**-53


@compiled
def _scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))
