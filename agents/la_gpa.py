"""LA-GPA: GPA with the shares of the paper's Algorithm 2, which follow a forecast."""

import math

import numpy as np

from agents.gpa import GPA, gpa_bound, shares
from ossa_gym.errors import InputError, number
from ossa_gym.model.advice import Advice
from ossa_gym.model.types import TOLERANCE, Floats
from ossa_gym.model.view import Briefing


class LAGPA(GPA):
    """Serve generously the sites that OPT would serve if the advice were right, and others thinly.

    Args:
        distrust: λ in (0, 1/3]. At 1/3 the advice is ignored, and this is GPA.
        advice: its own forecast. Without one, the harness supplies advice.
        error: η / s of the advice supplied. None takes the scenario's forecast if it has one,
            and otherwise the truth.
    """

    def __init__(
        self, distrust: float = 0.1, advice: Advice | None = None, *, error: float | None = None
    ) -> None:
        self.distrust = _distrust(distrust)
        super().__init__(tau=(math.sqrt(1 + self.distrust) - math.sqrt(self.distrust)) ** 2)
        self.bound = la_gpa_robustness(self.distrust) if type(self) is LAGPA else None
        self.advice = advice
        if advice is None:
            self.needs = ("advice",)
            self.advice_error = None if error is None else number("error", error)
        elif not isinstance(advice, Advice):
            raise InputError(f"advice is {advice!r}; give an ossa_gym.Advice(supply, demand)")
        elif error is not None:
            raise InputError("error sets the noise in supplied advice; drop it, or drop advice")
        else:
            self.background = ("its own forecast",)

    def choose_shares(self, briefing: Briefing) -> Floats:
        """The upper share before the pivot, the lower after it, and ζ between them at it."""
        if self.advice is not None:
            self.advice.check_sites(briefing.price.shape[-1])
        advice = self.advice or briefing.advice
        net = np.maximum(advice.demand - briefing.initial_stock, 0)
        net = np.take_along_axis(net, briefing.queue, axis=-1)

        running = np.cumsum(net, axis=-1)
        plenty = advice.supply >= running[..., -1:] * (1 - TOLERANCE)
        pivot = np.argmax(running >= advice.supply * (1 - TOLERANCE), axis=-1, keepdims=True)
        zeta = np.maximum(advice.supply - (running - net), 0) / np.where(net > 0, net, np.inf)
        place = np.arange(net.shape[-1])
        wanted = np.where(plenty | (place < pivot), 1, np.where(place == pivot, zeta, 0))

        wanted = np.take_along_axis(wanted, np.argsort(briefing.queue, axis=-1), axis=-1)
        lower, upper = shares(self.distrust, briefing.price), shares(self.tau, briefing.price)
        return np.asarray(np.minimum(upper, np.maximum(wanted, lower)))


def la_gpa_robustness(distrust: float) -> float:
    """The α for which LA-GPA costs at most α OPT + `additive_term`, whatever the advice."""
    return gpa_bound(_distrust(distrust))


def la_gpa_consistency(distrust: float) -> float:
    """The α for which LA-GPA costs at most α OPT + 3ηp + `additive_term`.

    η = |s - ŝ| + Σ|D - D̂| is the error of the advice.
    """
    return 1 + _distrust(distrust)


def _distrust(value: float) -> float:
    return number("distrust", value, high=1 / 3, above=True)
