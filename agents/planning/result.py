"""A plan: who gets what, and everything that explains it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from agents.planning.backtest import Backtest
from agents.planning.periods import Periods
from agents.planning.reasons import reasons
from agents.planning.replay import Shares
from agents.planning.sites import Terms
from agents.planning.situation import Situation
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.tables.grid import Cell
from ossa_gym.text import from_spreadsheet

_SHIPMENTS = (
    "product", "site", "ship", "stock", "on_the_road", "expected_use", "periods_of_stock", "note",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class ProductPlan:
    """The plan for one product."""

    product: Cell | None
    sites: list[Cell]
    periods: Periods
    hub_stock: int
    situation: Situation
    terms: Terms
    shares: Shares
    max_min: Units  # (sites,), what the usual rule would have asked for
    notes: list[str]
    to_check: Flags  # (sites,)
    backtest: Backtest | None

    @property
    def shipped(self) -> int:
        """The units that leave the hub."""
        return int(self.shares.ship.sum())

    @property
    def periods_before(self) -> Floats:
        """How long the stock and what is on the road will last. NaN where no use is expected."""
        return self.situation.periods_of(self.situation.position)

    @property
    def periods_after(self) -> Floats:
        """The same with the shipment."""
        return self.situation.periods_of(self.situation.position + self.shares.ship)

    @property
    def runs_out(self) -> Flags:
        """Flag the sites that run out, at their expected use, before the next plan reaches them."""
        lead_time = self.terms.lead_time
        too_little = (self.periods_before < lead_time) | (self.periods_after < lead_time + 1)
        return too_little & self.situation.reporting

    @cached_property
    def why(self) -> list[str]:
        """A sentence for each site on what it gets."""
        return reasons(self.situation, self.terms, self.shares, self.hub_stock, self.periods.noun)


@dataclass(frozen=True, eq=False)
class Plan:
    """This period's shipments. They are advice, for a person to check.

    Attributes:
        agent: the name of the rule that shared the stock.
        at_least: the periods of stock that every reporting site was to get first.
        window: how many of a site's last reports make its expected use.
        description: what was understood of the tables.
        warnings: what should be looked into before anything is shipped.
    """

    agent: str
    at_least: float
    window: int
    description: str = field(repr=False)
    warnings: list[str] = field(repr=False)
    products: list[ProductPlan] = field(repr=False)

    @cached_property
    def shipments(self) -> pd.DataFrame:
        """A row for each product and site.

        `ship` is in units. `periods_of_stock` is (`stock` + `on_the_road` + `ship`) /
        `expected_use`, and is missing where no use is expected.
        """
        return self._figures[[name for name in _SHIPMENTS if name in self._figures]].copy()

    @cached_property
    def details(self) -> pd.DataFrame:
        """The shipments with the further columns of the page, and a sentence on each row."""
        return self._figures.assign(why=[text for one in self.products for text in one.why])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each product, with what leaves the hub and what stays."""
        rows = [
            {
                "period": one.periods.names[-1],
                "hub_stock": one.hub_stock,
                "ship": one.shipped,
                "stays_at_hub": one.hub_stock - one.shipped,
                "max_min_asks": int(one.max_min.sum()),
                "sites": len(one.sites),
                "sites_served": int(np.count_nonzero(one.shares.ship)),
                "likely_to_run_out": int(one.runs_out.sum()),
                "to_check": int(one.to_check.sum()),
            }
            for one in self.products
        ]
        return self._with_products(pd.DataFrame(rows), [1] * len(rows))

    @cached_property
    def backtest(self) -> pd.DataFrame | None:
        """Each agent's share of demand met in a replay of each product, if one was asked for."""
        if self.products[0].backtest is None:
            return None
        shares = [one.backtest.met if one.backtest else {} for one in self.products]
        rows = [pair for met in shares for pair in met.items()]
        table = pd.DataFrame(rows, columns=["agent", "demand_met"])
        return self._with_products(table, [len(met) for met in shares])

    @cached_property
    def _figures(self) -> pd.DataFrame:
        parts = [
            {
                "ship": one.shares.ship,
                "stock": one.situation.stock_now,
                "on_the_road": one.situation.on_the_road,
                "expected_use": one.situation.expected_use,
                "periods_of_stock": one.periods_after,
                "periods_before": one.periods_before,
                "max_min_asks": one.max_min,
                "likely_to_run_out": one.runs_out,
                "to_check": one.to_check,
            }
            for one in self.products
        ]
        table = pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
        table.insert(0, "site", _as_given([site for one in self.products for site in one.sites]))
        table["note"] = [note for one in self.products for note in one.notes]
        return self._with_products(table, [len(one.sites) for one in self.products])

    def _with_products(self, table: pd.DataFrame, rows: list[int]) -> pd.DataFrame:
        if products := [one.product for one in self.products if one.product is not None]:
            names = zip(_as_given(products), rows, strict=True)
            table.insert(0, "product", [name for name, count in names for _ in range(count)])
        return table


def as_text(name: Cell) -> str:
    """A name as it is shown, without the apostrophe that a file of ours may have put before it."""
    return from_spreadsheet(str(name))


def _as_given(names: list[Cell]) -> list[Cell]:
    """Numbers stay numbers, so that the table can be joined to the user's own."""
    return names if all(isinstance(name, int) for name in names) else [*map(as_text, names)]
