"""What a scenario is, and the kinds that hold instances already made."""

import copy
import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.model.advice import Advice
from ossa_gym.model.batch import Batch, check_sites
from ossa_gym.model.conditions import Conditions, is_set
from ossa_gym.model.instance import Instance
from ossa_gym.model.types import Flags, Period
from ossa_gym.scenarios.keys import Keys

BoundSource = Literal["given", "drawn", "demand"]


class Scenario(ABC):
    """A source of instances with a fixed number of sites. A subclass needs only `sample`.

    Example:
        >>> class TwoShops(Scenario):
        ...     def sample(self, rng):
        ...         demand = rng.integers(0, 6, size=(30, 2))
        ...         return Instance([1, 3], [5, 5], [5, 5], penalty=1, supply=0, demand=demand)
        >>> TwoShops().shape
        (30, 2)
    """

    name: str = ""
    """Its label in results and saved policies. The class's name is used if this is empty."""

    brings_supply: bool = False
    """False if a level ρ sets the supply, in place of the one in the sampled instance."""

    advice: Advice | None = None
    """A forecast for agents that take advice."""

    site_names: tuple[str, ...] | None = None
    """The sites' names, if they are the same sites in every instance."""

    period: Period | None = None
    """The first and last day, or step number, of real demand."""

    description: str = ""
    """What was read or built, in lines for the terminal and the report."""

    bound_source: BoundSource = "given"
    """Whether b is the user's own, is drawn before the demand, or is read off the demand."""

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Instance:
        """Return an instance, using no randomness but `rng`."""

    def draw(self, keys: Keys) -> Batch:
        """Return the instance of each key."""
        instances = [self._sample(key) for key in keys.tolist()]
        check_sites([self.shape[1], *(instance.sites for instance in instances)])
        return self._with_own_conditions(Batch.of(instances))

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The steps, which may vary between instances, and the sites."""
        return self._first_instance.steps, self._first_instance.sites

    @cached_property
    def field_conditions(self) -> Conditions:
        """The field conditions, which all its instances share."""
        return self._first_instance.conditions

    @cached_property
    def road_slots(self) -> int:
        """The sum of a typical instance's lead times, for an estimate of the memory needed."""
        leads = self._first_instance.lead_time if self.field_conditions.lead_times else None
        return 0 if leads is None else int(leads.sum())

    @cached_property
    def _first_instance(self) -> Instance:
        return self._sample(0)

    def _with_own_conditions(self, batch: Batch) -> Batch:
        """An env's spaces depend on the conditions, so these must not change between episodes."""
        if self.field_conditions.lead_times and batch.lead_time is None:
            batch = replace(batch, lead_time=np.zeros_like(batch.capacity))
        if batch.conditions != self.field_conditions:
            raise InputError(
                f"{self} gave an instance with {self.field_conditions} and one with "
                f"{batch.conditions}; give each optional field in all instances or in none, with "
                "zeros for a lead_time or a restock where needed"
            )
        return batch

    def _sample(self, key: int) -> Instance:
        instance = self.sample(np.random.default_rng(key))
        if not isinstance(instance, Instance):
            raise InputError(f"{self}.sample returned {instance!r}; return an ossa_gym.Instance")
        return instance

    def __str__(self) -> str:
        return self.name or type(self).__name__


class Cases(Scenario):
    """A fixed list of instances. An env draws among them, and a study runs them all."""

    def __init__(self, instances: Sequence[Instance], name: str, brings_supply: bool) -> None:
        check_sites([instance.sites for instance in instances])
        self.instances = tuple(instances)
        self.name = name
        self.brings_supply = brings_supply
        self.site_names = instances[0].site_names
        delayed = any(one.conditions.lead_times for one in instances)
        self.field_conditions = replace(instances[0].conditions, lead_times=delayed)

    def with_instances(self, instances: Sequence[Instance]) -> Self:
        """A copy of this scenario that holds other instances."""
        other = copy.copy(self)
        for cached in ("shape", "road_slots", "_first_instance"):
            vars(other).pop(cached, None)
        Cases.__init__(other, instances, self.name, self.brings_supply)
        return other

    def sample(self, rng: np.random.Generator) -> Instance:
        return self.instances[int(rng.integers(len(self.instances)))]

    def draw(self, keys: Keys) -> Batch:
        chosen = [self.instances[key % len(self.instances)] for key in keys.tolist()]
        return self._with_own_conditions(Batch.of(chosen))


class Table(Cases):
    """One fixed table of real demand, whose supply is set by a level ρ."""

    bound_source = "demand"

    stated: tuple[Flags | bool, Flags | bool] = False, False
    """The sites whose b the user has stated, and those whose first stock they have."""

    def __init__(
        self,
        instance: Instance,
        name: str,
        period: Period,
        description: str,
        advice: Advice | None = None,
    ) -> None:
        super().__init__([instance], name, brings_supply=False)
        self.period = period
        self.description = description
        self.advice = advice

    @property
    def instance(self) -> Instance:
        """The table's one instance."""
        return self.instances[0]

    @instance.setter
    def instance(self, instance: Instance) -> None:
        vars(self).update(vars(self.with_instances([instance])))


def fingerprint(scenario: Scenario) -> str:
    """A short hash of a scenario's first instance and its forecast, which tells if they changed."""
    batch = scenario.draw(np.zeros(1, np.uint64))
    arrays = [array for array in vars(batch).values() if is_set(array)]
    if scenario.advice is not None:
        arrays.append(np.append(scenario.advice.supply, scenario.advice.demand))
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:16]
