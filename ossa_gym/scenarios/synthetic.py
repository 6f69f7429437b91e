"""The paper's generator, compiled."""

import math

import numpy as np
from numpy.typing import NDArray

from ossa_gym.compiled import compiled
from ossa_gym.errors import number, whole
from ossa_gym.model.batch import Batch
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.instance import Instance, default_penalty
from ossa_gym.model.limits import MAX_LEAD_TIME, MAX_STEPS, check_road, check_size
from ossa_gym.model.types import Floats, Units
from ossa_gym.scenarios.base import Scenario
from ossa_gym.scenarios.conditioned import Terms
from ossa_gym.scenarios.keys import Keys, training_keys
from ossa_gym.scenarios.splitmix import advance, fraction, log_gamma, scramble, uniform

_CAPACITY = 10
_MEAN_BOUND = 10
_COUNTS = 64  # Poisson(10) reaches this with a chance far below the 2⁻⁵³ that a draw resolves.
_GUIDES = 1024


class Synthetic(Scenario):
    """The paper's instances, with field conditions as options.

    Each site has w ~ Beta(beta, beta), c = 10 and b ~ Poisson(10). Its demand at each step is
    min(b, Poisson(b)), and the penalty is 1e-6 + max w/c.

    Args:
        lead_time: the lead time of every site.
        restock_every: deliver the supply in equal amounts, at step 1 and then this many steps
            apart. By default the hub is filled once.
    """

    bound_source = "drawn"

    def __init__(
        self,
        sites: int = 10,
        steps: int = 100,
        beta: float = 1,
        lead_time: int = 0,
        restock_every: int | None = None,
    ) -> None:
        self.shape = whole("steps", steps, 1), whole("sites", sites, 1)
        check_size("the synthetic scenario", *self.shape)
        self.beta = number("beta", beta, 0.01, 1e6)
        self.lead_time = whole("lead_time", lead_time, 0, MAX_LEAD_TIME)
        self._terms = Terms(lead_time=self.lead_time)
        self.road_slots = self.lead_time * self.shape[1]
        check_road(self.road_slots)
        self.restock_every = None
        if restock_every is not None:
            self.restock_every = whole("restock_every", restock_every, 1, MAX_STEPS)
        self.field_conditions = Conditions(self.lead_time > 0, restock_every is not None)
        self.name = f"synthetic:sites={self.shape[1]},steps={self.shape[0]},{self.options}"
        self._poisson = _poisson_tables()

    @property
    def options(self) -> str:
        """The options beyond its size, as a spec writes them."""
        field = {"lead_time": self.lead_time, "restock_every": self.restock_every}
        return f"beta={self.beta:g}" + "".join(f",{k}={v}" for k, v in field.items() if v)

    def sample(self, rng: np.random.Generator) -> Instance:
        return self.draw(training_keys([rng])).instance(0)

    def draw(self, keys: Keys) -> Batch:
        cost, bound, demand, total = _generate(keys, *self.shape, self.beta, *self._poisson)
        capacity = np.full_like(bound, _CAPACITY)
        supply, restock = np.zeros(len(keys), np.int64), None
        if self.restock_every:
            # These units are only a pattern, which the supply level scales.
            restock = np.zeros((len(keys), self.shape[0]), np.int64)
            restock[:, :: self.restock_every] = 1
            supply = restock.sum(axis=1)
        batch = Batch(
            shipment_cost=cost,
            capacity=capacity,
            demand_bound=bound,
            initial_stock=bound,
            penalty=default_penalty(cost, capacity),
            supply=supply,
            horizon=np.full(len(keys), self.shape[0], np.int64),
            demand=demand,
            total_demand=total,
            restock=restock,
        )
        return self._terms.on(batch) if self.lead_time else batch


def paper(beta: float = 1, lead_time: int = 0, restock_every: int | None = None) -> Synthetic:
    """The generator at the size of the paper's experiments."""
    scenario = Synthetic(50, 10_000, beta, lead_time, restock_every)
    scenario.name = f"paper:{scenario.options}"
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
        stream[0] = scramble(keys[row])
        for i in range(sites):
            cost[row, i] = 1 / (1 + math.exp(log_gamma(stream, beta) - log_gamma(stream, beta)))
            bound[row, i] = np.searchsorted(cumulative[_MEAN_BOUND], uniform(stream), "right")
        state = stream[0]
        for step in range(steps):
            for i in range(sites):
                state = advance(state)
                b, quantile = np.uint64(bound[row, i]), fraction(state)
                count = np.uint64(guide[b, np.uint32(quantile * _GUIDES)])
                while cumulative[b, count] <= quantile:
                    count += np.uint64(1)
                demand[row, step, i] = units = np.int64(min(b, count))
                total[row, i] += units
    return cost, bound, demand, total
