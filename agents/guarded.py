"""What the ledger and the shield share as wrappers of another agent."""

from ossa_gym.model.agent import Agent
from ossa_gym.model.arrays import as_request
from ossa_gym.model.briefing import check_agent
from ossa_gym.model.types import Units
from ossa_gym.model.view import Briefing, View

LARGEST_ALPHA = 1e6


class Guarded(Agent):
    """An agent inside a guard. It needs and knows whatever the wrapped agent does."""

    def __init__(self, agent: Agent) -> None:
        self.agent = check_agent(agent)
        self.needs, self.advice_error = agent.needs, agent.advice_error
        self.batched, self.deterministic = agent.batched, agent.deterministic
        self.background, self.seen_period = agent.background, agent.seen_period
        self.fixed_sites = agent.fixed_sites

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.agent.start(briefing)

    def wish(self, view: View) -> Units:
        """Return what the wrapped agent asks for, before the guard has had its say."""
        return as_request(self.agent.act(view), view.records.shape)
