"""Many training instances from one table of real demand."""

from dataclasses import replace

import numpy as np

from ossa_gym.errors import whole
from ossa_gym.model.instance import Instance, cover_of
from ossa_gym.model.types import Units
from ossa_gym.scenarios.base import Scenario, Table

_SHORTEST = 20
_LONGEST = 400


class Windows(Scenario):
    """Stretches of consecutive steps of a table, each treated as if it were the whole table.

    If the table has a history, a window's history is the equally many steps before it.

    Args:
        table: the demand and the sites.
        span: the steps of the table, from 0, that windows may cover.
        steps: the length of a window. By default it varies from a quarter to three quarters of
            the span, within 20 to 400 steps, so that a policy cannot learn the calendar by heart.
    """

    def __init__(self, table: Table, span: range, steps: int | None = None) -> None:
        self.table, self.span = table.instance, span
        self.name, self.period, self.site_names = table.name, table.period, table.site_names
        if steps is None:
            longest = min(max(3 * len(span) // 4, _SHORTEST), _LONGEST, len(span))
            self.lengths = min(max(longest // 3, _SHORTEST), longest), longest
        else:
            self.lengths = (whole("window", steps, 1, len(span)),) * 2
        self.shape = self.lengths[1], self.table.sites
        past = self.table.demand[:0] if self.table.history is None else self.table.history
        self._series, self._past = np.concatenate([past, self.table.demand]), len(past)
        # A bound that is the default one follows the period in use.
        self._follows = self.table.demand_bound == self._default_bound(past, self.table.demand)
        self._starts_full = self.table.initial_stock == self.table.cover
        if self.table.conditions.programme:
            # Elsewhere a stated value that equals the default follows too, as stored trainings did.
            self._follows &= np.logical_not(table.stated[0])
            self._starts_full &= np.logical_not(table.stated[1])

    def sample(self, rng: np.random.Generator) -> Instance:
        table = self.table
        steps = int(rng.integers(*self.lengths, endpoint=True))
        first = int(rng.integers(self.span.start, self.span.stop - steps, endpoint=True))
        past, demand = self._series[first : first + self._past], table.demand[first : first + steps]
        bound = np.where(self._follows, self._default_bound(past, demand), table.demand_bound)
        stock = np.where(self._starts_full, cover_of(bound, table.lead_time), table.initial_stock)
        restock = None if table.restock is None else table.restock[first : first + steps]
        # The supply level scales these units. A window without a delivery gets it all at first.
        supply = int(restock is not None and not restock.any()) or table.supply * (first == 0)
        window = {"demand_bound": bound, "supply": supply, "demand": demand, "restock": restock}
        window |= {"initial_stock": stock, "history": past if self._past else None}
        return replace(table, **window)

    def _default_bound(self, past: Units, demand: Units) -> Units:
        """A site's largest demand or, where that would leak the future, its largest in the past."""
        known = past if self.table.hide_lost else demand
        return np.asarray(known.max(axis=0)) if len(known) else self.table.demand_bound
