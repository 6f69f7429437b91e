"""The instances behind the paper's lower bounds. Each brings its own supply, and p = 1."""

from collections.abc import Sequence

import numpy as np

from ossa_gym.errors import InputError, number, whole
from ossa_gym.model.advice import Advice
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import MAX_STEPS, check_size
from ossa_gym.scenarios.base import Cases, Scenario

_MAX_LENGTH = MAX_STEPS // 2 - 1


def stress(length: int = 1000) -> Cases:
    """The 4/3 construction for w/p = 0.05, 0.10, ... 1: the short ending, then the long one.

    A dear site asks first. A free site then asks for the whole supply, or never does.
    """
    length = whole("length", length, 2, 100_000)
    cases = [
        _in_turn([0, twentieths / 20], length, [(1, length - 1), (ending, length)])
        for twentieths in range(1, 21)
        for ending in (None, 0)
    ]
    return Cases(cases, "stress" if length == 1000 else f"stress:length={length}", True)


def unknown_supply(length: int = 1000) -> Cases:
    """The same demand with two supplies, which shows that a forecast of demand is not enough."""
    length = whole("length", length, 1, _MAX_LENGTH)
    blocks = [(1, length), (0, length)]
    cases = [_in_turn([0, 0.5, 1], supply, blocks) for supply in (length, 2 * length)]
    return Cases(cases, f"unknown-supply:length={length}", True)


def unknown_site(length: int = 1000) -> Cases:
    """The same totals with late demand at two sites, which shows that totals are not enough."""
    length = whole("length", length, 1, _MAX_LENGTH)
    cases = [_in_turn([0, 0.5, 1], length, [(1, length), (late, length)]) for late in (0, 2)]
    return Cases(cases, f"unknown-site:length={length}", True)


def tradeoff(tau: float = 0.1, length: int = 1000) -> Cases:
    """The consistency-robustness pair: one forecast, right in the first case and wrong in the next.

    The dear site has w = 2τp/(1 + τ). Both s and its prediction are K, the `length`.
    """
    tau, length = number("tau", tau, high=1, above=True), whole("length", length, 1, _MAX_LENGTH)
    costs = [0, 2 * tau / (1 + tau)]
    cases = [_in_turn(costs, length, [(1, length), (late, length)]) for late in (0, None)]
    scenario = Cases(cases, f"tradeoff:tau={tau:g},length={length}", True)
    scenario.advice = Advice(length, [length + 1, length + 1])
    return scenario


class Additive(Scenario):
    """Why every bound needs an additive term: a random half of the sites asks a second time.

    The supply covers exactly that half, and must be shipped before the half is known.

    Args:
        sites: n, even.
        size: b = c, the paper's γ.
        price: w/(pc), the paper's ε / (2(k + 1)).
    """

    brings_supply = True

    def __init__(self, sites: int = 10, size: int = 10, price: float = 0.01) -> None:
        self.sites, self.size = whole("sites", sites, 2), whole("size", size, 1, 10**12)
        self.price = number("price", price, high=1)
        check_size("the additive scenario", 2, self.sites)
        if self.sites % 2:
            raise InputError(f"sites is {sites}; use an even number, since half of them ask twice")
        self.name = f"additive:sites={self.sites},size={self.size},price={self.price:g}"

    def sample(self, rng: np.random.Generator) -> Instance:
        size = np.full(self.sites, self.size)
        again = rng.permutation(self.sites) < self.sites // 2
        supply = self.size * self.sites // 2
        return Instance(self.price * size, size, size, 1.0, supply, [size, size * again])


def _in_turn(
    costs: Sequence[float], supply: int, blocks: Sequence[tuple[int | None, int]]
) -> Instance:
    """Empty every site, then let one site at a time (or none) ask for a unit a step."""
    ones = np.ones(len(costs), np.int64)
    rows = [np.tile(np.arange(len(costs)) == site, (steps, 1)) for site, steps in blocks]
    return Instance(costs, ones, ones, 1.0, supply, np.vstack([ones, *rows]))
