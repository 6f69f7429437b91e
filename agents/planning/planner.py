"""`plan`: this period's reports in, this period's shipments out."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from agents.catalog import make
from agents.fair_share import FairShare
from agents.heuristics import MaxMin
from agents.planning import suspicions
from agents.planning.backtest import RIVALS, replay_history
from agents.planning.folder import OUTPUTS, RECORD, Planning, write_plan
from agents.planning.hub import read_deliveries, read_hub_stock
from agents.planning.least import AtLeast
from agents.planning.options import DEFAULT_AGENT, checked
from agents.planning.reasons import note_shipments
from agents.planning.replay import check_can_plan, requests, share_out
from agents.planning.reports import ProductReports, Reports, read_reports
from agents.planning.result import Plan, ProductPlan
from agents.planning.sites import Terms, read_listed, terms_of
from agents.planning.situation import WINDOW, assess
from ossa_gym.errors import InputError, argument, flag, number, whole
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import name_of
from ossa_gym.model.limits import MAX_COST, MAX_LEAD_TIME
from ossa_gym.model.types import Units
from ossa_gym.play.copies import copy_of
from ossa_gym.study.folders.claim import Request, claim
from ossa_gym.tables.arrays.sites import Sites, check_lead_unit
from ossa_gym.tables.messages import Remarks, TableWarning, counted
from ossa_gym.tables.options import Source
from ossa_gym.tables.spelling.names import NO_SITES

_MOST_PERIODS = 1000


@dataclass(frozen=True)
class _Method:
    """How every product is planned."""

    agent: Agent
    at_least: float
    as_reported: bool
    backtest: bool

    @property
    def window(self) -> int:
        """A rule that averages reports itself is explained by its own average."""
        return self.agent.window if isinstance(self.agent, FairShare | MaxMin) else WINDOW

    def contenders(self) -> dict[str, Agent]:
        """The plan's own method, and then its rivals."""
        name, agent = name_of(self.agent), self.agent
        if self.at_least:
            name = f"{name} after a minimum of {self.at_least:g}"
            agent = AtLeast(agent, self.at_least, self.window)
        return {name: agent} | {rival: make(rival) for rival in RIVALS if rival != name}


def plan(
    reports: Source,
    hub_stock: int | Mapping[Any, int] | Source,
    *,
    agent: Agent | str | os.PathLike[str] | None = None,
    sites: Source | None = None,
    lead_time: int = 0,
    restock: Source | Sequence[int] | None = None,
    penalty: float | None = None,
    at_least: float = 0,
    backtest: bool = False,
    as_reported: bool = False,
    period_days: float | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Plan:
    """Share what the hub holds among the sites, given their reports.

    The result's `shipments` says who gets what. It is advice, for a person to check. Each table is
    a pandas DataFrame or the path of a file.

    >>> import pandas as pd
    >>> reports = pd.DataFrame(
    ...     {"month": "2025-03", "site": ["Hill", "Lake"], "used": [10, 30], "stock": [20, 0]}
    ... )
    >>> shipments = plan(reports, 100, agent="fair-share").shipments
    >>> shipments[["site", "ship", "periods_of_stock"]].values.tolist()
    [['Hill', 10, 3.0], ['Lake', 90, 3.0]]

    Args:
        reports: a row for each period and site, with the units `used` and the `stock` left, and
            optionally `product`, `on_the_road`, `stockout_days`, `received` and `adjustment`.
        hub_stock: the units at the hub. With several products, it is a mapping from each to its
            units, or a table of product and stock.
        agent: a spec or an agent. It may not need the horizon, ρ or advice.
        sites: a table of site, shipment_cost and capacity (the units in a pack), and optionally
            lead_time. Without it, shipping is free and a pack is one unit.
        lead_time: the whole periods that a shipment spends on the road, where `sites` gives none.
        restock: the past deliveries to the hub, for the backtest. It is a table of time, quantity
            and any product, or a list that ends at the latest period.
        penalty: the cost of a unit that a site cannot give out. The default is ten times the
            shipping of the dearest unit.
        at_least: the periods of stock that every reporting site gets before the agent decides.
        backtest: whether to replay the reports with the agent, `fair-share` and `max-min`.
        as_reported: whether to keep even a use that is almost surely mistyped.
        period_days: the days in a period, where the reports' times do not show it.
        out: a folder to write shipments.csv, shipments.xlsx and plan.html to.
        overwrite: whether to replace an earlier plan in `out`.
        options: `used_column`, `stock_column` and so on name a column whose header is unknown.
            `start`, `end`, `where`, `leave_out` and the options on dates, numbers and encodings
            are those of `ossa_gym.read_table`.

    Raises:
        InputError: for anything invalid or ambiguous, with the cause and the remedy.

    Warns:
        TableWarning: if the plan may rest on a misreading. The result's `warnings` repeats each.
    """
    reading, remarks = checked(options), Remarks()
    method = _Method(
        check_can_plan(_made(agent)),
        number("at_least", at_least or 0, high=_MOST_PERIODS),
        flag("as_reported", as_reported),
        flag("backtest", backtest),
    )
    lead_time = whole("lead_time", 0 if lead_time is None else lead_time, high=MAX_LEAD_TIME)
    if penalty is not None:
        penalty = number("penalty", penalty, high=MAX_COST, above=True)
    if period_days is not None:
        period_days = number("period_days", period_days, above=True)
    if reading.shared.get("only_listed") and sites is None:
        raise InputError(
            f"{argument('only_listed', True)} needs {argument('sites')}, the list of sites to keep"
        )
    if flag("overwrite", overwrite) and out is None:
        raise InputError(
            f"{argument('overwrite', True)} needs {argument('out')}, the folder of the earlier plan"
        )

    hub = read_hub_stock(hub_stock, reading, remarks)
    listed = None if sites is None else read_listed(sites, reading)
    known = NO_SITES if listed is None else listed.known
    table = read_reports(reports, known, hub.products, reading, period_days, remarks)
    if listed is not None:
        check_lead_unit(listed, table.timeline.length)
        remarks.suspicions += listed.suspicions
    stocks = hub.of_each(table, remarks)
    deliveries = None
    if restock is not None and method.backtest:
        deliveries = read_deliveries(restock, table, reading, remarks)
    elif restock is not None:
        remarks.notes.append(f"the deliveries are used only with {argument('backtest', True)}")

    plans: list[ProductPlan] = []
    doubts: list[str] = []
    for index, product in enumerate(table.by_product(all_sites=listed is not None)):
        terms = terms_of(product.sites, listed, lead_time, penalty)
        delivered = deliveries[index] if deliveries else None
        plans.append(_plan_product(method, product, terms, stocks[index], delivered))
        doubts += suspicions.about_product(product, plans[-1], reading)
    doubts[:0] = [*remarks.suspicions, *suspicions.about_reports(table, plans)]
    doubts = list(dict.fromkeys(doubts))
    for doubt in doubts:
        warnings.warn(doubt, TableWarning, stacklevel=2)
    description = _describe(table, listed, plans[0].terms, remarks)
    result = Plan(name_of(method.agent), method.at_least, method.window, description, doubts, plans)
    if out is not None:
        _save(result, Path(out).expanduser(), overwrite, [reports, hub_stock, sites, restock])
    return result


def _made(agent: Agent | str | os.PathLike[str] | None) -> Agent:
    """The agent to play. Playing changes an agent, so the caller's own is copied."""
    if isinstance(agent, Agent):
        return copy_of(agent, name_of(agent))
    return make(DEFAULT_AGENT if agent is None else agent)


def _plan_product(
    method: _Method, reports: ProductReports, terms: Terms, hub_stock: int, delivered: Units | None
) -> ProductPlan:
    situation, notes = assess(reports, method.window, method.as_reported)
    shares = share_out(method.agent, situation, terms, hub_stock, method.at_least)
    periods, backtest = reports.periods, None
    note_shipments(situation, terms, shares.ship, periods, notes)
    if method.backtest:
        delivered = None if delivered is None else delivered[periods.first : periods.last + 1]
        backtest = replay_history(
            method.contenders(), reports, situation, terms, hub_stock, delivered
        )
    return ProductPlan(
        reports.product,
        reports.sites,
        periods,
        hub_stock,
        situation,
        terms,
        shares,
        requests(MaxMin(), situation, terms, hub_stock),
        notes.joined(),
        np.isin(np.arange(notes.sites), list(notes.to_check)),
        backtest,
    )


def _describe(reports: Reports, listed: Sites | None, terms: Terms, remarks: Remarks) -> str:
    periods, products = reports.periods, reports.products
    sizes = [
        counted(len(np.unique(reports.sites.of_row)), "site"),
        *([] if products is None else [counted(len(products.cells), "product")]),
        f"{counted(len(periods.names), periods.noun)} from {periods.names[0]} to "
        f"{periods.names[-1]}",
    ]
    lines = [f"Reports: {reports.source}, with {', '.join(sizes)}"]
    lines += [f"  {note}" for note in dict.fromkeys(remarks.notes)]
    if listed is None:
        lines.append("Sites: no table, so shipping is free and a pack is one unit")
    else:
        lines.append(f"Sites: {listed.known.source}; a lost unit costs {terms.penalty:,.7g}")
        lines += [f"  {note}" for note in listed.notes]
    shortest, longest = int(terms.lead_time.min()), int(terms.lead_time.max())
    span = f"{shortest} to " * (shortest < longest) + counted(longest, periods.noun)
    lines.append(
        f"Lead time: {span}"
        if longest
        else f"Lead time: 0, so a shipment serves the next {periods.noun}"
    )
    return "\n".join(lines)


def _save(result: Plan, out: Path, overwrite: bool, tables: list[object]) -> None:
    inputs = [Path(given).expanduser() for given in tables if isinstance(given, str | os.PathLike)]
    with claim(Request(out, "overwrite" if overwrite else "fresh", inputs), Planning()) as folder:
        folder.reserve([RECORD, *OUTPUTS])
        write_plan(result, folder)
