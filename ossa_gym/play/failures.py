"""The errors that blame an agent."""

from typing import Any

from ossa_gym.errors import InputError


class AgentError(RuntimeError):
    """An agent raised an error, or asked for something impossible. The cause is chained."""

    results: Any = None
    """From `evaluate`, the table of the agents that did not fail."""


class BadRequestError(AgentError, InputError):
    """An agent's fault that is also invalid input, and so a ValueError like any other."""
