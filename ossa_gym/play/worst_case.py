"""Searching for the instance on which an agent does worst. The parts are in `search/`."""

import math
import os
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from ossa_gym.errors import InputError, argument, flag, number, whole
from ossa_gym.model.advice import Advice
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import check_agent, name_of
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import MAX_SITES
from ossa_gym.play.copies import is_deterministic, plays_together
from ossa_gym.play.failures import AgentError
from ossa_gym.play.search.blueprint import Candidate
from ossa_gym.play.search.genes import Space
from ossa_gym.play.search.stages import Search, first_draft
from ossa_gym.play.search.trials import Budget, ratios_over
from ossa_gym.scenarios.saved import save_instance

DEFAULT_BUDGET = 500
MAX_LEAD_TIME = 100
"""The instances must grow with the lead time, and past this one they take too long to play."""

_DEFAULT_SECONDS = 23
_USUAL_SITES = (2, 3, 4, 5, 6)

# A random agent's finalists are played again, on runs that neither the search nor the result uses.
_FINALISTS, _RUNS_TO_CHOOSE = 5, range(2**31, 2**31 + 4)
_SHARE_KEPT_FOR_RUNS = 0.25


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The worst instance that a search found. The agent's true worst case may be worse still."""

    instance: Instance = field(repr=False)

    advice: Advice | None
    """The advice that the agent was given, or None if the search chose none."""

    ratio: float
    """The agent's cost over OPT. For a random agent it is the mean of `runs` episodes."""

    runs: int
    """How many episodes the ratio is a mean of. They are the first runs of a study with `seed`."""

    seed: int

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the instance and its advice to a .json file, whose path serves as a scenario."""
        save_instance(path, self.instance, self.advice)


class UnfitAgentError(AgentError):
    """The agent failed on a plain instance at each of the usual numbers of sites."""


def worst_case(
    agent: Agent,
    *,
    budget: float | None = None,
    seed: int = 0,
    sites: int | None = None,
    lead_time: int | tuple[int, int] | None = None,
    restock: bool = False,
) -> WorstCase:
    """Search for the instance on which an agent's cost is the largest multiple of OPT.

    The search varies the sites, their prices, who asks when, the supply, and the advice of an agent
    that takes any. It only plays the agent, and never looks inside it. The ratio that it finds is
    a lower bound on the agent's worst case. On the instance found, the additive term of the proven
    bounds is at most 2% of OPT, so the ratio does not come from a short episode. An agent that
    needs the hub's stock is shown it, but the instances have no history and hide no demand.

    >>> import agents
    >>> from ossa_gym import opt, run_episode
    >>> found = worst_case(agents.GPA(), budget=20)
    >>> 1.32 < found.ratio <= 4 / 3 + 0.02
    True
    >>> episode = run_episode(agents.GPA(), found.instance, advice=found.advice)
    >>> episode.cost / opt(found.instance).cost == found.ratio
    True

    Args:
        budget: the work to do, in thousands of steps of an agent that plays one episode at a time.
            A batched agent plays many more episodes for the same budget. The default is 500, but
            for a slow agent it ends with a warning after about 25 seconds of processor time.
        seed: fixes the search and the agent's random numbers.
        sites: the number of sites. By default it is the agent's `fixed_sites`, or else 2 to 6.
        lead_time: the lead time of every site, or the lowest and the highest to choose between.
        restock: whether the hub is restocked. The search then chooses the deliveries.

    Raises:
        AgentError: if the agent raises. The error has the `instance` and the `advice` at fault.
    """
    check_agent(agent)
    seed = whole("seed", seed)
    work = 1000 * (DEFAULT_BUDGET if budget is None else number("budget", budget, above=True))
    # An agent that sets its own `advice_error` takes no advice but the truth with that noise.
    advised = "advice" in agent.needs and agent.advice_error is None
    conditions = _lead_times(lead_time), flag("restock", restock)
    wait = int(np.clip(work / 100, 100, 50_000))
    space = Space(_counts(agent, sites), advised, *conditions, wait, "hub" in agent.needs)
    space = _where_it_can_play(agent, space)

    is_random = bool(not is_deterministic(agent) or agent.advice_error)
    share = 1 - _SHARE_KEPT_FOR_RUNS * is_random
    allowance = Budget(share * work, share * _DEFAULT_SECONDS if budget is None else math.inf)
    finalists = Search(agent, space, allowance, seed).run(_FINALISTS)
    if allowance.cut_short:
        warnings.warn(
            f"{name_of(agent)} is slow, so the search for its worst case was cut short by the "
            "clock and may find another instance next time; for the whole search, "
            f"give {argument('budget', DEFAULT_BUDGET)}",
            stacklevel=2,
        )

    best = _worst_on_average(agent, finalists, seed) if is_random else finalists[0]
    runs = _runs_to_measure(agent, best, work) if is_random else 1
    ratios = ratios_over(agent, best, seed, range(runs))
    if (ratios == ratios[0]).all():
        ratios = ratios[:1]
    return WorstCase(best.instance, best.advice, float(ratios.mean()), len(ratios), seed)


def _counts(agent: Agent, sites: int | None) -> tuple[int, ...]:
    """The numbers of sites to try."""
    if sites is None:
        if agent.fixed_sites is None:
            return _USUAL_SITES
        return (whole("fixed_sites", agent.fixed_sites, 1, MAX_SITES),)
    sites = whole("sites", sites, 1, MAX_SITES)
    if agent.fixed_sites not in (None, sites):
        raise InputError(
            f"{name_of(agent)} serves exactly {agent.fixed_sites} sites, not {sites}; "
            f"leave {argument('sites')} out"
        )
    return (sites,)


def _lead_times(lead_time: int | tuple[int, int] | None) -> range | None:
    if lead_time is None:
        return None
    ends = tuple(lead_time) if isinstance(lead_time, tuple | list) else (lead_time, lead_time)
    if len(ends) == 2:
        low, high = (whole("lead_time", end, 0, MAX_LEAD_TIME) for end in ends)
        if low <= high:
            return range(low, high + 1)
    raise InputError(f"lead_time is {lead_time!r}; give a number of steps, or (lowest, highest)")


def _where_it_can_play(agent: Agent, space: Space) -> Space:
    """Drop the numbers of sites at which the agent fails even on a plain instance.

    These episodes also compile whatever needs compiling, before the search starts its clock.
    """
    failures: dict[int, AgentError] = {}
    for count in space.sites:
        try:
            ratios_over(agent, first_draft(replace(space, sites=(count,))), 0, range(1))
        except AgentError as error:
            failures[count] = error
    if not failures:
        return space
    first, able = next(iter(failures.values())), set(space.sites) - set(failures)
    if len(space.sites) == 1:
        raise first
    if not able:
        remedy = f"if it serves only one number of sites, give {argument('sites')}"
        unfit = UnfitAgentError(f"{first}. It failed with each of 2 to 6 sites; {remedy}")
        vars(unfit).update(vars(first))
        raise unfit from first.__cause__
    counts = ", ".join(map(str, failures))
    warnings.warn(f"the search leaves out instances with {counts} sites: {first}", stacklevel=3)
    return replace(space, sites=tuple(sorted(able)))


def _worst_on_average(agent: Agent, finalists: list[Candidate], seed: int) -> Candidate:
    """Choose again among the search's best, since a random agent's score there was partly luck."""
    means = []
    for finalist in finalists:
        ratios = ratios_over(agent, finalist, seed, _RUNS_TO_CHOOSE)
        means.append(ratios.mean())
        if (ratios == ratios[0]).all() and len(means) == 1:
            break  # Luck plays no part, as with most agents that just omit `deterministic`.
    return finalists[int(np.argmax(means))]


def _runs_to_measure(agent: Agent, candidate: Candidate, work: float) -> int:
    if plays_together(agent):
        return 100
    return int(np.clip(_SHARE_KEPT_FOR_RUNS / 2 * work / candidate.instance.steps, 10, 100))
