"""Conditions: the ways in which a real programme departs from the paper's model."""

from dataclasses import dataclass, field, fields
from typing import Any


def _brought_by(name: str, words: str) -> Any:
    """Declare the condition that holds where an instance sets the field `name`."""
    return field(default=False, metadata={"field": name, "words": words})


@dataclass(frozen=True)
class Conditions:
    """Which conditions apply. The object is true if any does."""

    lead_times: bool = _brought_by("lead_time", "lead times")
    """Whether a shipment may take more than a night to arrive."""

    restocked: bool = _brought_by("restock", "a restocked hub")
    """Whether the hub receives deliveries during an episode."""

    history: bool = _brought_by("history", "a history of use")
    """Whether agents are told what the sites gave out before step 1."""

    hide_lost: bool = _brought_by("hide_lost", "hidden lost demand")
    """Whether agents are told only of the demand that was served."""

    show_hub: bool = _brought_by("show_hub", "a hub that shows its stock")
    """Whether agents are told what the hub holds."""

    @classmethod
    def of(cls, owner: Any) -> "Conditions":
        """The conditions of an instance or a batch."""
        return cls(*[is_set(getattr(owner, name)) for name in FIELD_OF.values()])

    @property
    def in_the_field(self) -> bool:
        """Whether a *field condition* applies, which is one that changes the dynamics."""
        return self.lead_times or self.restocked

    @property
    def programme(self) -> bool:
        """Whether agents are told what a real programme is, and not what the paper tells them."""
        return self.history or self.hide_lost or self.show_hub

    @property
    def levels_look_alike(self) -> bool:
        """Whether an episode looks the same at every supply until it ends with a dry hub."""
        return not (self.restocked or self.show_hub)

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def __str__(self) -> str:
        words = [one.metadata["words"] for one in fields(self) if getattr(self, one.name)]
        *first, last = words or ["no field conditions"]
        return f"{', '.join(first)} and {last}" if first else str(last)


FIELD_OF: dict[str, str] = {one.name: one.metadata["field"] for one in fields(Conditions)}
"""The field of an instance that brings each condition."""


def is_set(value: object) -> bool:
    """Whether an optional field was given."""
    return value is not None and value is not False
