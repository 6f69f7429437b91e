"""The shield, which gives any agent a proven bound. docs/proofs.md has the proof."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.gpa import shares, within_share
from agents.guarded import LARGEST_ALPHA, Guarded
from ossa_gym.errors import InputError, number
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import name_of
from ossa_gym.model.types import Records, Units
from ossa_gym.model.view import View


class Shield(Guarded):
    """Let an agent decide only between two lines, so that cost ≤ α OPT + 3pΣ(b + c).

    A site that has received less than its low line is refilled, and one that has received more
    than its high line gets nothing. The bound needs sites that start full, and does not cover
    lead times or a restocked hub. `Ledger` has neither limit. Where lost demand is hidden, the
    shield works on the units served and proves nothing.

    Args:
        agent: the agent to wrap. It sees every step, whether it is overruled or not.
        alpha: α, at least 4/3. At 4/3 the two lines meet, and the shield acts as GPA does.

    >>> from agents import AlwaysFill
    >>> Shield(AlwaysFill(), 1.5).bound
    1.5
    """

    def __init__(self, agent: Agent, alpha: float) -> None:
        super().__init__(agent)
        self.lines = ShieldRule(alpha)
        self.alpha = self.lines.alpha
        # The proof is of this rule, and a subclass may have another.
        self.bound = self.alpha if type(self) is Shield else None
        self.name = f"Shield({name_of(agent)}, {self.alpha:g})"

    def act(self, view: View) -> Units:
        return self.lines.apply(self.briefing.records, view.records, self.wish(view))


class ShieldRule:
    """The shield's rule, which also guards the env during training."""

    def __init__(self, alpha: float) -> None:
        self.alpha = number("shield", alpha, low=-math.inf)
        if not 4 / 3 <= self.alpha <= LARGEST_ALPHA:
            raise InputError(
                f"shield is {alpha}; use an alpha from 4/3, the best bound that any online rule "
                "can have, to 1e6"
            )
        self.high = min(1.0, self.alpha - 1)
        # 2α - 1 - 2√(α² - α), in a form that keeps its digits when α is large.
        self.low = min((math.sqrt(self.alpha) + math.sqrt(self.alpha - 1)) ** -2, self.high)

    def start(self, profile: Records, restocked: bool, lanes: Units) -> None:
        """Do nothing, since the shield has no memory."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return no arrays, since the shield has no memory."""
        return {}

    def apply(self, profile: Records, online: Records, wish: Units) -> Units:
        """Refill below the low line, refuse above the high line, and grant the wish in between."""
        received, demand, refill = (
            online["total_received"],
            online["total_demand"],
            online["refill"],
        )
        must = within_share(received, shares(self.low, profile["price"]), demand)
        may = within_share(received, shares(self.high, profile["price"]), demand)
        capacity = profile["capacity"]
        granted = -(-np.minimum(wish, refill) // capacity) * capacity
        return np.asarray(np.where(must, refill, granted) * (may & profile["worthwhile"]))
