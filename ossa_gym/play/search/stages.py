"""The search itself: a wide survey, and then differential evolution from the best that it found.

Most of the budget goes on *drafts*, which are instances a tenth as long as a result must be. A
flaw shows on a draft as well as on the full instance, and ten drafts cost as much as one of those.
Only full instances can be returned.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import Origin
from ossa_gym.model.optimum import ratio
from ossa_gym.model.types import Floats
from ossa_gym.play.copies import plays_together
from ossa_gym.play.search.blueprint import Candidate, build
from ossa_gym.play.search.genes import NAMES, Sampler, Space, plain
from ossa_gym.play.search.trials import Budget, batches, play_together

FULL, DRAFT = 0.02, 0.2
"""The largest share of OPT that the additive term may be, in a result and in a draft."""

# The shares of the budget by which each stage ends. The survey's last round may take a bit longer.
_SURVEY_ENDS, _LAST_ROUND_ENDS, _DRAFTS_END = 0.5, 0.65, 0.72

_WORK_TO_BUILD = 35  # Building an instance takes as long as this many steps of a lone episode.
_FIRST_RUN = 2**32  # The runs below this are kept fresh for choosing and measuring the result.
_COST_OF_A_STEP = 5e-7  # Of two instances that are equally bad, the search prefers the shorter.
# A full instance may be a little longer than the drafts aim for, and the best draft's much longer.
_USUAL_EXCESS, _MOST_EXCESS = 1.1, 4
_SITES = NAMES.index("sites")

# The paper's two endings: a cheap site that should be served, and a dear one that should not.
# An agent that takes advice is told of no supply in the first, and of plenty in the second.
_TWO_SITES = {"sites": 0.0, "bound0": 0.55, "capacity0": 0.2}
_HOLDING_BACK = _TWO_SITES | {"price0": 0.2, "ending": 0.2, "advised_supply": 0.55}
_GIVING_AWAY = _TWO_SITES | {"price0": 0.89, "ending": 0.7, "advised_supply": 0.95}
_SIZES: tuple[dict[str, float], ...] = (
    {},  # b = 8 and c = 1
    {"bound0": 0.0},  # b = c = 1
    {"bound0": 0.64, "capacity0": 0.45, "sites": 1.0},  # b = 12 and c = 3, among the most sites
    {"bound0": 0.4, "capacity0": 0.83},  # b = 4 and c = 5
)


@dataclass(frozen=True)
class Trial:
    """A row of genes, and the score that the agent's cost on its instance earned."""

    score: float
    row: Floats


class Search:
    """One search for the instance on which an agent does worst."""

    def __init__(self, agent: Agent, space: Space, budget: Budget, seed: int) -> None:
        self.agent, self.space, self.budget, self.seed = agent, space, budget, seed
        self.rng = np.random.default_rng(seed)
        self.next_run = _FIRST_RUN
        self.drafts: list[Trial] = []
        self.results: list[Trial] = []

    def run(self, count: int) -> list[Candidate]:
        """Return up to `count` full instances, beginning with the worst for the agent."""
        # Whatever the budget, these two are played, so that there is a result.
        self.scores(self._rows([_GIVING_AWAY, _HOLDING_BACK]), FULL, math.inf, _MOST_EXCESS)
        self.scores(self._rows(_probes(self.budget.work)), DRAFT, _SURVEY_ENDS)
        self._survey()

        size = 48 if plays_together(self.agent) else 12
        surveyed = _best(self.drafts or self.results, size)
        self._evolve(surveyed, DRAFT, _DRAFTS_END)
        # A draft can mislead, so the survey's best get their own chance at full length.
        finalists = np.vstack([_best(self.drafts, size // 2), surveyed[: size // 2]])
        self.scores(finalists[:1], FULL, math.inf, _MOST_EXCESS)
        self.scores(finalists[1:], FULL, 1)
        self._evolve(np.vstack([_best(self.results, size), finalists])[:size], FULL, 1)
        return [build(row, self.space, FULL, _MOST_EXCESS) for row in _best(self.results, count)]

    def scores(
        self, rows: Floats, share: float, until: float, most_excess: float = _USUAL_EXCESS
    ) -> Floats:
        """Play the rows while less than `until` of the budget is spent. The others score 0."""
        scores = np.zeros(len(rows))
        if not self.budget.lasts(until):
            return np.asarray(scores)
        built = [build(row, self.space, share, most_excess) for row in rows]
        self.budget.work_done += len(rows) * _WORK_TO_BUILD
        # A full instance that was cut short could not be a result, so it is not worth playing.
        places = [k for k, one in enumerate(built) if share == DRAFT or one.excess <= most_excess]
        for group in batches(self.agent, [built[place] for place in places]):
            chosen = [places[member] for member in group]
            scores[chosen] = self._play([built[place] for place in chosen], rows[chosen], share)
            if not self.budget.lasts(until):
                break
        return np.asarray(scores)

    def _play(self, candidates: list[Candidate], rows: Floats, share: float) -> Floats:
        """Play one batch, note its trials, and return their scores."""
        origin = Origin(self.seed, range(self.next_run, self.next_run + len(candidates)))
        self.next_run += len(candidates)
        costs = play_together(self.agent, candidates, origin, self.budget)
        steps = np.array([min(one.instance.steps, 100_000) for one in candidates])
        scores = ratio(costs.agent, np.maximum(costs.opt, 1e-9)) * (1 - _COST_OF_A_STEP * steps)
        if share == DRAFT:
            # The score falls where OPT is too small or the full instance too long. That leads the
            # optimiser back, even when the ratio itself grows without end in that direction.
            short_enough = [min(1, 1 / one.excess) for one in candidates]
            scores *= np.minimum(share * costs.opt / costs.additive, short_enough) ** 2
            self.drafts += map(Trial, scores, rows)
        else:
            scores *= costs.additive <= share * costs.opt
            self.results += [trial for trial in map(Trial, scores, rows) if trial.score]
        return np.asarray(scores)

    def _survey(self) -> None:
        sampler = Sampler(self.rng)
        count = 8
        if plays_together(self.agent):
            count += int(min(self.budget.work / 250, 2500) * min(1, 6 / max(self.space.sites)))
        while self.budget.lasts(_SURVEY_ENDS):
            self.scores(sampler.draw(count), DRAFT, _LAST_ROUND_ENDS)

    def _evolve(self, population: Floats, share: float, until: float) -> None:
        """Improve a population, which keeps the leader's number of sites so as to be one batch."""
        if not self.budget.lasts(until):
            return
        population = np.resize(population, (max(len(population), 5), len(NAMES)))
        bounds = [(0.0, 1.0)] * len(NAMES)
        bounds[_SITES] = (population[0, _SITES],) * 2
        population[:, _SITES] = population[0, _SITES]
        optimise: Any = differential_evolution  # Its type stubs lack the vectorised form.
        optimise(
            lambda columns: -self.scores(columns.T, share, until),
            bounds,
            init=population,
            strategy="best1bin",
            mutation=(0.2, 0.9),
            recombination=0.5,
            maxiter=10**9,
            tol=0,
            atol=-1,  # Equal scores are common on a plateau, and are no reason to stop.
            callback=lambda intermediate_result: not self.budget.lasts(until),
            polish=False,
            updating="deferred",
            vectorized=True,
            rng=self.rng,
        )

    def _rows(self, settings: list[dict[str, float]]) -> Floats:
        return np.array([plain(one, self.rng) for one in settings])


def first_draft(space: Space) -> Candidate:
    """A short and plain instance, which any agent should be able to play."""
    return build(plain(_GIVING_AWAY, np.random.default_rng(0)), space, DRAFT)


def _probes(work: float) -> list[dict[str, float]]:
    """The paper's two endings on a fine grid of prices, and then after the longest waits.

    Each ending covers the prices at which it can hurt. Neighbouring prices get different sizes, so
    a band of prices is met with every size unless it is very narrow.
    """
    probes = []
    for ending, low, high in (_HOLDING_BACK, 0.0, 0.65), (_GIVING_AWAY, 0.5, 0.9):
        count = math.ceil((high - low) * min(work / 1200, 4000))
        genes = np.linspace(low, high, count + 1)[1:].tolist()
        probes += [
            ending | size | {"price0": gene} for gene, size in zip(genes, itertools.cycle(_SIZES))
        ]
    waits = {"pause": 1.0}, {"pause": 1.0, "warm_up": 0.7}, {"length": 1.0}
    return probes + [ending | wait for wait in waits for ending in (_HOLDING_BACK, _GIVING_AWAY)]


def _best(trials: list[Trial], count: int) -> Floats:
    ranked = sorted(trials, key=lambda trial: -trial.score)[:count]
    return np.array([trial.row for trial in ranked]).reshape(-1, len(NAMES))
