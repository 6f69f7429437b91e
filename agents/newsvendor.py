"""The newsvendor rule: each unit goes where it saves the most expected cost."""

import numpy as np

from agents.censored import DemandLaw
from ossa_gym.errors import number
from ossa_gym.model.agent import Agent
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.model.view import Briefing, View

_HALVINGS = 30  # Few enough that the rounding of a sum, and so the sites' order, decides nothing.
_LONGEST_PROBE = 6  # the steps without news after which a site's guess stops growing


class Newsvendor(Agent):
    """Orders each site up to a quantile of its demand over the lead time plus a step.

    Let D be that demand, as a gamma law from `DemandLaw`. One more unit at a position y is used in
    time with the chance P(D > y), so in units of the penalty it saves

        (1 - price) · P(D > y)  -  waste · price · P(D ≤ y).

    Each site gets every unit that saves more than λ, to the nearest pack. λ is the least value,
    from `reserve` up, at which the hub can fill all the requests.

    Args:
        memory: the reports over which a site's mean is averaged.
        doubt: the variance of a site's true mean, as a share of the variance of one step.
        waste: the share of a unit's shipping that is lost if the unit is not used in time.
        reserve: what a unit left at the hub is worth, as a share of the penalty.
        probe: an empty site tells nothing. With each such step, it is taken to need at least this
            much more of a typical site's use, so that it is tried again.

    Example:
        >>> from ossa_gym import Instance, run_episode
        >>> instance = Instance(
        ...     shipment_cost=[0.1, 0.1], capacity=[1, 1], demand_bound=[10, 19], penalty=1,
        ...     supply=100, demand=[[10, 10]], initial_stock=[11, 11],
        ...     history=[[10, 1], [10, 19]] * 6, hide_lost=True, show_hub=True,
        ... )
        >>> steady, erratic = run_episode(Newsvendor(), instance).received[0]
        >>> bool(10 < steady < erratic)  # Both use 10 on average.
        True
    """

    needs = ("hub",)
    batched = deterministic = True

    def __init__(
        self,
        memory: float = 6,
        doubt: float = 0.4,
        waste: float = 0.05,
        reserve: float = 0.01,
        probe: float = 0.15,
    ) -> None:
        self.memory, self.doubt = number("memory", memory, low=1), number("doubt", doubt, high=100)
        self.waste, self.probe = number("waste", waste, high=1), number("probe", probe, high=1)
        self.reserve = number("reserve", reserve, low=1e-6, high=1)

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.law = DemandLaw(briefing.price.shape, self.memory)
        self.unheard = np.zeros(briefing.price.shape)  # steps in a row without stock or use
        for served in np.moveaxis(briefing.history, -2, 0):
            self._learn(served, np.zeros(served.shape, bool))

    def act(self, view: View) -> Units:
        from scipy.special import ndtri  # SciPy is slow to load, and most agents never need it.

        self._learn(view.demand, view.ran_out)
        hub, position = view.hub_stock, view.position
        # Any price above 1 rules a site out, but an infinite one would give NaN.
        pack, price = self.briefing.capacity, np.minimum(self.briefing.price, 1e9)
        if not np.any(hub):
            return np.zeros(pack.shape, np.int64)
        mean, variance = self._demand_to_cover(hub, position)
        spread = np.sqrt(np.minimum(variance / mean**2, 4)) / 3
        # A site may stay half a pack short, or less where a pack is more than it uses.
        enough = position + np.minimum(pack, np.maximum(mean, 1)) / 2
        loss, stake = self.waste * price, np.maximum(1 - price + self.waste * price, 1e-9)

        def request(worth: Floats) -> Floats:
            chance = np.minimum((worth + loss) / stake, 1)
            # This is Wilson and Hilferty's form of the level that D exceeds with that chance.
            root = np.maximum(1 - spread * (spread + ndtri(chance)), 0)
            packs: Floats = np.ceil(np.maximum(mean * root * root * root - enough, 0) / pack)
            return packs * pack

        low, high = np.full(np.shape(hub), self.reserve), np.ones(np.shape(hub))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            fits = request(middle).sum(axis=-1, keepdims=True) <= hub
            low, high = np.where(fits, low, middle), np.where(fits, middle, high)
        return request(high).astype(np.int64)

    def _learn(self, served: Units, ran_out: Flags) -> None:
        self.law.learn(served.astype(float), ran_out)
        self.unheard = (self.unheard + 1) * (ran_out & (served == 0))

    def _demand_to_cover(self, hub: Units, position: Units) -> tuple[Floats, Floats]:
        """The mean and the variance of D. A site never heard from counts as half a typical one."""
        law, steps = self.law, self.briefing.lead_time + 1
        overdue = np.minimum(self.unheard, _LONGEST_PROBE) * (position == 0)
        guess = np.where(law.reports > 0, self.probe * overdue, 0.5) * law.typical(hub)
        mean, variance = np.maximum(law.mean, guess), np.maximum(law.variance, guess + guess**2)
        # An error in the mean repeats at every step, and is larger after few reports.
        return steps * mean, (steps + steps**2 * (self.doubt + 1 / (law.reports + 1))) * variance
