"""LA-GPA: GPA with the shares of the paper's Algorithm 2, which follow a forecast."""

import math

import numpy as np

from agents.advised import Advised
from agents.gpa import GPA, gpa_bound, shares
from ossa_gym.errors import number
from ossa_gym.model.advice import Advice
from ossa_gym.model.types import TOLERANCE, Floats
from ossa_gym.model.view import Briefing


class LAGPA(GPA, Advised):
    """Serve generously the sites that OPT would serve if the advice were right, and others thinly.

    Args:
        distrust: λ in (0, 1/3]. At 1/3 the advice is ignored, and this is GPA.
        advice: the agent's own forecast. Without one, the harness supplies advice.
        error: the error η of the advice that the harness supplies, as a multiple of the supply.
            With None, the advice is the scenario's forecast if it has one, or else the truth.

    Advice that the supply is ample makes it serve the dear site more than advice that it is scarce:

    >>> from ossa_gym import Advice, Instance, run_episode
    >>> instance = Instance([1, 8], [1, 1], [1, 1], penalty=10, supply=200, demand=[[1, 1]] * 100)
    >>> for supply in 200, 90:
    ...     agent = LAGPA(distrust=0.1, advice=Advice(supply, [100, 100]))
    ...     print(run_episode(agent, instance).received[:, 1].sum())
    68
    13
    """

    def __init__(
        self, distrust: float = 0.1, advice: Advice | None = None, *, error: float | None = None
    ) -> None:
        self.distrust = _distrust(distrust)
        super().__init__(tau=(math.sqrt(1 + self.distrust) - math.sqrt(self.distrust)) ** 2)
        self.bound = la_gpa_robustness(self.distrust) if type(self) is LAGPA else None
        self.take_advice(advice, error)

    def choose_shares(self, briefing: Briefing) -> Floats:
        """Return each site's share γ, as Algorithm 2 sets it.

        The pivot is the site at which the predicted supply runs out, if the cheapest sites are
        served first. Cheaper sites get their upper share, and dearer sites their lower share. The
        pivot gets ζ, the part of its demand that the supply covers, kept between the two.
        """
        advice = self.advice_for(briefing)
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
    """Return the α for which LA-GPA costs at most α OPT + `additive_term`, whatever the advice.

    >>> round(la_gpa_robustness(0.1), 3)
    3.025
    """
    return gpa_bound(_distrust(distrust))


def la_gpa_consistency(distrust: float) -> float:
    """Return the α for which LA-GPA costs at most α OPT + 3ηp + `additive_term`.

    η = |s - ŝ| + Σ|D - D̂| is the error of the advice.

    >>> la_gpa_consistency(0.1)
    1.1
    """
    return 1 + _distrust(distrust)


def _distrust(value: float) -> float:
    return number("distrust", value, high=1 / 3, above=True)
