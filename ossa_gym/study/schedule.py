"""Which episodes of a part an agent plays side by side, and which it need not play at all."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ossa_gym.model.agent import Agent
from ossa_gym.model.batch import Batch
from ossa_gym.model.levels import Followers
from ossa_gym.model.simulation import Simulation
from ossa_gym.model.types import Units


class Group(NamedTuple):
    """Episodes that one copy of an agent plays together."""

    lanes: slice
    episodes: Simulation
    followers: Followers | None


@dataclass(frozen=True)
class Schedule:
    """A lane for each run of a batch at each of its supplies.

    The agent plays the first `played` lanes. Any others follow them, as `model.levels` explains.
    No group reaches across a multiple of `span`.
    """

    batch: Batch
    rows: Units  # each lane's row of the batch
    supply: Units  # each lane's supply
    lanes: Units  # the lanes in the order of the results: run by run, then level by level
    played: int
    span: int

    @classmethod
    def of(cls, agent: Agent, batch: Batch, supplies: Units) -> "Schedule":
        """Arrange the episodes of `supplies`, which has the shape (runs, levels)."""
        runs, levels = supplies.shape
        episodes = np.arange(supplies.size).reshape(runs, levels)
        if not batch.conditions.levels_look_alike:
            # The levels part ways and play on. An agent that saw one run at two of them could
            # learn the deliveries from the lower, so each level is played apart.
            order, played, span = episodes.T.ravel(), supplies.size, runs
        elif "rho" in agent.needs or "advice" in agent.needs:
            # The lanes go level by level, since episodes with a like supply end at a like step.
            order, played, span = episodes.T.ravel(), supplies.size, supplies.size
        else:
            rising = np.take_along_axis(episodes, np.argsort(supplies, axis=1), axis=1)
            order, played, span = np.append(rising[:, -1], rising[:, :-1]), runs, runs
        return cls(batch, order // levels, supplies.ravel()[order], np.argsort(order), played, span)

    def start(self) -> Simulation:
        """Start every episode."""
        return Simulation.of(self.batch, self.rows, self.supply)

    def groups(self, simulation: Simulation, at_once: int) -> Iterator[Group]:
        """Divide the lanes of a simulation from `start` into groups of at most `at_once`."""
        each = len(self.rows) // self.played - 1
        for begin in range(0, self.played, self.span):
            for first in range(begin, begin + self.span, at_once):
                count = min(at_once, begin + self.span - first)
                leaders = simulation.only(first, count)
                lower = simulation.only(self.played + first * each, count * each)
                followers = Followers(leaders, lower) if each else None
                yield Group(slice(first, first + count), leaders, followers)
