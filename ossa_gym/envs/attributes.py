"""An env's settings as attributes. An assignment either takes effect or raises an error."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from enum import Enum
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.envs.supply import Rho, SupplyLevel
from ossa_gym.model.instance import Instance
from ossa_gym.own_code import is_users


class _Fixed:
    """An argument that can be read from the env, but not changed.

    A user's subclass may keep something of its own under the same name, such as its last action.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, env: "EnvAttributes | None", owner: type | None = None) -> Any:
        if env is None:
            return self
        own = vars(env)
        return own[self.name] if self.name in own else getattr(env._lanes.options, self.name)

    def __set__(self, env: "EnvAttributes", value: object) -> None:
        if is_users(type(env).__module__):
            vars(env)[self.name] = value
            return
        raise AttributeError(
            f"{self.name} is fixed when the env is made, and only rho and render_mode can be set "
            f"later; make another env with {self.name}=..."
        )


class EnvAttributes:
    """The attributes that all the envs have. An env supplies `_lanes` and `_own_lanes`."""

    _lanes: EnvBatch
    _own_lanes: Sequence[int] = (0,)
    _spec: EnvSpec | None = None

    scenario = _Fixed()
    action = _Fixed()
    reward = _Fixed()
    end_on_exhaustion = _Fixed()
    show_horizon = _Fixed()
    fixed_info = _Fixed()

    @property
    def rho(self) -> Any:
        """The supply level, or its range. A new value takes effect at the next reset.

        In a vector env whose lanes differ, this is a list with the value of each lane.
        """
        values = [self._lanes.levels[lane].rho for lane in self._own_lanes]
        return values[0] if len(set(values)) == 1 else values

    @rho.setter
    def rho(self, value: Rho) -> None:
        if not hasattr(self, "_lanes"):
            return  # A subclass may note its arguments before it hands them to the constructor.
        level = SupplyLevel.of(value, self._lanes.options.scenario)
        for lane in self._own_lanes:
            self._lanes.levels[lane] = level

    @property
    def instance(self) -> Instance:
        """The current episode in full. It holds the future, so a policy must not read it."""
        if len(self._own_lanes) > 1:
            raise AttributeError('each lane has its own instance; call get_attr("instance")')
        return self._lanes.instance(self._own_lanes[0])

    @instance.setter
    def instance(self, value: object) -> None:
        raise AttributeError(
            'instance cannot be set; call reset(options={"instance": ...}) to play it once, '
            "or make another env with instance=..."
        )

    @property
    def spec(self) -> Any:
        """Gymnasium's record of how the env was made."""
        return self._spec

    @spec.setter
    def spec(self, spec: Any) -> None:
        if isinstance(spec, EnvSpec):
            spec = _Spec(**{one.name: getattr(spec, one.name) for one in fields(spec) if one.init})
        self._spec = spec


class _Spec(EnvSpec):
    """A spec that keeps the arguments as they were given, and makes them plain only for JSON."""

    def to_json(self) -> str:
        return EnvSpec.to_json(replace(self, kwargs=_as_plain_arguments(self.kwargs)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EnvSpec) and vars(self) == vars(other)


def _as_plain_arguments(arguments: dict[str, Any]) -> dict[str, Any]:
    if isinstance(arguments.get("scenario"), Instance):
        arguments = arguments | {"instance": arguments["scenario"]}
        del arguments["scenario"]
    return {name: _as_plain(value) for name, value in arguments.items()}


def _as_plain(value: Any) -> Any:
    if isinstance(value, Instance):
        return {name: _as_plain(field) for name, field in vars(value).items()}
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, list | tuple):
        items = [_as_plain(item) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if isinstance(value, np.floating):
        return float(str(value))  # A level is read as its decimal, so float32's 0.7 is 0.7.
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Fraction) and Fraction(str(float(value))) != value:
        # A supply is rounded down, so a level that lies just below a third would lose a unit.
        return math.nextafter(float(value), math.inf)
    return float(value) if isinstance(value, Real) and not isinstance(value, int) else value
