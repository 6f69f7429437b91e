"""The one step that puts any scenario under other conditions."""

import copy
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ossa_gym.errors import InputError, argument, flag, whole
from ossa_gym.model.batch import Batch
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import MAX_LEAD_TIME, MAX_STEPS, check_road
from ossa_gym.model.types import Flags
from ossa_gym.scenarios.base import BoundSource, Cases, Scenario, Table
from ossa_gym.scenarios.keys import Keys, training_keys
from ossa_gym.tables.messages import counted


@dataclass(frozen=True)
class Terms:
    """The conditions that a spec or a table's options ask for. None leaves a condition as it is.

    Args:
        lead_time: the lead time of every site.
        history: how many steps of history there are. Those that are missing are taken from the
            first steps of demand, and the deliveries of those steps are dropped.
        hide_lost: whether lost demand is hidden. Then b is each site's largest value in the
            history, unless it was given.
        show_hub: whether the hub's stock is shown.
    """

    lead_time: int | None = None
    history: int | None = None
    hide_lost: bool | None = None
    show_hub: bool | None = None

    def __post_init__(self) -> None:
        for name, value in self.stated().items():
            most = {"lead_time": MAX_LEAD_TIME, "history": MAX_STEPS}.get(name)
            checked = flag(name, value) if most is None else whole(name, value, 0, most)
            object.__setattr__(self, name, checked)

    def stated(self) -> dict[str, Any]:
        """The terms that are not None."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def __str__(self) -> str:
        return ",".join(f"{name}={str(value).lower()}" for name, value in self.stated().items())

    def on(
        self,
        batch: Batch,
        source: BoundSource = "given",
        given_bound: Flags | bool = False,
        given_stock: Flags | bool = False,
    ) -> Batch:
        """Return the batch under these terms. A first stock that was the cover follows it.

        Args:
            source: where the batch's b comes from.
            given_bound: the sites whose b the user gave, although others have theirs from `source`.
            given_stock: the sites whose first stock stays as it is.
        """
        new = replace(
            self._with_history(batch),
            hide_lost=batch.hide_lost if self.hide_lost is None else self.hide_lost,
            show_hub=batch.show_hub if self.show_hub is None else self.show_hub,
        )
        if self.lead_time is not None and (self.lead_time or batch.lead_time is not None):
            check_road(self.lead_time * batch.capacity.shape[1])
            new = replace(new, lead_time=np.full_like(batch.capacity, self.lead_time))
        if new.hide_lost and not batch.hide_lost:
            new = _with_planning_bound(new, source, np.asarray(given_bound | (source == "given")))
        follows = (batch.initial_stock == batch.cover) & np.logical_not(given_stock)
        new = replace(new, initial_stock=np.where(follows, new.cover, batch.initial_stock))
        if batch.hide_lost and not new.hide_lost:
            # Where lost demand is seen, b is a true bound again.
            new = replace(new, demand_bound=np.maximum(new.demand_bound, new.demand.max(axis=1)))
        return new

    def on_instance(
        self,
        instance: Instance,
        source: BoundSource = "demand",
        given_bound: Flags | bool = False,
        given_stock: Flags | bool = False,
    ) -> Instance:
        """Return one instance under these terms, with the arguments of `on`."""
        batch = self.on(Batch.of([instance]), source, given_bound, given_stock)
        return batch.instance(0, instance.site_names)

    def _with_history(self, batch: Batch) -> Batch:
        if self.history is None:
            return batch
        past = batch.past
        if (moved := self.history - past.shape[1]) <= 0:
            return replace(batch, history=past[:, -moved:].copy() if self.history else None)
        if moved >= (steps := int(batch.horizon.min())):
            raise InputError(
                f"history is {self.history}, which leaves none of the {steps + past.shape[1]} "
                "steps to play; use a shorter history, or more steps"
            )
        demand, restock = np.ascontiguousarray(batch.demand[:, moved:]), batch.restock
        return replace(
            batch,
            history=np.concatenate([past, batch.demand[:, :moved]], axis=1),
            demand=demand,
            total_demand=demand.sum(axis=1),
            horizon=batch.horizon - moved,
            supply=batch.supply - (0 if restock is None else restock[:, :moved].sum(axis=1)),
            restock=None if restock is None else np.ascontiguousarray(restock[:, moved:]),
        )


TERMS = tuple(field.name for field in fields(Terms))
"""The options that any scenario takes."""


def conditioned(scenario: Scenario, terms: Terms) -> Scenario:
    """Return a scenario under these terms. The given one is left as it is."""
    if not terms.stated():
        return scenario
    if terms.history and scenario.advice is not None:
        raise InputError(
            f"the forecast of {scenario} covers the steps that would become history; leave "
            "history out, or give the scenario's instances a history of their own"
        )
    result: Scenario
    if isinstance(scenario, Cases):
        changed = [terms.on_instance(one, scenario.bound_source) for one in scenario.instances]
        result = scenario.with_instances(changed)
        if isinstance(scenario, Table):
            before, after = scenario.instance, changed[0]
            old, new = ("\n".join(describe_deliveries(one)) for one in (before, after))
            lines = [scenario.description.replace(old, new), *changes(before, after)]
            result.description = "\n".join(lines).strip()
    else:
        result = _Conditioned(scenario, terms)
    result.name = f"{scenario}{',' if '=' in str(scenario) else ':'}{terms}"
    return result


def changes(before: Instance, after: Instance) -> list[str]:
    """Lines for a table's description, on what some terms have made of its instance."""
    lines = [f"Conditions: {after.conditions}"] * (before.conditions != after.conditions)
    if moved := before.steps - after.steps:
        lines.append(
            f"  the first {moved:,} of these steps are history, and {after.steps:,} are played, "
            f"with a demand of {after.demand.sum():,} units"
        )
    if after.total_supply != before.total_supply:
        dropped = before.total_supply - after.total_supply
        lines.append(f"  the {dropped:,} units that were delivered during the history are left out")
    if after.hide_lost and not np.array_equal(before.demand_bound, after.demand_bound):
        lines.append("  a demand_bound that was not given is now the largest use in the history")
    return lines


def describe_deliveries(instance: Instance) -> list[str]:
    """Say what a restocked hub receives, and how that becomes a study's supply."""
    if instance.restock is None:
        return []
    total, steps = instance.total_supply, int(np.count_nonzero(instance.restock))
    return [
        f"Deliveries: {counted(total, 'unit')} at {counted(steps, 'step')}, to an empty hub",
        "  a level rho or a supply scales every delivery in proportion; "
        f"{argument('supply', total)} plays them as they are",
    ]


class _Conditioned(Scenario):
    """A generator, with terms applied to each instance that it makes."""

    def __init__(self, scenario: Scenario, terms: Terms) -> None:
        self._scenario, self._terms = copy.copy(scenario), terms
        self.brings_supply, self.advice = scenario.brings_supply, scenario.advice
        self.site_names, self.period = scenario.site_names, scenario.period
        self.description = scenario.description
        keys = np.zeros(1, np.uint64)
        before, after = scenario.draw(keys), self.draw(keys)
        moved = int(before.horizon[0] - after.horizon[0])
        self.shape = scenario.shape[0] - moved, scenario.shape[1]
        self.field_conditions = after.conditions
        if terms.lead_time is None:
            self.road_slots = scenario.road_slots

    def sample(self, rng: np.random.Generator) -> Instance:
        return self.draw(training_keys([rng])).instance(0, self.site_names)

    def draw(self, keys: Keys) -> Batch:
        return self._terms.on(self._scenario.draw(keys), self._scenario.bound_source)


def _with_planning_bound(batch: Batch, source: BoundSource, given: Flags) -> Batch:
    """Replace each b that was not given by one that tells nothing of the demand to come."""
    if batch.history is not None:
        bound = np.where(given, batch.demand_bound, batch.history.max(axis=1))
        return replace(batch, demand_bound=bound)
    if source == "demand" and not given.all():
        raise InputError(
            "lost demand is to be hidden, but demand_bound is each site's largest demand, which "
            f"would leak the future; add a history, as in {argument('history', 12)}, or give every "
            "site a demand_bound in a table of your own"
        )
    return batch
