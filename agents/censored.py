"""Estimating each site's demand from what it gave out, which is too low whenever it ran out."""

import numpy as np
from numpy.typing import ArrayLike

from ossa_gym.model.types import Flags, Floats

_LEAST_MEAN = 0.05
_FIRST_VARIATION = 0.4  # the squared coefficient of variation that one report is taken to have
_STEPS_AT_THE_HUB = 12


def beyond(served: Floats, mean: Floats, variance: Floats) -> Floats:
    """E[D | D ≥ served] for a gamma law, in a closed form that needs no special function.

    It is exact for an exponential law, at 0 and far out in the tail. In between it is too high, by
    up to a third of a standard deviation.

    >>> float(beyond(3.0, mean=10.0, variance=100.0))  # An exponential law has no memory.
    13.0
    """
    reach: Floats = np.sqrt((served - mean) ** 2 + 4 * served * variance / mean)
    return (served + mean + reach) / 2


class DemandLaw:
    """The mean and the variance of one step's demand at each site, as moving averages.

    A step that ran out says only D ≥ served. It enters with its expected value and expected square
    under the present gamma law, which is one step of online EM for the censored likelihood. It
    counts for less than a whole report, and for nothing if nothing was served.

    Args:
        shape: that of a view's arrays.
        memory: the reports over which the mean is averaged. The variance takes twice as many.
    """

    def __init__(self, shape: tuple[int, ...], memory: float) -> None:
        self.memory = memory
        self.mean, self.variance = np.full(shape, _LEAST_MEAN), np.full(shape, _LEAST_MEAN)
        self.reports = np.zeros(shape)  # how many the averages rest on

    def learn(self, served: Floats, ran_out: Flags) -> tuple[Floats, Floats]:
        """Take in a step. Return the value that it entered the mean with, and its weight."""
        first = self.reports == 0
        mean = np.where(first, np.maximum(served, _LEAST_MEAN), self.mean)
        variance = np.where(first, mean + _FIRST_VARIATION * mean**2, self.variance)
        # Under censoring, weight * error is E[D] - mean, and weight * square is
        # E[(D - mean)²] - (1 - weight) * variance, by Stein's identity for the gamma law.
        reach = 2 * beyond(served, mean, variance) - served - mean
        weight = np.where(ran_out, (served > 0) * (reach + served - mean) / (2 * reach), 1.0)
        error = np.where(ran_out, reach, served - mean)
        square = np.where(ran_out, variance + reach * (variance / mean + served - mean), error**2)

        self.reports = np.minimum(self.reports + weight, 2 * self.memory)
        gain = weight / np.clip(self.reports, 1e-9, self.memory)
        self.mean = np.maximum(mean + gain * error, _LEAST_MEAN)
        variance += ~first * weight * (square - variance) / (self.reports + 1)
        self.variance = np.maximum(variance, self.mean)
        return mean + error, weight

    def typical(self, hub_stock: ArrayLike) -> Floats:
        """A typical site's mean, of at least 1, with an axis of length 1 in place of the sites.

        Before any report, the hub's stock is the only hint. It is taken to last twelve steps.
        """
        heard = self.reports > 0
        count = heard.sum(axis=-1, keepdims=True)
        logs = (heard * np.log1p(self.mean)).sum(axis=-1, keepdims=True) / np.maximum(count, 1)
        hint = np.divide(hub_stock, _STEPS_AT_THE_HUB * heard.shape[-1])
        return np.asarray(np.maximum(np.where(count > 0, np.expm1(logs), hint), 1))
