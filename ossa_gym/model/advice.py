"""Predictions of the supply and of each site's total demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ossa_gym.errors import InputError
from ossa_gym.model.arrays import as_amounts, frozen
from ossa_gym.model.types import Floats


@dataclass(frozen=True, init=False, eq=False)
class Advice:
    """A forecast for LA-GPA.

    Args:
        supply: ŝ, the predicted supply.
        demand: D̂, each site's predicted demand over the whole horizon.

    Example:
        >>> Advice(supply=100, demand=[80, 60]).demand.tolist()
        [80.0, 60.0]
    """

    supply: Any  # a number; (episodes, 1) in a batched briefing
    demand: Floats  # (sites,); (episodes, sites) in a batched briefing

    def __init__(self, supply: ArrayLike, demand: ArrayLike) -> None:
        supplies, totals = as_amounts("advice supply", supply), as_amounts("advice demand", demand)
        if not totals.ndim or supplies.shape != ((len(totals), 1) if totals.ndim > 1 else ()):
            raise InputError(
                f"advice has a supply of shape {supplies.shape} and demand of shape "
                f"{totals.shape}; give one number, and a list with one total a site"
            )
        object.__setattr__(self, "supply", frozen(supplies) if supplies.ndim else float(supplies))
        object.__setattr__(self, "demand", frozen(totals))

    def check_sites(self, sites: int) -> None:
        """Refuse advice that was written for another number of sites."""
        if self.demand.shape != (sites,):
            raise InputError(
                f"advice demand has shape {self.demand.shape} but there are {sites} sites; "
                "give one total a site"
            )


def perturbed(truth: Floats, error: float, rng: np.random.Generator) -> Floats:
    """Add Gaussian noise, clipped at zero and scaled so that Σ|change| equals `error` (η)."""
    if not error:
        return truth
    noise = rng.standard_normal(len(truth))
    if not (noise > 0).any():
        # Downward errors stop at zero, so they alone might never add up to η.
        noise = -noise
    # Σ|change| is piecewise linear in the scale, with a corner where each prediction hits zero.
    falling = noise < 0
    corners = truth[falling] / -noise[falling]
    order = np.argsort(corners)
    clipped = np.append(0, np.cumsum(truth[falling][order]))
    slope = noise[~falling].sum() + np.append(np.cumsum(-noise[falling][order][::-1])[::-1], 0)
    scale = ((error - clipped) / slope).max()
    return np.asarray(np.maximum(truth + scale * noise, 0))
