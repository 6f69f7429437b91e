"""Test and act: an agent whose trust in a forecast depends on how the forecast has done so far.

The paper's conclusion asks for such a rule, since LA-GPA must fix its distrust in advance.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.advised import Advised
from agents.heuristics import Cutoff
from ossa_gym.errors import number
from ossa_gym.model.advice import Advice
from ossa_gym.model.types import TOLERANCE, Flags, Floats, Units
from ossa_gym.model.view import Briefing, View


class TestAndAct(Advised):
    """Ration by a forecast while the demand so far agrees with it, and otherwise act as `Cutoff`.

    The test is made afresh at every step, so a forecast can win trust back. The rule has no bound
    of its own, and a ledger gives it one. The defaults did best on generated validation instances
    (`python -m benchmarks.advice --choose`).

    Args:
        advice: the agent's own forecast. Without one, the harness supplies advice.
        error: the error η of the advice that the harness supplies, as a multiple of the supply.
            With None, the advice is the scenario's forecast if it has one, or else the truth.
        tolerance: how far the projected demand may lie from the forecast, as a share of the total.
        early: what is added to `tolerance` at the start. It falls to nothing by the horizon.
        price: the highest price w/(pc) that is served while the forecast is not trusted.

    Both forecasts here say, rightly, that the supply will cover only the cheap site. The second is
    far off about the demand, so the agent ignores it and serves the dear site too:

    >>> from ossa_gym import Advice, Instance, run_episode
    >>> instance = Instance([1, 5], [1, 1], [1, 1], penalty=10, supply=99, demand=[[1, 1]] * 100)
    >>> for demand in [100, 100], [900, 10]:
    ...     agent = TestAndAct(Advice(supply=99, demand=demand))
    ...     print(run_episode(agent, instance).received[:, 1].sum())
    0
    49
    """

    __test__ = False  # Otherwise pytest would take the class for a test, wherever it is imported.

    batched = deterministic = True
    needs: tuple[str, ...] = ("horizon",)

    def __init__(
        self,
        advice: Advice | None = None,
        *,
        error: float | None = None,
        tolerance: float = 0.7,
        early: float = 0.5,
        price: float = 0.8,
    ) -> None:
        self.take_advice(advice, error)
        self.tolerance, self.early = number("tolerance", tolerance), number("early", early)
        self.unadvised = Cutoff(price)

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.unadvised.start(briefing)
        # The rule works in the hub's order, so that the order of the sites cannot change a sum.
        queue = briefing.queue
        self.queue = queue + np.arange(0, queue.size, queue.shape[-1]).reshape(*queue.shape[:-1], 1)
        self.places = np.argsort(self.queue, axis=None).reshape(queue.shape)

        advice = self.advice_for(briefing)
        self.supply = advice.supply
        self.forecast = self._queued(np.broadcast_to(advice.demand, queue.shape))
        self.worthwhile = self._queued(briefing.worthwhile)
        self.last_useful_step = self._queued(briefing.horizon - 1 - briefing.lead_time)

    def act(self, view: View) -> Units:
        gone = np.minimum(view.step / self.briefing.horizon, 1)
        demand = self._queued(view.total_demand)
        projected = demand / gone
        rest = self.supply - _total(view.total_received)
        trusted = self._agrees(projected, gone) & (rest >= 0)

        # The more of the horizon has gone, the more the projection counts beside the forecast.
        to_come = (1 - gone) * np.maximum(self.forecast - demand, 0) + gone * (projected - demand)
        useful = self.worthwhile & (view.step <= self.last_useful_step)
        need = np.maximum(to_come - self._queued(view.position), 0) * useful
        kept_for_cheaper = np.cumsum(need, axis=-1) - need
        # The first site in need is served even from a rest of 0, which puts that rest to the test.
        covered = useful & (kept_for_cheaper <= rest * (1 - TOLERANCE))
        return np.where(trusted, view.refill * covered.take(self.places), self.unadvised.act(view))

    def _agrees(self, projected: Floats, gone: Any) -> Flags:
        """Test the forecast of demand against each site's demand so far, scaled to the horizon.

        The smaller total sets the scale, so half the truth counts as no better than twice it.
        """
        scale = np.minimum(_total(projected), _total(self.forecast))
        room = (self.tolerance + self.early * (1 - gone) + TOLERANCE) * scale
        return np.asarray(_total(np.abs(projected - self.forecast)) <= room)

    def _queued(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(values.take(self.queue))


def _total(values: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(values.sum(axis=-1, keepdims=True))
