"""GPA, the paper's Algorithm 1."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ossa_gym.errors import InputError, number
from ossa_gym.model.agent import Agent
from ossa_gym.model.arrays import as_amounts
from ossa_gym.model.instance import Instance
from ossa_gym.model.types import TOLERANCE, Flags, Floats, Units
from ossa_gym.model.view import Briefing, View


class GPA(Agent):
    """Proportional allocation: refill a site while it has had no more than a share γ of its demand.

    Args:
        tau: τ in (0, 1], which sets each site's share to γ = min(1, τpc/w).
        gamma: the shares themselves, one number or one a site, in place of that rule.
    """

    batched = deterministic = True

    def __init__(self, tau: float = 1 / 3, gamma: ArrayLike | None = None) -> None:
        self.tau = number("tau", tau, high=1, above=True)
        self.gamma = None if gamma is None else as_amounts("gamma", gamma)
        if self.gamma is None:
            # The proof is of this rule, and a subclass may have another.
            self.bound = gpa_bound(self.tau) if type(self) is GPA else None
        elif self.gamma.ndim > 1 or (self.gamma > 1).any():
            raise InputError(f"gamma is {gamma!r}; give a share from 0 to 1, or a list of them")
        elif self.tau != 1 / 3:
            raise InputError(
                f"tau is {tau} and gamma is {gamma!r}, but gamma replaces tau; keep one"
            )

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.worthwhile = briefing.worthwhile.copy()
        self.shares = self.choose_shares(briefing)

    def choose_shares(self, briefing: Briefing) -> Floats:
        """Each site's γ."""
        if self.gamma is None:
            return shares(self.tau, briefing.price)
        if self.gamma.shape not in ((), briefing.price.shape[-1:]):
            sites = briefing.price.shape[-1]
            raise InputError(f"gamma has {self.gamma.size} shares; give one, or {sites}")
        return self.gamma

    def act(self, view: View) -> Units:
        """Ask for q full shipments where r < b and L ≤ γD. `refill` is 0 unless r < b."""
        eligible = within_share(view.total_received, self.shares, view.total_demand)
        return view.refill * (eligible & self.worthwhile)


def shares(tau: float, price: Floats) -> Floats:
    """γ = min(1, τpc/w), or 1 where w = 0. The price is w/(pc)."""
    return tau / np.maximum(price, tau)


def within_share(received: Units, share: Any, demand: Units) -> Flags:
    """L ≤ γD, with a tie counted as within."""
    return np.asarray(received <= share * (1 + TOLERANCE) * demand)


def gpa_bound(tau: float = 1 / 3) -> float:
    """The α for which GPA costs at most α OPT + `additive_term`. It is least, 4/3, at τ = 1/3."""
    tau = number("tau", tau, high=1, above=True)
    return max(1 + tau, 1 + (1 - tau) ** 2 / (4 * tau))


def additive_term(instance: Instance) -> float:
    """3pΣ(b + c), which every bound allows on top of its ratio. The bounds assume k¹ = b."""
    return 3 * instance.penalty * float(instance.demand_bound.sum() + instance.capacity.sum())
