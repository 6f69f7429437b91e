"""Copying an agent, so that each episode meets it afresh."""

import copy
from contextlib import suppress

import cloudpickle

from ossa_gym.model.agent import Agent
from ossa_gym.play.failures import BadRequestError


def copy_of(agent: Agent, name: str) -> Agent:
    """A copy, so that what an agent remembers reaches neither another episode nor its caller."""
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
