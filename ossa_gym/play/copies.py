"""Copying an agent, so that each episode meets it afresh and with random numbers of its own."""

import copy
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle
import numpy as np
from gymnasium.spaces import Space

from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import Origin
from ossa_gym.play.failures import BadRequestError
from ossa_gym.play.generators import (
    generators_in,
    global_generators,
    global_state,
    seed_for_good,
    seeded,
)

# These streams of a run's random numbers lie well clear of those that a briefing uses.
_OWN_STREAM, _GLOBAL_STREAM = 100, 101


def copy_of(agent: Agent, name: str) -> Agent:
    """Copy an agent, so that what it remembers reaches neither another episode nor its caller."""
    with suppress(Exception):
        return copy.deepcopy(agent)
    try:
        # A torch model fresh from training holds tensors that can be pickled but not deep-copied.
        duplicate: Agent = cloudpickle.loads(cloudpickle.dumps(agent))
    except Exception as error:
        raise BadRequestError(
            f"agent {name!r} cannot be copied ({error}); open files and the like in its start()"
        ) from error
    return duplicate


def copies_of(agent: Agent, name: str, count: int) -> list[Agent]:
    """Make copies that play side by side, so that no two of them draw the same numbers.

    The first keeps the state of the agent's generators, and the others get fixed seeds.
    """
    players = [copy_of(agent, name) for _ in range(count)]
    if shared := {id(generator) for generator in _own_generators(agent)}:
        for place, player in enumerate(players[1:], 1):
            copied = [one for one in _own_generators(player) if id(one) not in shared]
            seed_for_good(copied, np.random.default_rng([_OWN_STREAM, place]))
    return players


@contextmanager
def seeded_copy(agent: Agent, name: str, origin: Origin) -> Iterator[Agent]:
    """Lend a copy of an agent whose random numbers depend on the seed and the run alone.

    This seeds the generators that the agent holds, and the global ones. They follow the first run
    of `origin`, so an agent that holds a generator must be given one run at a time.
    """
    player = copy_of(agent, name)
    with (
        seeded(global_generators(), origin.rng(0, _GLOBAL_STREAM)),
        seeded(_own_generators(player), origin.rng(0, _OWN_STREAM)),
    ):
        before = global_state() if agent.deterministic else None
        yield player
        if before is not None and before != global_state():
            warnings.warn(
                f"agent {name!r} is marked as deterministic, but drew from a global random "
                "generator, so one run of a fixed table misleads; set deterministic = False on "
                "it, and draw from briefing.rng",
                stacklevel=1,
            )


def is_deterministic(agent: Agent) -> bool:
    """Tell whether an agent plays the same in every run of a fixed table.

    Its own word is not enough, since a random subclass of a rule inherits `deterministic`.
    """
    return agent.deterministic and not _own_generators(agent)


def plays_together(agent: Agent) -> bool:
    """Tell whether several runs can share one copy of an agent.

    They cannot share a generator, or a run's numbers would depend on the other runs of its batch.
    """
    return agent.batched and not _own_generators(agent)


def _own_generators(agent: Agent) -> list[Any]:
    found = generators_in(agent)
    if agent.deterministic:
        # Every trained model holds its spaces, and a deterministic one never samples from them.
        return [generator for generator in found if not isinstance(generator, Space)]
    return found
