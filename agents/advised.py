"""What the agents that follow a forecast share: the two ways in which they get one."""

from ossa_gym.errors import InputError, number
from ossa_gym.model.advice import Advice
from ossa_gym.model.agent import Agent
from ossa_gym.model.view import Briefing


class Advised(Agent):
    """An agent that has a forecast of its own, or else is given one by the harness."""

    def take_advice(self, advice: Advice | None, error: float | None) -> None:
        """Keep `advice`. Without any, ask the harness for advice with an error of `error`."""
        self.advice = advice
        if advice is None:
            self.needs = (*self.needs, "advice")
            self.advice_error = None if error is None else number("error", error)
        elif not isinstance(advice, Advice):
            raise InputError(f"advice is {advice!r}; give an ossa_gym.Advice(supply, demand)")
        elif error is not None:
            raise InputError("error sets the noise in supplied advice; drop it, or drop advice")
        else:
            self.background = ("its own forecast",)

    def advice_for(self, briefing: Briefing) -> Advice:
        """Return the forecast for the episodes of a briefing."""
        if self.advice is None:
            return briefing.advice
        self.advice.check_sites(briefing.price.shape[-1])
        return self.advice
