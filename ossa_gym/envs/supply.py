"""How an env chooses the supply of an episode from the argument `rho`."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ossa_gym.errors import InputError, number
from ossa_gym.model.instance import as_level, supply_at
from ossa_gym.model.limits import MAX_UNITS
from ossa_gym.model.types import Units
from ossa_gym.scenarios.base import Scenario
from ossa_gym.scenarios.keys import Keys

Rho = float | Sequence[float] | None
"""A supply level, a range (low, high) to draw it from, or None for the default range."""

DEFAULT_RANGE = (0.05, 1.25)


@dataclass(frozen=True)
class SupplyLevel:
    """A checked value of `rho`. A fixed level is also kept as the exact decimal that was typed."""

    rho: float | tuple[float, float] | None
    exact: Fraction | None = None

    @classmethod
    def of(cls, rho: object, scenario: Scenario) -> "SupplyLevel":
        """Check `rho`, which is to set the supply of this scenario's instances."""
        if rho is None:
            return cls(None)
        if scenario.brings_supply:
            raise InputError(
                f"rho is {rho}, but {scenario} brings its own supply; leave rho out, "
                "or pass instance.at_level(rho)"
            )
        if isinstance(rho, np.ndarray):
            rho = list(rho) if rho.ndim else rho[()]
        if isinstance(rho, str) or not isinstance(rho, Sequence):
            exact = as_level(rho)
            return cls(float(exact), exact)
        if len(rho) != 2:
            raise InputError(f"rho is {rho}; give one number, or a range as (low, high)")
        low, high = (number("an end of rho's range", end) for end in rho)
        if low > high:
            raise InputError(f"rho is {rho}; put the low end first, as in {(high, low)}")
        return cls((low, high), as_level(rho[0]) if low == high else None)

    def supply(self, net_demand: Units, keys: Keys) -> Units:
        """The total supply of the episodes that have these keys and these net demands."""
        if self.exact is not None:
            return np.array([supply_at(self.exact, net) for net in net_demand.tolist()], np.int64)
        low, high = self.rho if isinstance(self.rho, tuple) else DEFAULT_RANGE
        # Scenarios scramble a key before they use it, so its own size is an independent draw.
        levels = low + (high - low) / 2**63 * keys
        return np.asarray(np.minimum(np.maximum(levels * net_demand, 0), MAX_UNITS), np.int64)
