"""GPA, the paper's Algorithm 1."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ossa_gym.errors import InputError, number
from ossa_gym.model.agent import Agent
from ossa_gym.model.arrays import as_amounts
from ossa_gym.model.batch import Batch
from ossa_gym.model.guarantee import additive_terms, warn_if_beyond_every_proof
from ossa_gym.model.instance import Instance
from ossa_gym.model.types import TOLERANCE, Flags, Floats, Units
from ossa_gym.model.view import Briefing, View


class GPA(Agent):
    """Refill each site that has received no more than a share γ of its demand so far.

    Args:
        tau: τ in (0, 1], which sets each site's share to γ = min(1, τpc/w).
        gamma: the shares themselves, in place of that rule. Give one number for all sites, or a
            list with one for each site.

    The first site here has γ = 1. The second has γ = 1/2, so it is served every other step:

    >>> from ossa_gym import Instance, run_episode
    >>> instance = Instance([1, 2], [1, 1], [1, 1], penalty=3, supply=99, demand=[[1, 1]] * 5)
    >>> run_episode(GPA(), instance).received.T.tolist()
    [[1, 1, 1, 1, 1], [1, 1, 0, 1, 0]]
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
        """Return each site's share γ."""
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
    """Return γ = min(1, τpc/w) from the price w/(pc). A site with w = 0 gets 1."""
    return tau / np.maximum(price, tau)


def within_share(received: Units, share: Any, demand: Units) -> Flags:
    """Return where L ≤ γD. A tie counts as within the share, whatever the rounding."""
    return np.asarray(received <= share * (1 + TOLERANCE) * demand)


def gpa_bound(tau: float = 1 / 3) -> float:
    """Return the α for which GPA costs at most α OPT + `additive_term`.

    It is least at τ = 1/3, where it is 4/3.

    >>> gpa_bound(0.5)
    1.5
    """
    tau = number("tau", tau, high=1, above=True)
    return max(1 + tau, 1 + (1 - tau) ** 2 / (4 * tau))


def additive_term(instance: Instance) -> float:
    """Return the cost that every bound allows on top of α OPT, which is 3pΣ(b + c).

    With lead times, each site's cover takes the place of b. If any delivery reaches the hub, the
    term grows by (deliveries + 1) · max w, over the sites with w ≤ pc and b > 0.

    >>> from ossa_gym import Instance
    >>> additive_term(Instance([1], [2], [3], penalty=10, supply=0, demand=[[3]]))
    150.0
    """
    if not isinstance(instance, Instance):
        raise InputError(f"instance is a {type(instance).__name__}; give an ossa_gym.Instance")
    batch = Batch.of([instance])
    warn_if_beyond_every_proof(batch, "additive_term")
    return float(additive_terms(batch)[0])
