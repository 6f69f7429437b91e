"""The shield, which gives any agent a proven bound. docs/shield.md has the proof."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.gpa import shares, within_share
from ossa_gym.errors import InputError, number
from ossa_gym.model.agent import Agent
from ossa_gym.model.arrays import as_request
from ossa_gym.model.briefing import check_agent, name_of
from ossa_gym.model.types import Records, Units
from ossa_gym.model.view import Briefing, View


class Shield(Agent):
    """Let an agent decide only between two lines, so that cost ≤ α OPT + 3pΣ(b + c).

    Args:
        agent: the agent to wrap. It sees every step, overruled or not.
        alpha: α ≥ 4/3. At 4/3 the lines meet, and this is GPA.
    """

    def __init__(self, agent: Agent, alpha: float) -> None:
        self.agent = check_agent(agent)
        self.lines = ShieldRule(alpha)
        self.alpha = self.lines.alpha
        self.bound = self.alpha if type(self) is Shield else None
        self.name = f"Shield({name_of(agent)}, {self.alpha:g})"
        self.needs, self.advice_error = agent.needs, agent.advice_error
        self.batched, self.deterministic = agent.batched, agent.deterministic
        self.background, self.seen_period = agent.background, agent.seen_period
        self.fixed_sites = agent.fixed_sites

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.agent.start(briefing)

    def act(self, view: View) -> Units:
        wish = as_request(self.agent.act(view), view.refill.shape)
        return self.lines.apply(self.briefing.records, view.records, wish)


class ShieldRule:
    """The shield's rule, which also guards the env during training."""

    def __init__(self, alpha: float) -> None:
        self.alpha = number("shield", alpha, low=-math.inf)
        if not 4 / 3 <= self.alpha <= 1e6:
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
        """Refill below the low line, refuse above the high one, and grant the wish between."""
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
