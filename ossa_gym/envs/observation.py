"""The coding of observations: a scale-free block for each site, then the global values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import ArrayLike, NDArray

from ossa_gym.compiled import compiled
from ossa_gym.errors import InputError
from ossa_gym.model.types import Flags, Records, Units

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
BLOCK = len(SITE_FEATURES)


@dataclass(frozen=True)
class ObservationLayout:
    """Where each feature sits in the flat observation."""

    sites: int
    show_horizon: bool

    @classmethod
    def of(cls, size: int) -> "ObservationLayout":
        """The layout of an observation of this length."""
        for show_horizon in (True, False):
            sites, rest = divmod(size - cls(0, show_horizon).size, BLOCK)
            if sites > 0 and not rest:
                return cls(sites, show_horizon)
        raise InputError(f"no OSSA observation has {size} values; pass one as the env gave it")

    @property
    def global_features(self) -> dict[str, int]:
        """The names and upper bounds of the values after the last block."""
        return GLOBAL_FEATURES | HORIZON_FEATURES if self.show_horizon else GLOBAL_FEATURES

    @property
    def size(self) -> int:
        """The length of an observation."""
        return self.sites * BLOCK + len(self.global_features)

    def space(self) -> Space[Any]:
        """A new observation space."""
        high = [*SITE_FEATURES.values()] * self.sites + [*self.global_features.values()]
        return Box(np.zeros(self.size, np.float32), np.array(high, np.float32))

    def split(self, observation: Any) -> tuple[Any, Any]:
        """Cut an array or tensor into blocks (..., sites, features) and globals (..., features)."""
        end = self.sites * BLOCK
        blocks = observation[..., :end].reshape(*observation.shape[:-1], self.sites, BLOCK)
        return blocks, observation[..., end:]


def read_observation(observation: ArrayLike) -> dict[str, Observations]:
    """Name the features of an observation, or a batch: a value a site, or one global value."""
    values = np.atleast_1d(observation)
    layout = ObservationLayout.of(values.shape[-1])
    blocks, shared = layout.split(values)
    return {name: blocks[..., k] for k, name in enumerate(SITE_FEATURES)} | {
        name: shared[..., k] for k, name in enumerate(layout.global_features)
    }


@compiled
def observe(
    profile: Records,
    online: Records,
    step: Units,
    horizon: Units,
    exhausted: Flags,
    lanes: Units,
    out: Observations,
) -> None:
    """Write the observation of each of `lanes` into its row of `out`."""
    for lane in lanes:
        observe_lane(profile, online, lane, step[lane], horizon[lane], exhausted[lane], out)


@compiled
def observe_lane(
    profile: Records,
    online: Records,
    lane: int,
    step: int,
    horizon: int,
    exhausted: bool,
    out: Observations,
) -> None:
    """Write one observation. The horizon is read only if `out` has room for its features."""
    sites = online.shape[1]
    all_demand = all_received = all_bounds = latest = 0
    for place in range(sites):
        i = np.uint64(profile[lane, place].queue)
        state, bound = online[lane, i], profile[lane, i].demand_bound
        all_demand += state.total_demand
        all_received += state.total_received
        all_bounds += bound
        # An episode that ends at the signal meets all its remaining demand in one piece.
        latest += min(state.demand, bound)

    per_demand, per_step = 1 / max(all_demand, 1), 1 / step
    cheaper, priced = 0, 0.0
    for place in range(sites):
        i = np.uint64(profile[lane, place].queue)
        site, state = profile[lane, i], online[lane, i]
        bound, price, demand = site.demand_bound, min(site.price, 2.0), state.total_demand
        per_bound = 1 / max(bound, 1)
        block = (
            price,
            min(state.stock * per_bound, 2.0) if bound else 1.0,
            min(state.demand, bound) * per_bound,
            min(state.total_received / max(demand, 1), 2.0),
            site.capacity / (bound + site.capacity),
            cheaper * per_demand,
            demand * per_demand,
            demand * per_step * per_bound,
            priced / max(cheaper, 1),
        )
        for k in range(BLOCK):
            out[lane, i * np.uint64(BLOCK) + np.uint64(k)] = block[k]
        cheaper += demand
        priced += price * demand

    at, drawn = sites * BLOCK, min(all_received * per_demand, 2.0)
    out[lane, at] = exhausted
    out[lane, at + 1] = drawn
    out[lane, at + 2] = priced * per_demand
    out[lane, at + 3] = latest / max(all_bounds, 1)
    out[lane, at + 4] = all_demand * per_step / max(all_bounds, 1)
    if out.shape[1] > at + 5:
        out[lane, at + 5] = step / horizon
        out[lane, at + 6] = 1 / (1 + horizon - step)
        out[lane, at + 7] = drawn * step / horizon
