"""Your own agent. From this folder, `ossa-evaluate --agents own_agent:Thaw:first=0.4` runs it."""

from numpy.typing import ArrayLike

import agents
import ossa_gym


class Thaw(ossa_gym.Agent):
    """Serve the cheap sites first, and dearer ones as the horizon nears."""

    needs = ("horizon",)

    def __init__(self, first: float = 0.5) -> None:
        self.first = first

    def act(self, view: ossa_gym.View) -> ArrayLike:
        limit: float = self.first + (1 - self.first) * view.step / self.briefing.horizon
        return view.refill * (self.briefing.price <= limit)


if __name__ == "__main__":
    episodes = ossa_gym.evaluate([Thaw(), agents.GPA()], "synthetic", runs=10)
    print(ossa_gym.summarize(episodes)[["agent", "mean_ratio", "ci_low", "ci_high"]])
