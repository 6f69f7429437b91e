"""The interface between an agent and whatever runs it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping

from numpy.typing import ArrayLike

from ossa_gym.model.batch import Batch
from ossa_gym.model.guarantee import Guarantee, NoGuarantee, papers_guarantee
from ossa_gym.model.types import Period
from ossa_gym.model.view import Briefing, View


class Agent(ABC):
    """Decides how many units each site asks for. A subclass needs only `act`.

    Example:
        >>> class CheapOnly(Agent):
        ...     def act(self, view):
        ...         return view.refill * (self.briefing.price < 0.5)
        >>> from ossa_gym import Instance, run_episode
        >>> instance = Instance([1, 3], [2, 2], [4, 4], 2, 6, [[4, 4], [4, 2], [3, 4]])
        >>> run_episode(CheapOnly(), instance).received.sum(axis=0).tolist()
        [6, 0]
    """

    needs: Collection[str] = ()
    """What it must be told beyond the site parameters: "horizon", "rho", "advice" or "hub"."""

    advice_error: float | None = None
    """The total error η of the advice that it is given, as a share of the supply.

    With None it is given the scenario's forecast, or the truth if the scenario has none.
    """

    batched: bool = False
    """True if it handles many episodes at once, with a leading axis on every array."""

    deterministic: bool = False
    """True if it never draws a random number, so that one run of a fixed table is enough."""

    bound: float | None = None
    """The α for which it is proven to cost at most α · OPT plus an additive term, if any."""

    background: tuple[str, ...] = ()
    """What it knows without being told, in words for the report, such as its training data."""

    training_recipe: Mapping[str, object] = {}
    """How it was trained, apart from its seed. The seeds of one method must agree in it."""

    seen_period: Period | None = None
    """The period of real demand that it learned from. A study that overlaps it warns."""

    fixed_sites: int | None = None
    """The only number of sites that it can serve, if there is one."""

    name: str = ""
    """Its label in results. The class's name is used if this is empty."""

    briefing: Briefing

    def start(self, briefing: Briefing) -> None:
        """Begin an episode. An agent with a memory should clear it here."""
        self.briefing = briefing

    @abstractmethod
    def act(self, view: View) -> ArrayLike:
        """Return the whole number of units that each site asks for."""

    def guarantee_on(self, batch: Batch) -> Guarantee | NoGuarantee:
        """Return what is proven about this agent's cost on these instances.

        By default that is `bound`, under the paper's assumptions. An agent whose proof assumes
        less overrides this method.
        """
        return papers_guarantee(self.bound, batch)
