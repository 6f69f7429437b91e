"""The terms of a ledger: which α and floor its proof covers, and the constants that they give.

This file follows the sections "The ledger's rule" and "Which α and floor" of docs/proofs.md.
Costs are in units of the penalty p.
"""

import math
from numbers import Real
from typing import Any

import numpy as np

from agents.guarded import LARGEST_ALPHA
from ossa_gym.compiled import compiled
from ossa_gym.errors import InputError
from ossa_gym.model.types import TOLERANCE, Floats, Records, Units

BEST = "best"
"""In place of a number, this asks for the least α that the proof covers on the sites at hand."""

TERMS = np.dtype(
    [
        ("line", np.float64),  # γ, the share of its net demand that a site is booked by default
        ("service_weight", np.float64),  # 1 - π, what a booked unit adds to service
        ("spending_weight", np.float64),  # π - απ₀, what a booked unit takes from spending
        ("service_income", np.float64),  # (1 - π)γ - (1 - απ), what a unit of N adds in step 1
        ("spending_income", np.float64),  # m - (π - απ₀)γ, the same for spending
    ]
)
"""What is fixed about a site for the whole of an episode."""


def checked_alpha(alpha: Any) -> float | str:
    """Return α as a float, or "best". Whether it may be below 4/3 depends on the sites."""
    if isinstance(alpha, str) and alpha == BEST:
        return BEST
    if not _is_between(alpha, 1, LARGEST_ALPHA):
        raise InputError(
            f"the ledger's alpha is {_shown(alpha)}; use 'best', or a number from 4/3 to 1e6. "
            "A number from 1 to 4/3 is covered on some sites only, as agents.best_bound tells"
        )
    return float(alpha)


def checked_floor(floor: Any, alpha: float | str) -> float:
    """Return the floor as a float, if it lies from 0 to min(1, α - 1)."""
    if not _is_between(floor, 0, 1):
        highest = 1 if isinstance(alpha, str) else min(1, alpha - 1)
        raise InputError(f"floor is {_shown(floor)}; use a share from 0 to {_rounded(highest)}")
    if not isinstance(alpha, str) and floor > alpha - 1 + TOLERANCE:
        raise InputError(
            f"floor is {_shown(floor)}, but a ledger of {_rounded(alpha)} covers a floor from 0 to "
            f"{_rounded(alpha - 1)}, which is alpha - 1; lower the floor, or use an alpha of at "
            f"least {_rounded(1 + float(floor), up=True)} or 'best'"
        )
    return float(floor)


def alphas_for(
    alpha: float | str, floor: float, profile: Records, lowest_is_zero: bool, lanes: Units
) -> Floats:
    """Return the α of each of `lanes`. Raise an error if the proof does not cover their sites.

    `lowest_is_zero` says that π₀ counts as 0, as it does for a restocked hub without credit.
    """
    if not isinstance(alpha, str) and alpha >= 4 / 3:
        return np.full(len(lanes), alpha)
    least = np.full(len(lanes), 4 / 3) if lowest_is_zero else _least_alphas(profile, lanes)
    if isinstance(alpha, str):
        return np.maximum(least, 1 + floor)
    if alpha < (needed := least.max(initial=1)) - TOLERANCE:
        where = "with a restocked hub and no credit" if lowest_is_zero else "on these sites"
        raise InputError(
            f"the ledger's alpha is {alpha:.12g}, but {where} the proof covers an alpha from "
            f"{_rounded(needed, up=True)} to 1e6; use one of those, or 'best'. "
            "4/3 is covered everywhere"
        )
    return np.full(len(lanes), alpha)


@compiled
def set_terms(
    terms: Records,
    credits: Floats,
    profile: Records,
    lanes: Units,
    alphas: Floats,
    floor: float,
    restocked: bool,
    credit: bool,
) -> None:
    """Work out the constants of every site in `lanes`.

    A restocked hub plays on after a short step, which can lower S, so no weight of S in spending
    may be negative there. Either π₀ counts as 0, or a negative weight becomes a credit on L.
    """
    for k, lane in enumerate(lanes):
        alpha = alphas[k]
        lowest = min(_lowest_price(profile[lane]), 1 / alpha) if credit or not restocked else 0.0
        for i in range(profile.shape[1]):
            site, term = profile[lane, i], terms[lane, i]
            price = _price(site)
            line = (1 - alpha * price) / (1 - price) if alpha * price < 1 else 0.0
            term.line = max(line, floor) if site.worthwhile else 0.0
            term.service_weight = 1 - price
            weight = price - alpha * lowest  # v = π - απ₀
            credits[lane, i] = max(-weight, 0.0) if restocked else 0.0
            weight += credits[lane, i]
            term.spending_weight = weight if abs(weight) > TOLERANCE * price else 0.0

            # Neither income is negative on a site that the proof covers, except by rounding.
            allowance = min(alpha - 1, alpha * (price - lowest))  # m
            term.service_income = max((1 - price) * term.line - (1 - alpha * price), 0.0)
            term.spending_income = max(allowance - weight * term.line, 0.0)


@compiled
def _least_alphas(profile: Records, lanes: Units) -> Floats:
    """Find the least α with (1 - απ)(π - απ₀) ≤ (α - 1)(1 - π) at every site that has demand.

    With x = α - 1, the two sides are equal where ππ₀x² - slope·x + excess = 0. The smaller root
    is written in the form that keeps its digits when ππ₀ is small.
    """
    least = np.ones(len(lanes))
    for k, lane in enumerate(lanes):
        lowest = _lowest_price(profile[lane])
        for site in profile[lane]:
            price = _price(site)
            excess = (1 - price) * (price - lowest)
            if site.demand_bound > 0 and excess > 0:
                slope = (1 - price) * (1 + price) + (price - lowest) * (2 * price - 1)
                root = 2 * excess / (slope + math.sqrt(slope**2 - 4 * price * lowest * excess))
                least[k] = max(least[k], min(1 + root, 4 / 3))
    return least


@compiled
def _lowest_price(sites: Records) -> float:
    """Find the least π among the sites with b > 0, or 1 if there is none."""
    lowest = 1.0
    for site in sites:
        if site.demand_bound > 0:
            lowest = min(lowest, _price(site))
    return lowest


@compiled
def _price(site: Any) -> float:
    """Return π = min(1, w/(pc)). A price that misses 1 only by rounding is 1."""
    return site.price if site.price < 1 - TOLERANCE else 1.0


def _is_between(value: Any, low: float, high: float) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and bool(low <= value <= high)


def _shown(value: object) -> str:
    return str(value) if isinstance(value, Real) else repr(value)


def _rounded(limit: float, up: bool = False) -> str:
    """Write a limit so that a user who types it back stays on the allowed side of it."""
    for third in (1, 4):
        if abs(limit - third / 3) < TOLERANCE:
            return f"{third}/3"
    steps = round(limit * 10_000, 8)
    return f"{(math.ceil(steps) if up else math.floor(steps)) / 10_000:.12g}"
