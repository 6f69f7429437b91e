"""The interface of a guard: a rule that may overrule requests before they reach the hub."""

from typing import Any, Protocol

from numpy.typing import NDArray

from ossa_gym.model.types import Records, Units


class Guard(Protocol):
    """A guard over several episodes, one in each lane. It sees only the public records.

    Every array has the shape (lanes, sites).
    """

    def start(self, profile: Records, restocked: bool, lanes: Units) -> None:
        """Begin a new episode in each of `lanes`, and leave the other lanes as they are."""

    def apply(self, profile: Records, online: Records, wish: Units) -> Units:
        """Return the request to send in place of `wish`. This is called once at every step."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return the arrays that hold the guard's memory, which a checkpoint stores and refills."""
