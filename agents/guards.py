"""The choice of a guard, as a spec, a training env and a saved policy all state it."""

from dataclasses import dataclass

from agents.shield import Shield, ShieldRule
from ossa_gym.model.agent import Agent
from ossa_gym.model.guard import Guard


@dataclass(frozen=True)
class Guards:
    """Which guard to put around an agent or into an env. By default there is none."""

    shield: float | None = None

    def __post_init__(self) -> None:
        if self.shield is not None:
            object.__setattr__(self, "shield", ShieldRule(self.shield).alpha)

    def around(self, agent: Agent) -> Agent:
        """Return the agent inside its guard."""
        return agent if self.shield is None else Shield(agent, self.shield)

    def rule(self) -> Guard | None:
        """Return a new guard for an env, or None if there is to be none."""
        return None if self.shield is None else ShieldRule(self.shield)
