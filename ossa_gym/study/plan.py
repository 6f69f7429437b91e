"""The plan of a study: which agents meet which instances at which supplies."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ossa_gym.errors import InputError, argument, flag, whole
from ossa_gym.model.agent import Agent
from ossa_gym.model.batch import Batch
from ossa_gym.model.briefing import check_served
from ossa_gym.model.instance import Instance, as_level, supply_at
from ossa_gym.model.limits import MAX_EPISODES, MAX_UNITS, check_road
from ossa_gym.model.optimum import check_exact
from ossa_gym.model.types import Units
from ossa_gym.play.copies import is_deterministic
from ossa_gym.scenarios.base import Cases, Scenario
from ossa_gym.scenarios.catalog import make_scenario
from ossa_gym.scenarios.keys import Purpose, study_keys
from ossa_gym.study.methods import Agents, as_methods, seed_names

DEFAULT_LEVELS = tuple(Fraction(tenths, 10) for tenths in range(1, 13))
DEFAULT_RUNS = 30


@dataclass(frozen=True)
class Design:
    """The instances and supplies of a study, which all its agents share."""

    scenario: Scenario
    levels: tuple[Fraction, ...]  # empty if the supply is fixed, or the scenario's own
    supply: int | None = None
    seed: int = 0
    purpose: Purpose = "evaluation"

    @property
    def width(self) -> int:
        """The episodes in one run."""
        return len(self.levels) or 1

    @property
    def cases(self) -> int:
        """How many fixed instances the scenario holds, or 0 if it generates them."""
        return len(self.scenario.instances) if isinstance(self.scenario, Cases) else 0

    def draw(self, runs: range) -> tuple[Batch, Units]:
        """Each run's instance, and its supplies, (runs, width)."""
        keys = (
            np.array(runs, np.uint64) if self.cases else study_keys(self.seed, runs, self.purpose)
        )
        batch = self.scenario.draw(keys)
        if self.levels:
            nets = batch.net_demand.tolist()
            supplies = [[supply_at(level, net) for level in self.levels] for net in nets]
            return batch, np.array(supplies, np.int64)
        supply = batch.supply if self.supply is None else np.full_like(batch.supply, self.supply)
        return batch, supply[:, None]


@dataclass(frozen=True)
class Study:
    """A design, its agents by name, and how many runs each plays.

    Each seed of a method is an agent with a name of its own. `seeds` gives these names, by method
    and by seed. Without it, each agent is a method alone.
    """

    design: Design
    agents: dict[str, Agent]
    runs: dict[str, int]
    exact_opt: bool = False
    seeds: dict[str, dict[int, str]] = field(default_factory=dict)

    @property
    def methods(self) -> dict[str, dict[int, str]]:
        """The names of each method's agents, by seed."""
        return self.seeds or {name: {0: name} for name in self.agents}

    def seeds_of(self, method: str) -> list[Agent]:
        """The agents of a method."""
        return [self.agents[name] for name in self.methods[method].values()]

    def only(self, methods: Iterable[str]) -> "Study":
        """The same study with some of its methods."""
        seeds = {method: self.methods[method] for method in methods}
        agents = {name: self.agents[name] for names in seeds.values() for name in names.values()}
        runs = {name: self.runs[name] for name in agents}
        return Study(self.design, agents, runs, self.exact_opt, seeds)

    @classmethod
    def of(
        cls,
        agents: Agents,
        scenario: str | Scenario | Instance,
        rho: float | Iterable[float] | None = None,
        supply: int | None = None,
        runs: int | None = None,
        seed: int = 0,
        exact_opt: bool = False,
    ) -> "Study":
        """Validate the arguments of `evaluate`."""
        methods, source = as_methods(agents), make_scenario(scenario)
        seeds = seed_names(methods)
        named = {seeds[name][k]: one for name in methods for k, one in methods[name].items()}
        if supply is not None:
            supply = whole("supply", supply, high=MAX_UNITS)
        design = Design(source, _levels(source, rho, supply), supply, whole("seed", seed))
        if runs is not None:
            runs = whole("runs", runs, 1, MAX_EPISODES // (design.width * len(named)))
            if design.cases > 1 and runs != design.cases:
                message = f"{source} has {design.cases} fixed instances, each of them one run"
                warnings.warn(f"{message}, so runs={runs} has no effect", stacklevel=3)
        if source.field_conditions.lead_times:
            _check_lead_times(design)
        for name, agent in named.items():
            _check_fit(name, agent, source)
        counts = {
            name: max(_runs_of(agent, design, runs) for agent in methods[method].values())
            for method, names in seeds.items()
            for name in names.values()
        }
        if flag("exact_opt", exact_opt):
            check_exact(source.field_conditions)
        return cls(design, named, counts, bool(exact_opt), seeds)


def _levels(scenario: Scenario, rho: Any, supply: int | None) -> tuple[Fraction, ...]:
    if rho is not None and supply is not None:
        raise InputError("both rho and supply were given, and each sets the supply; keep one")
    if scenario.brings_supply and (rho is not None or supply is not None):
        given = "supply" if rho is None else "rho"
        raise InputError(f"{scenario} brings its own supply; leave {given} out")
    if rho is None:
        return () if scenario.brings_supply or supply is not None else DEFAULT_LEVELS
    several = isinstance(rho, Iterable) and not isinstance(rho, str)
    levels = tuple(as_level(level) for level in (rho if several else [rho]))
    if not levels or len(set(map(float, levels))) < len(levels):
        shown = [float(level) for level in levels]
        raise InputError(f"rho is {shown}; give at least one level, and each level once")
    return levels


def _runs_of(agent: Agent, design: Design, runs: int | None) -> int:
    if design.cases > 1:
        return design.cases
    repeats_itself = design.cases == 1 and is_deterministic(agent) and not agent.advice_error
    return runs or (1 if repeats_itself else DEFAULT_RUNS)


def _check_lead_times(design: Design) -> None:
    """Refuse lead times that would exhaust the memory, and warn of ones that leave no supply."""
    check_road(design.width * design.scenario.road_slots)
    if design.levels and design.draw(range(1))[0].net_demand[0] <= 0:
        warnings.warn(
            f"in the first run of {design.scenario}, the sites' covers, (lead_time + 1) x "
            "demand_bound, add up to all the demand or more, so every level rho gives a supply of "
            f"0; use a longer period, or set the supply in units with {argument('supply')}",
            stacklevel=4,
        )


def _check_fit(name: str, agent: Agent, scenario: Scenario) -> None:
    check_served(agent, name, scenario.field_conditions)
    if agent.fixed_sites not in (None, scenario.shape[1]):
        raise InputError(
            f"{name} serves exactly {agent.fixed_sites} sites, but {scenario} has "
            f"{scenario.shape[1]}; use a scenario of its size, or a site-shared policy"
        )
    seen: Any = agent.seen_period
    scored: Any = scenario.period
    if seen and scored and isinstance(seen[0], int) == isinstance(scored[0], int):
        first, last = max(seen[0], scored[0]), min(seen[1], scored[1])
        if first <= last:
            warnings.warn(
                f"{name} was trained on {seen[0]} to {seen[1]}, which overlaps the period scored "
                f"here from {first} to {last}, so its ratio may flatter it; "
                f"use --start to score only what follows {seen[1]}",
                stacklevel=4,
            )
