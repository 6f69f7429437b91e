"""The errors that blame an agent."""

from typing import Any

from ossa_gym.errors import InputError


class AgentError(RuntimeError):
    """An agent raised an error, or asked for something impossible. The cause is chained."""

    results: Any = None
    """When `evaluate` raises the error, this holds the rows of the agents that did not fail."""


class BadRequestError(AgentError, InputError):
    """An agent gave invalid input. Like all invalid input, this is also a `ValueError`."""
