"""Showing the reports to an agent, a period at a time, as the simulator would have shown them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from agents.planning.least import in_turn, minimum
from agents.planning.sites import Terms
from agents.planning.situation import Situation, filled_in
from ossa_gym.errors import InputError, argument
from ossa_gym.model.agent import Agent
from ossa_gym.model.arrays import as_request, frozen
from ossa_gym.model.briefing import Origin, brief, check_agent, name_of
from ossa_gym.model.dynamics import RECENT_WEIGHT
from ossa_gym.model.instance import Instance
from ossa_gym.model.simulation import Simulation
from ossa_gym.model.state import PUBLIC_STATE
from ossa_gym.model.types import Flags, Records, Units
from ossa_gym.model.view import Briefing, View

_UNKNOWABLE = {"horizon": "the horizon", "rho": "ρ", "advice": "advice"}


@dataclass(frozen=True, eq=False)
class Shares:
    """What each site gets."""

    ship: Units  # (sites,)
    cut: Flags  # (sites,), whether the agent asked for more than the hub had left
    levelled: bool  # whether the hub was too short for the minimum, so that no agent decided


def check_can_plan(agent: Agent) -> Agent:
    """Return `agent`, unless it needs something that no report can tell."""
    if needs := [_UNKNOWABLE[need] for need in check_agent(agent).needs if need in _UNKNOWABLE]:
        raise InputError(
            f"{name_of(agent)} needs {' and '.join(needs)}, which reports do not give; leave out "
            f"{argument('agent')}, or choose one such as fair-share or newsvendor"
        )
    return agent


def share_out(
    agent: Agent, situation: Situation, terms: Terms, hub_stock: int, at_least: float
) -> Shares:
    """Set aside the minimum, ask the agent about the rest, and ship what the hub can."""
    targets = at_least * situation.expected_use * situation.reporting
    first, left = minimum(targets, situation.position, terms.pack, hub_stock)
    if at_least and not left:
        return Shares(first, np.zeros(len(first), np.bool_), levelled=True)
    situation = replace(situation, on_the_road=situation.on_the_road + first)
    request, queue = _ask(agent, situation, terms, left)
    ship = in_turn(request, terms.pack, queue, left)
    return Shares(first + ship, request - ship >= terms.pack, levelled=False)


def requests(agent: Agent, situation: Situation, terms: Terms, hub_stock: int) -> Units:
    """What an agent asks for after the latest period, whether or not the hub has it."""
    return _ask(agent, situation, terms, hub_stock)[0]


def _ask(agent: Agent, situation: Situation, terms: Terms, hub_stock: int) -> tuple[Units, Units]:
    """Each site's request, and the order in which the hub serves the sites that report."""
    request, reporting = np.zeros_like(terms.pack), np.flatnonzero(situation.reporting)
    if not reporting.size:
        return request, reporting
    terms, situation = terms.only(situation.reporting), situation.only(situation.reporting)
    briefing = _briefing(agent, situation, terms)
    agent.start(briefing)
    lane = briefing.records.shape[:-1]
    for step, records in enumerate(_told(situation, briefing, "hub" in agent.needs), 1):
        held = hub_stock if step == len(situation.use) else 0
        signal, shown = (np.full((1, 1), value) if lane else value for value in (False, held))
        asked = agent.act(View(frozen(records.reshape(*lane, -1)), step, signal, shown, True))
    request[reporting] = as_request(asked, briefing.records.shape).ravel()
    return request, reporting[briefing.queue.ravel()]


def _briefing(agent: Agent, situation: Situation, terms: Terms) -> Briefing:
    """The briefing of an instance with these sites, in which b is the largest use so far."""
    use = np.nan_to_num(situation.use)
    instance = Instance(
        terms.shipment_cost,
        terms.pack,
        use.max(axis=0),
        terms.penalty,
        0,
        use[:1],
        np.nan_to_num(situation.stock[0]) + use[0],
        lead_time=terms.lead_time,
        restock=[0],
        hide_lost=True,
        show_hub=True,
    )
    return brief(agent, Simulation.single(instance), Origin(0, [0]))


def _told(situation: Situation, briefing: Briefing, knows_gaps: bool) -> Iterator[Records]:
    """The sites' records after each period.

    An agent that `knows_gaps` takes a step that ran out and served nothing to say nothing about
    the site, so that is how it sees an unknown use. The others would take it for a use of 0.
    """
    unknown = np.isnan(situation.use)
    use = np.nan_to_num(situation.use if knows_gaps else filled_in(situation.use)).astype(np.int64)
    # A stock that is not known is no sign of a stock-out.
    stock = np.nan_to_num(situation.stock, nan=1).astype(np.int64)
    # A use that was scaled up is the whole demand already. Shown as a stock-out, it would be
    # raised a second time.
    stock = np.maximum(stock, situation.scaled)
    stock[-1] = situation.stock_now
    hidden = unknown & knows_gaps
    cover, pack = briefing.records["cover"].ravel(), briefing.capacity.ravel()

    records = np.zeros(len(pack), PUBLIC_STATE)
    records["recent_demand"] = use[0]
    for period, used in enumerate(use):
        road = situation.on_the_road * (period == len(use) - 1)
        position = stock[period] + road
        arrived = np.maximum(stock[period] + used - stock[period - 1], 0) if period else 0
        records["stock"] = stock[period] * ~hidden[period]
        records["on_the_road"] = position - records["stock"]
        records["demand"], records["received"] = used, arrived + road
        records["total_demand"] += used
        records["total_received"] += records["received"]
        records["recent_demand"] += RECENT_WEIGHT * (used - records["recent_demand"])
        records["refill"] = -(np.minimum(position - cover, 0) // pack) * pack
        yield records
