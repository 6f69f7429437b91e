"""What the reader tells a user: notes, suspicions, and errors that an option would mend."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ossa_gym.errors import InputError


class OptionsNeededError(InputError):
    """A table cannot be read without more options. `guess` holds those that are safe to try."""

    def __init__(self, problem: object, **guess: Any) -> None:
        super().__init__(str(problem))
        self.guess = {name: value for name, value in guess.items() if value is not None}


class TableWarning(UserWarning):
    """A table was read, but it may not mean what it was taken to mean."""


@dataclass
class Remarks:
    """What was noticed while reading one table."""

    notes: list[str] = field(default_factory=list)  # facts, for the description
    suspicions: list[str] = field(default_factory=list)  # signs of a misreading, for warnings
    guess: dict[str, Any] = field(default_factory=dict)  # options that would settle suspicions


def shown(cell: object) -> str:
    """Quote a cell, cutting it short if it is long."""
    if not isinstance(cell, str):
        return str(cell)
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")


def whole_name(cell: object) -> str:
    """Quote a header or a name in full, so that it can be copied into an option."""
    return repr(cell) if isinstance(cell, str) and len(cell) <= 1000 else shown(cell)


def listed(cells: Iterable[object], most: int = 8) -> str:
    """Quote the first few of some names."""
    items = list(cells)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(whole_name, items[:most])) + more


def choices(headers: Iterable[object]) -> str:
    """Quote the headers that a user may choose from."""
    return listed(filter(None, headers), 100)


def counted(count: int, noun: str) -> str:
    """Put a count before its noun, as in "1 row" and "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
