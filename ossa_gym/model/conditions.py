"""Field conditions: the two ways in which a real programme departs from the paper's model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Conditions:
    """Which field conditions apply. The object is true if either does."""

    lead_times: bool = False
    """Whether a shipment may take more than a night to arrive."""

    restocked: bool = False
    """Whether the hub receives deliveries during an episode."""

    def __bool__(self) -> bool:
        return self.lead_times or self.restocked

    def __str__(self) -> str:
        names = ["lead times"] * self.lead_times + ["a restocked hub"] * self.restocked
        return " and ".join(names) or "no field conditions"
