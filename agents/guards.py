"""The choice of a guard, as a spec, a training env and a saved policy all state it."""

from dataclasses import dataclass
from typing import Any

from agents.ledger import Ledger, LedgerRule
from agents.shield import Shield, ShieldRule
from ossa_gym.errors import InputError, flag, number
from ossa_gym.model.agent import Agent
from ossa_gym.model.guard import Guard


@dataclass(frozen=True)
class Guards:
    """Which guard to put around an agent or into an env. By default there is none.

    The fields are checked and stored as plain values, so they can be written as JSON.

    Args:
        shield: the α of a shield.
        ledger: the α of a ledger, or "best".
        floor: the ledger's floor.
        credit: whether the ledger gives credit, which matters only with a restocked hub.

    >>> from fractions import Fraction
    >>> Guards(ledger=Fraction(3, 2), floor=0.2).stated()
    {'shield': None, 'ledger': 1.5, 'floor': 0.2}
    """

    shield: float | None = None
    ledger: float | str | None = None
    floor: float = 0.0
    credit: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "credit", flag("credit", self.credit))
        if self.shield is not None and self.ledger is not None:
            raise InputError(
                "both a shield and a ledger are set, but only the outer guard's bound would hold; "
                "keep one. The ledger leaves the agent more freedom"
            )
        if self.shield is not None:
            object.__setattr__(self, "shield", ShieldRule(self.shield).alpha)
        if self.ledger is not None:
            rule = LedgerRule(self.ledger, self.floor)
            object.__setattr__(self, "ledger", rule.alpha)
        elif number("floor", self.floor, high=1):
            raise InputError(
                f"floor is {self.floor}, but only a ledger keeps a floor; set ledger too, "
                "to 4/3 or best"
            )
        elif self.credit:
            raise InputError(
                "credit is set, but only a ledger gives credit; set ledger too, to 4/3 or best"
            )
        object.__setattr__(self, "floor", float(self.floor))

    def stated(self) -> dict[str, Any]:
        """Return the fields as they are stored or passed on.

        `credit` is there only if it is set, so a release that does not know it can read the rest.
        """
        fields = {"shield": self.shield, "ledger": self.ledger, "floor": self.floor}
        return fields | {"credit": True} if self.credit else fields

    def around(self, agent: Agent) -> Agent:
        """Return the agent inside its guard."""
        if self.ledger is not None:
            return Ledger(agent, self.ledger, self.floor, self.credit)
        return agent if self.shield is None else Shield(agent, self.shield)

    def rule(self) -> Guard | None:
        """Return a new guard for an env, or None if there is to be none."""
        if self.ledger is not None:
            return LedgerRule(self.ledger, self.floor, self.credit)
        return None if self.shield is None else ShieldRule(self.shield)
