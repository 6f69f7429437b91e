"""The user's own history, played in the simulator by the chosen agent and by two usual rules."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from agents.planning.reports import ProductReports
from agents.planning.sites import Terms
from agents.planning.situation import SILENT_PERIODS, Situation, filled_in
from ossa_gym.model.agent import Agent
from ossa_gym.model.instance import Instance
from ossa_gym.model.types import Floats, Units
from ossa_gym.play.rollout import run_episode

RIVALS = ("fair-share", "max-min")

_LONGEST_HISTORY = 12
_LEAST_STEPS = 3  # that a shipment can reach


@dataclass(frozen=True)
class Backtest:
    """One product's replay."""

    met: dict[str, float]  # each agent's share of the demand met; empty if there was no replay
    extent: str  # which periods and sites were replayed, or why none were

    @property
    def winner(self) -> str | None:
        """The agent that beat the first one, if any did."""
        return winner_of(self.met)


def winner_of(met: Mapping[str, float]) -> str | None:
    """The best agent, unless the first is as good to a tenth of a percent."""
    best = max(met, key=lambda name: round(100 * met[name], 1), default=None)
    return None if best == next(iter(met), None) else best


def replay_history(
    agents: Mapping[str, Agent],
    reports: ProductReports,
    situation: Situation,
    terms: Terms,
    hub_stock: int,
    deliveries: Units | None,
) -> Backtest:
    """Play one product. The first third of its periods, up to twelve, only serve as history."""
    periods, when = len(situation.use), reports.periods.names
    start = min(_LONGEST_HISTORY, max(periods // 3, 1))
    delay = 1 + int(np.median(terms.lead_time))
    if periods - start < delay + _LEAST_STEPS:
        return Backtest({}, "there are too few reports to replay")
    # The simulator has no way for a site to join, and no rule would ever supply a stranger.
    early = np.asarray(~np.isnan(situation.use[:start]).all(axis=0))
    demand = filled_in(situation.use)
    gone = situation.missed >= SILENT_PERIODS
    demand = np.where(gone & (np.arange(periods)[::-1, None] < situation.missed), 0, demand)
    if not demand[start:, early].any():
        return Backtest({}, "the sites that reported from the start show no later use")

    stock = _carried_on(situation.stock)
    given_out = np.fmin(demand, np.where(reports.used >= 0, reports.used, np.nan))
    arrived = np.maximum(np.diff(stock, axis=0) + given_out[1:], 0)[start - 1 :]
    if deliveries is None:
        # What reached the sites must have been at the hub in time to be shipped.
        total = arrived[:, early].sum(axis=1)
        supply, restock = total[:delay].sum(), np.append(total[delay:], np.zeros(delay))
    else:
        share = demand[start:, early].sum() / demand[start:].sum()
        shipped = arrived.sum() + situation.on_the_road.sum()
        supply = share * max(hub_stock + shipped - deliveries[start:].sum(), 0)
        restock = share * deliveries[start:]
    chosen = terms.only(early)
    instance = Instance(
        chosen.shipment_cost,
        chosen.pack,
        demand[:start, early].max(axis=0),
        chosen.penalty,
        round(supply),
        demand[start:, early],
        stock[start - 1, early],
        lead_time=chosen.lead_time,
        restock=np.rint(restock),
        history=demand[:start, early],
        hide_lost=True,
        show_hub=True,
    )
    if_all_were_lost = chosen.penalty * int(instance.demand.sum())
    return Backtest(
        {
            name: 1 - run_episode(agent, instance).penalty / if_all_were_lost
            for name, agent in agents.items()
        },
        f"{when[start]} to {when[-1]}, {instance.sites:,} of {len(early):,} sites",
    )


def _carried_on(stock: Floats) -> Floats:
    """Replace each unknown stock by the last known one, or else by the first, or else by 0."""
    known = ~np.isnan(stock)
    rows = np.where(known, np.arange(len(stock))[:, None], known.argmax(axis=0))
    return np.nan_to_num(np.take_along_axis(stock, np.maximum.accumulate(rows, axis=0), axis=0))
