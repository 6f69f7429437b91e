"""The interface between an agent and whatever runs it."""

from abc import ABC, abstractmethod
from collections.abc import Collection

from numpy.typing import ArrayLike

from ossa_gym.model.batch import Batch
from ossa_gym.model.guarantee import Guarantee, NoGuarantee, papers_guarantee
from ossa_gym.model.types import Period
from ossa_gym.model.view import Briefing, View


class Agent(ABC):
    """Decides how many units each site asks for. A subclass needs only `act`."""

    needs: Collection[str] = ()
    """What it must be told beyond the site parameters: any of "horizon", "rho" and "advice"."""

    advice_error: float | None = None
    """η / s of its advice. None takes the scenario's forecast, or the truth if there is none."""

    batched: bool = False
    """True if it handles many episodes at once, with a leading axis on every array."""

    deterministic: bool = False
    """True if it never draws a random number, so that one run of a fixed table is enough."""

    bound: float | None = None
    """Its proven ratio to OPT, up to the additive term, if it has one."""

    background: tuple[str, ...] = ()
    """What it knows without being told, in words for the report, such as its training data."""

    seen_period: Period | None = None
    """The period of real demand that it learned from. A study that overlaps it warns."""

    fixed_sites: int | None = None
    """The only number of sites that it can serve, if there is one."""

    name: str = ""
    """Its label in results. The class's name is used if this is empty."""

    briefing: Briefing

    def start(self, briefing: Briefing) -> None:
        """Begin an episode. Forget the last one here."""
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
