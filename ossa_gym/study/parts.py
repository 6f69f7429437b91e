"""A study in parts. A part is one agent on a few runs, and gives the same result anywhere."""

import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ossa_gym.errors import InputError
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import Origin
from ossa_gym.model.optimum import best_plan, opt
from ossa_gym.model.simulation import Simulation
from ossa_gym.play.copies import plays_together, seeded_copy
from ossa_gym.play.failures import AgentError
from ossa_gym.play.rollout import play
from ossa_gym.study.plan import Design, Study
from ossa_gym.study.schedule import Schedule
from ossa_gym.study.shares_met import shares_met

Arrays = dict[str, NDArray[Any]]

# A step needs enough sites to hide Python's overhead, yet must fit in the processor's cache.
_SITES_A_STEP = 9000
_SITES_A_PART = 18_000
_CELLS_A_PART = 15_000_000


@dataclass(frozen=True)
class Part:
    """An agent, or with None the exact OPT, on a range of runs."""

    agent: str | None
    runs: range


@dataclass(frozen=True)
class Failure:
    """Why an agent has no results."""

    message: str
    where: str  # the agent's calls, down to the line that raised
    bad_input: bool

    @classmethod
    def of(cls, error: AgentError) -> "Failure":
        """The error as text, which can travel between processes whatever it holds."""
        frames = traceback.extract_tb((error.__cause__ or error).__traceback__)[1:]
        return cls(
            str(error),
            "".join(traceback.format_list(frames)).rstrip(),
            isinstance(error, InputError),
        )


def split(study: Study) -> list[Part]:
    """Cut a study by its size alone, so that the number of workers changes no result."""
    steps, sites = study.design.scenario.shape
    by_sites = _SITES_A_PART // (study.design.width * sites)
    cells = steps * sites + study.design.width * study.design.scenario.road_slots
    size = max(1, min(by_sites, _CELLS_A_PART // cells))
    work: list[tuple[str | None, int, int]] = [
        (name, runs, size if study.agents[name].batched else -(-size // 30))
        for name, runs in study.runs.items()
    ]
    if study.exact_opt:
        work.insert(0, (None, 1 if study.design.cases == 1 else max(study.runs.values()), 1))
    return [
        Part(name, range(first, min(first + step, runs)))
        for name, runs, step in work
        for first in range(0, runs, step)
    ]


def run_part(
    design: Design, part: Part, agent: Agent | None, seed: int | None = None
) -> Arrays | Failure:
    """Play a part. Rows go run by run, and level by level within a run.

    `seed` is the agent's `own_seed`.
    """
    batch, supplies = design.draw(part.runs)
    if agent is None or part.agent is None:
        rows = np.repeat(np.arange(len(part.runs)), design.width)
        episodes = Simulation.of(batch, rows, supplies.ravel())
        exact = [opt(episodes.instance(lane), exact=True).cost for lane in range(len(rows))]
        return {"exact_opt_cost": np.array(exact)}

    together = -(-_SITES_A_STEP // design.scenario.shape[1]) if plays_together(agent) else 1
    schedule = Schedule.of(agent, batch, supplies)
    episodes, lanes = schedule.start(), schedule.lanes
    best = best_plan(episodes, lanes)
    runs = part.runs.start + schedule.rows

    def play_all(simulation: Simulation, at_once: int) -> None:
        for group in schedule.groups(simulation, at_once):
            origin = Origin(design.seed, runs[group.lanes].tolist(), design.scenario.advice)
            with seeded_copy(agent, str(part.agent), origin, seed) as player:
                play(player, group.episodes, origin, str(part.agent), followers=group.followers)

    try:
        play_all(episodes, together)
    except AgentError as error:
        if together > 1 and len(part.runs) > 1:
            # Play the batch again one episode at a time, to learn which run is at fault.
            try:
                play_all(schedule.start(), 1)
            except AgentError as narrower:
                return Failure.of(narrower)
        return Failure.of(error)

    transport, penalty = episodes.costs()
    demand, unmet = episodes.online["total_demand"], episodes.online["total_unmet"]
    demand_by_rank, unmet_by_rank = (
        np.take_along_axis(units, episodes.profile["queue"], axis=1).sum(0, float, keepdims=True)
        for units in (demand, unmet)
    )
    return {
        "run": runs[lanes],
        "supply": supplies.ravel(),
        "transport": transport[lanes],
        "penalty": penalty[lanes],
        "opt_cost": best.transport + best.penalty,
        "exhausted_at": episodes.hubs["exhausted_at"][lanes],
        "steps": episodes.hubs["horizon"][lanes],
        "demand_by_rank": demand_by_rank,
        "unmet_by_rank": unmet_by_rank,
        **shares_met(demand[lanes], unmet[lanes], best.unmet),
    }
