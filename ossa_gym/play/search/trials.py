"""Playing an agent on the search's candidates, within a budget."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ossa_gym.model.advice import Advice
from ossa_gym.model.agent import Agent
from ossa_gym.model.batch import Batch
from ossa_gym.model.briefing import Origin, name_of
from ossa_gym.model.guarantee import additive_terms
from ossa_gym.model.instance import Instance
from ossa_gym.model.optimum import best_finish
from ossa_gym.model.simulation import Simulation
from ossa_gym.model.types import Floats
from ossa_gym.model.view import Briefing, View
from ossa_gym.play.copies import plays_together, seeded_copy
from ossa_gym.play.failures import AgentError
from ossa_gym.play.rollout import play
from ossa_gym.play.search.blueprint import Candidate

# The budget counts work in steps of a lone episode. These give the price of a batched step, as
# measured with the pretrained network, which is the slowest of the built-in agents.
_WORK_A_BATCHED_STEP = 3
_SITES_A_UNIT_OF_WORK = 100

_CELLS_A_BATCH = 4_000_000


@dataclass(frozen=True)
class Costs:
    """What came of some episodes. Each array has one entry an episode."""

    agent: Floats
    opt: Floats
    additive: Floats


class Budget:
    """The work that a search may do, and optionally the processor time that it may take."""

    def __init__(self, work: float, seconds: float = math.inf) -> None:
        self.work, self.seconds = work, seconds
        self.work_done, self.began = 0.0, time.thread_time()
        self.cut_short = False

    def lasts(self, share: float) -> bool:
        """Whether less than this share of the budget is spent."""
        if self.work_done >= share * self.work:
            return False
        late = time.thread_time() - self.began >= share * self.seconds
        self.cut_short |= late
        return not late


def batches(agent: Agent, candidates: Sequence[Candidate]) -> list[list[int]]:
    """Group the candidates' positions into lists that can be played side by side.

    A batch lasts as long as its longest episode, so it holds episodes of a similar length. The
    short batches come first, so that every number of sites is tried before the budget runs out.
    """
    if not plays_together(agent):
        return [[place] for place in range(len(candidates))]
    instances = [one.instance for one in candidates]
    shapes = [(one.sites, -one.steps) for one in instances]
    groups: list[list[int]] = []
    for place in sorted(range(len(shapes)), key=shapes.__getitem__):
        if groups and _may_join(instances[place], instances[groups[-1][0]], len(groups[-1])):
            groups[-1].append(place)
        else:
            groups.append([place])
    return sorted(groups, key=lambda group: instances[group[0]].steps)


def _may_join(instance: Instance, longest: Instance, lanes: int) -> bool:
    """Whether an instance should join a batch that already has `lanes` episodes."""
    crowded = lanes * instance.sites > _SITES_A_UNIT_OF_WORK
    return (
        instance.sites == longest.sites
        and not (crowded and 3 * instance.steps < longest.steps)
        and lanes * longest.demand.size <= _CELLS_A_BATCH
    )


def play_together(
    agent: Agent, candidates: Sequence[Candidate], origin: Origin, budget: Budget
) -> Costs:
    """Play one of the lists from `batches` with a fresh copy of the agent, and charge the work."""
    batch, lanes = Batch.of([one.instance for one in candidates]), np.arange(len(candidates))
    episodes = Simulation.of(batch, lanes, batch.supply)
    opt = np.add(*best_finish(episodes, lanes)[:2])

    name, advice = name_of(agent), [one.advice for one in candidates if one.advice is not None]
    steps: list[int] = []
    try:
        with seeded_copy(agent, name, origin) as player:
            advised = _Advised(player, advice) if advice else player
            play(advised, episodes, origin, name, steps.append)
    except AgentError as error:
        if len(candidates) > 1:
            # Played one at a time, the episodes show which instance is at fault.
            for one, run in zip(candidates, origin.runs, strict=True):
                play_together(agent, [one], Origin(origin.seed, [run]), budget)
        raise _with_instance(error, name, candidates[0]) from error.__cause__

    a_step = _WORK_A_BATCHED_STEP if agent.batched else 1
    a_step += batch.capacity.size // _SITES_A_UNIT_OF_WORK
    budget.work_done += len(steps) * a_step
    return Costs(np.add(*episodes.costs()), opt, additive_terms(batch))


def ratios_over(agent: Agent, candidate: Candidate, seed: int, runs: range) -> Floats:
    """Play one candidate once for each of `runs`, and return the ratios."""
    ratios = []
    for group in batches(agent, [candidate] * len(runs)):
        origin = Origin(seed, [runs[place] for place in group])
        costs = play_together(agent, [candidate] * len(group), origin, Budget(math.inf))
        ratios.append(costs.agent / costs.opt)
    return np.concatenate(ratios)


def _with_instance(error: AgentError, name: str, candidate: Candidate) -> AgentError:
    """Describe the instance in place of the run, whose number would mean nothing to the user."""
    cause, instance = error.__cause__ or error, candidate.instance
    failure = type(error)(
        f"agent {name!r} failed on an instance that the search tried, with {instance.sites} sites "
        f"and {instance.steps:,} steps: {type(cause).__name__}: {cause}"
    )
    vars(failure).update(instance=instance, advice=candidate.advice)
    return failure


class _Advised(Agent):
    """Gives each episode its own advice, where the harness would give all of them the same."""

    def __init__(self, agent: Agent, advice: Sequence[Advice]) -> None:
        self.agent, self.batched = agent, agent.batched
        self.needs = [need for need in agent.needs if need != "advice"]
        self.advice = advice[0]
        if agent.batched:
            self.advice = Advice([[one.supply] for one in advice], [one.demand for one in advice])

    def start(self, briefing: Briefing) -> None:
        self.agent.start(replace(briefing, granted={**briefing.granted, "advice": self.advice}))

    def act(self, view: View) -> ArrayLike:
        return self.agent.act(view)
