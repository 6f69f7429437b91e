"""What an observation holds: a scale-free block for each site, and then the global values.

Under field conditions each block and the global values grow at their ends. There, the features
of the paper's model read a site's cover for b, and its position for its stock.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import ArrayLike, NDArray

from ossa_gym.errors import InputError

Observations = NDArray[np.float32]

CODING = 1
"""The version of this coding and of the actions', which saved policies record."""

# Each feature's name and upper bound, in order. Every lower bound is 0.
SITE_FEATURES = {
    "price": 2,  # w / (p c)
    "stock": 2,  # r / b, or 1 where b = 0
    "demand": 1,  # d / b
    "received_share": 2,  # L / D
    "shipment_size": 1,  # c / (b + c)
    "cheaper_share": 1,  # the share of ΣD at sites that the hub serves earlier
    "own_share": 1,  # D / ΣD
    "mean_demand": 1,  # D / (t b)
    "cheaper_price": 2,  # the mean price of the demand at those earlier sites
}
GLOBAL_FEATURES = {
    "exhausted": 1,
    "drawn": 2,  # ΣL / ΣD
    "mean_price": 2,  # of all demand so far
    "load": 1,  # Σd / Σb
    "mean_load": 1,  # ΣD / (t Σb)
}
HORIZON_FEATURES = {
    "elapsed": 1,  # t / T
    "ending": 1,  # 1 / (1 + T - t)
    "spent": 2,  # drawn x elapsed: the ρ used up, if demand keeps its pace
}
# Here m is a site's recent demand, and its pipeline is m (lead_time + 1).
FIELD_SITE_FEATURES = {
    "on_the_road": 2,  # as a share of the cover
    "lead_time": 1,  # lead_time / (lead_time + 2)
    "recent_demand": 1,  # m / b
    "buffer": 2,  # position / (2 x pipeline)
    "recent_cheaper_share": 1,  # the share of Σm at sites that the hub serves earlier
    "lasts": 1,  # position / (m (T - t)); 1 if it is too late to ship, and 0 if T is hidden
}
FIELD_GLOBAL_FEATURES = {
    "known_supply": 2,  # ΣL as it was when the signal was last up, over ΣD
    "back_off": 1,  # falls while the signal is up, and otherwise rises slowly
    "recent_signal": 1,  # a moving average of the signal
    "calm": 1,  # s / (s + 20), after s steps without the signal
    "recent_drawn": 2,  # the moving averages of the units shipped over those demanded
    "trend": 2,  # Σm over a slower moving average of demand
    "reserve": 2,  # Σposition / (2 x Σpipeline)
}
BLOCK = len(SITE_FEATURES)
FIELD_BLOCK = BLOCK + len(FIELD_SITE_FEATURES)


@dataclass(frozen=True)
class ObservationLayout:
    """Where each feature sits in the flat observation."""

    sites: int
    show_horizon: bool
    field: bool = False

    @classmethod
    def of(cls, size: int) -> "ObservationLayout":
        """The layout of an observation of this length. No two layouts have the same length."""
        for field in (False, True):
            for show_horizon in (True, False):
                empty = cls(0, show_horizon, field)
                sites, rest = divmod(size - empty.size, empty.block)
                if sites > 0 and not rest:
                    return cls(sites, show_horizon, field)
        raise InputError(f"no OSSA observation has {size} values; pass one as the env gave it")

    @property
    def site_features(self) -> dict[str, int]:
        """The names and upper bounds of the values in a site's block."""
        return SITE_FEATURES | (FIELD_SITE_FEATURES if self.field else {})

    @property
    def global_features(self) -> dict[str, int]:
        """The names and upper bounds of the values after the last block."""
        horizon = HORIZON_FEATURES if self.show_horizon else {}
        return GLOBAL_FEATURES | horizon | (FIELD_GLOBAL_FEATURES if self.field else {})

    @property
    def block(self) -> int:
        """The length of a site's block."""
        return FIELD_BLOCK if self.field else BLOCK

    @property
    def size(self) -> int:
        """The length of an observation."""
        return self.sites * self.block + len(self.global_features)

    def for_sites(self, sites: int) -> "ObservationLayout":
        """The same features for another number of sites."""
        return ObservationLayout(sites, self.show_horizon, self.field)

    def space(self) -> Space[Any]:
        """A new observation space."""
        high = [*self.site_features.values()] * self.sites + [*self.global_features.values()]
        return Box(np.zeros(self.size, np.float32), np.array(high, np.float32))

    def split(self, observation: Any) -> tuple[Any, Any]:
        """Cut an array or tensor into blocks (..., sites, features) and globals (..., features)."""
        end = self.sites * self.block
        blocks = observation[..., :end].reshape(*observation.shape[:-1], self.sites, self.block)
        return blocks, observation[..., end:]


def read_observation(observation: ArrayLike) -> dict[str, Observations]:
    """Name the features of an observation, or of a batch of them.

    A site feature has one value for each site, and a global feature has one value.

    Example:
        >>> import gymnasium as gym
        >>> observation, _ = gym.make("ossa_gym:OSSA-v0").reset(seed=0)
        >>> features = read_observation(observation)
        >>> features["price"].shape, float(features["exhausted"])
        ((10,), 0.0)
    """
    values = np.atleast_1d(observation)
    layout = ObservationLayout.of(values.shape[-1])
    blocks, shared = layout.split(values)
    return {name: blocks[..., k] for k, name in enumerate(layout.site_features)} | {
        name: shared[..., k] for k, name in enumerate(layout.global_features)
    }
