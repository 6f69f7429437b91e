"""The errors that blame an agent, and keeping Ctrl-C from becoming one."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ossa_gym.errors import InputError


class AgentError(RuntimeError):
    """An agent raised an error, or asked for something impossible. The cause is chained."""

    results: Any = None
    """When `evaluate` raises the error, this holds the rows of the agents that did not fail."""


class BadRequestError(AgentError, InputError):
    """An agent gave invalid input. Like all invalid input, this is also a `ValueError`."""


@contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C stay a `KeyboardInterrupt`, so that no agent and no input is blamed for it.

    Numba turns it into a `SystemError` if it arrives while compiled code is calling Python.
    """
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__context__
        if cause is None:
            raise
        raise KeyboardInterrupt from None
