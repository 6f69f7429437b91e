"""What an agent may see: a briefing when an episode starts, and a view at each step.

For an ordinary agent, a value per site is an array of shape (sites,) and a value per episode is
a number. For a batched agent they have shapes (episodes, sites) and (episodes, 1), so the same
NumPy expression serves both.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.model.advice import Advice
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.types import Flags, Floats, Records, Units

T = TypeVar("T")


class _Column(Generic[T]):
    """A field of the owner's site records."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, owner: Any, _: type | None = None) -> T:
        column: T = self if owner is None else owner.records[self.name]  # type: ignore[assignment]
        return column


@dataclass(frozen=True, eq=False)
class Briefing:
    """What an agent is told when an episode starts."""

    records: Records
    penalty: Any  # p
    rngs: Sequence[np.random.Generator]  # one an episode
    granted: Mapping[str, Any]
    conditions: Conditions = field(default_factory=Conditions)
    history: Any = None  # what was given out before step 1, with an axis of steps before the sites

    shipment_cost = _Column[Floats]()  # w
    capacity = _Column[Units]()  # c
    demand_bound = _Column[Units]()  # b
    initial_stock = _Column[Units]()  # k¹
    price = _Column[Floats]()  # w / (p c)
    worthwhile = _Column[Flags]()  # w <= p c
    queue = _Column[Units]()  # the sites in the order that the hub serves them
    lead_time = _Column[Units]()  # the steps that a shipment takes beyond the one night
    cover = _Column[Units]()  # (lead_time + 1) b

    def __post_init__(self) -> None:
        if self.history is None:
            *episodes, sites = self.records.shape
            object.__setattr__(self, "history", np.zeros((*episodes, 0, sites), np.int64))

    @property
    def restocked(self) -> bool:
        """Whether deliveries may reach the hub. An agent is never told when, or how large."""
        return self.conditions.restocked

    @property
    def rng(self) -> np.random.Generator:
        """The episode's own random generator."""
        if self.records.ndim > 1:
            raise InputError("a batched agent has one generator an episode; use briefing.rngs")
        return self.rngs[0]

    @property
    def horizon(self) -> Any:
        """T, for an agent that needs "horizon"."""
        return self._secret("horizon")

    @property
    def rho(self) -> Any:
        """min(1, s / ΣD), for an agent that needs "rho"."""
        return self._secret("rho")

    @property
    def advice(self) -> Advice:
        """Predictions of s and each D, for an agent that needs "advice"."""
        advice: Advice = self._secret("advice")
        return advice

    def _secret(self, name: str) -> Any:
        if name not in self.granted:
            raise InputError(f"the agent read {name} without asking; set needs = ({name!r},) on it")
        return self.granted[name]


@dataclass(frozen=True, eq=False)
class View:
    """What an agent is told after a step's demand. It is a read-only copy, safe to keep.

    Where lost demand is hidden, each figure of demand counts only the units that were served.
    """

    records: Records
    step: int  # t, from 1
    exhausted: Any  # the signal
    shown_stock: Any = None  # `hub_stock`, or None where the hub is not shown
    hides_lost: bool = False

    stock = _Column[Units]()  # r
    demand = _Column[Units]()  # d
    received = _Column[Units]()  # what the hub shipped for the last request
    total_demand = _Column[Units]()  # D
    total_received = _Column[Units]()  # L
    refill = _Column[Units]()  # the units in q = ⌈(cover - position)₊ / c⌉ full shipments
    on_the_road = _Column[Units]()  # shipped, but not yet arrived
    recent_demand = _Column[Floats]()  # a moving average that gives d a weight of 1/4

    @property
    def position(self) -> Units:
        """The stock plus what is on the road."""
        return self.stock + self.on_the_road

    @property
    def ran_out(self) -> Flags:
        """Whether the stock is zero after this step's demand."""
        return np.asarray(self.stock == 0)

    @property
    def unmet(self) -> Units:
        """The part of d that was lost."""
        return self._lost("unmet")

    @property
    def total_unmet(self) -> Units:
        """All the demand that was lost so far."""
        return self._lost("total_unmet")

    @property
    def hub_stock(self) -> Any:
        """What the hub holds after this step's delivery and before shipping, where it is shown."""
        if self.shown_stock is None:
            raise InputError(
                "the agent read hub_stock, but this hub does not show its stock; use an instance "
                "or a scenario with show_hub=true, and set needs = ('hub',) on the agent"
            )
        return self.shown_stock

    def _lost(self, name: str) -> Units:
        if self.hides_lost:
            raise InputError(
                f"the agent read {name}, but lost demand is hidden here (hide_lost), since a real "
                "programme never learns who was turned away; read ran_out instead"
            )
        column: Units = self.records[name]
        return column
