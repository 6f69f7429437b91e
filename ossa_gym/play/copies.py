"""Copying an agent, so that each episode meets it afresh and with random numbers of its own."""

import copy
import hashlib
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

import cloudpickle
import numpy as np
from gymnasium.spaces import Space

from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import Origin
from ossa_gym.play.failures import BadRequestError, interruptible
from ossa_gym.play.generators import (
    generators_in,
    global_generators,
    looks_unseeded,
    reseed,
    state_of,
)

T = TypeVar("T")

# These streams of a run's random numbers lie well clear of those that a briefing uses.
_OWN_STREAM, _GLOBAL_STREAM = 100, 101


def copy_of(agent: T, name: str) -> T:
    """Copy an agent, so that what it remembers reaches neither another episode nor its caller."""
    with suppress(Exception):
        return copy.deepcopy(agent)
    try:
        # A torch model fresh from training holds tensors that can be pickled but not deep-copied.
        duplicate: T = cloudpickle.loads(cloudpickle.dumps(agent))
    except Exception as error:
        raise BadRequestError(
            f"agent {name!r} cannot be copied ({error}); open files and the like in its start()"
        ) from error
    return duplicate


def copies_of(agent: Agent, name: str, count: int) -> list[Agent]:
    """Make copies that play side by side, so that no two of them draw the same numbers.

    The first keeps the state of the agent's generators, and the others get seeds made from it.
    """
    players = [copy_of(agent, name) for _ in range(count)]
    if shared := {id(generator) for generator in _own_generators(agent)}:
        source = np.random.default_rng([_OWN_STREAM, own_seed(agent)])
        for player in players[1:]:
            for generator in _own_generators(player):
                if id(generator) not in shared:
                    reseed(generator, int(source.integers(2**63)))
    return players


def own_seed(agent: Agent | None) -> int:
    """Return one number for the seeds that the user gave to the generators of an agent."""
    common = {id(generator) for generator in global_generators()}
    held = [] if agent is None else _own_generators(agent)
    if any(looks_unseeded(one) and not isinstance(one, Space) for one in held):
        warnings.warn(
            f"{type(agent).__name__} holds a generator that seems to have no seed, so its runs "
            "depend on the harness's seed alone; seed it with a number below 2**64, or draw from "
            "briefing.rng",
            stacklevel=1,
        )
    seeded = [one for one in held if id(one) not in common and not looks_unseeded(one)]
    return int.from_bytes(hashlib.sha256(b"".join(map(state_of, seeded))).digest())


@contextmanager
def seeded_copy(
    agent: Agent, name: str, origin: Origin, seed: int | None = None
) -> Iterator[Agent]:
    """Lend a copy of an agent whose random numbers depend on its own seeds and on the run.

    This seeds the generators that the agent holds, and the global ones. They follow the first run
    of `origin`, so an agent that holds a generator must be given one run at a time.

    Args:
        seed: the agent's `own_seed`. A worker must be given it, since it may have imported
            the agent's module afresh, with a generator in another state.
    """
    player = copy_of(agent, name)
    held, common = _own_generators(player), global_generators()
    if seed is None:
        seed = own_seed(agent) if held else 0
    own_source = np.random.default_rng([int(origin.rng(0, _OWN_STREAM).integers(2**63)), seed])
    # A global or a class attribute is shared with the caller, who must get it back as it was.
    with ExitStack() as undo, interruptible():
        for generators, source in (common, origin.rng(0, _GLOBAL_STREAM)), (held, own_source):
            for generator in generators:
                undo.callback(reseed(generator, int(source.integers(2**63))))
        watched = common if agent.deterministic else []
        before = list(map(state_of, watched))
        yield player
        if before != list(map(state_of, watched)):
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
