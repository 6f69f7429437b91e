"""What an observation holds: a scale-free block for each site, and then the global values.

Features come in named groups, and each group states the conditions that bring it.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import ArrayLike, NDArray

from ossa_gym.errors import InputError
from ossa_gym.model.briefing import NEEDS
from ossa_gym.model.conditions import FIELD_OF, Conditions

Observations = NDArray[np.float32]

CODING = 1
"""The version of this coding and of the actions', which saved policies record."""

# Each feature's name and upper bound, in order. Every lower bound is 0. With lead times, the
# paper's features read a site's cover for b, and its position for its stock.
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
# In a programme b means little. Here u is a site's recent use, which `use_features` defines.
USE_SITE_FEATURES = {
    "price": 2,
    "lead_time": 1,
    "volume": 1,  # u / (u + 5)
    "pack_size": 1,  # c / (c + u)
    "periods_in_stock": 2,  # r / (6 u)
    "periods_in_position": 2,  # position / (6 u)
    "latest_use": 2,  # d / (2 u)
    "fast_use": 2,  # a faster average, over 2 u
    "slow_use": 2,  # a slower average, over 2 u
    "spread": 2,  # the mean distance of a report from u, over u
    "idle": 1,  # the recent share of reports of no use
    "run_outs": 1,  # the recent share of reports in which the stock ran out
}
USE_GLOBAL_FEATURES = {
    "exhausted": 1,
    "periods_at_sites": 2,  # Σposition / (6 Σu)
    "use_trend": 2,  # the sum of the faster averages, over 2 Σu
    "out_of_stock": 1,  # the share of Σu at sites that have no stock
}
# Here h is the hub's stock.
HUB_FEATURES = {
    "hub_empty": 1,
    "periods_at_hub": 1,  # h / (h + 3 Σu)
    "periods_in_all": 1,  # (h + Σposition) / (h + Σposition + 6 Σu)
    "fills_3": 1,  # the share that h covers of what raises every site to 3 u
    "fills_6": 1,
    "fills_12": 1,
}


@dataclass(frozen=True)
class Group:
    """Features that come together. `brought` reads the conditions and `show_horizon`."""

    brought: Callable[[Conditions, bool], bool]
    shared: dict[str, int]
    site: dict[str, int] = field(default_factory=dict)


GROUPS = {
    "paper": Group(lambda on, _: not on.programme, GLOBAL_FEATURES, SITE_FEATURES),
    "use": Group(lambda on, _: on.programme, USE_GLOBAL_FEATURES, USE_SITE_FEATURES),
    "hub": Group(lambda on, _: on.show_hub, HUB_FEATURES),
    "horizon": Group(lambda _, show_horizon: show_horizon, HORIZON_FEATURES),
    "field": Group(
        lambda on, _: on.in_the_field and not on.programme,
        FIELD_GLOBAL_FEATURES,
        FIELD_SITE_FEATURES,
    ),
}
"""The groups, in the order in which an observation holds them."""

Groups = tuple[str, ...]


def groups_under(conditions: Conditions, show_horizon: bool) -> Groups:
    """The groups that an env shows under these conditions."""
    return tuple(name for name, group in GROUPS.items() if group.brought(conditions, show_horizon))


def needs_of(groups: Groups) -> tuple[str, ...]:
    """What an agent that reads these groups must be told. Such a group is named after the need."""
    return tuple(need for need in NEEDS if need in groups)


@dataclass(frozen=True)
class ObservationLayout:
    """Where each feature sits in the flat observation."""

    sites: int
    groups: Groups

    @classmethod
    def every(cls, sites: int) -> list["ObservationLayout"]:
        """Each layout that an env with this many sites can have, the plainest first."""
        return [cls(sites, groups) for groups in _plainest_conditions()]

    @classmethod
    def named(cls, site: Sequence[str], shared: Sequence[str]) -> "ObservationLayout":
        """The layout for one site that has exactly these features, as a saved policy lists them."""
        for layout in cls.every(1):
            if [*layout.site_features] == [*site] and [*layout.global_features] == [*shared]:
                return layout
        raise InputError(
            f"no observation of this release has the site_features {list(site)} and the "
            f"global_features {list(shared)}; upgrade ossa-gym, or train again"
        )

    @classmethod
    def of(cls, size: int) -> "ObservationLayout":
        """The layout of a bare array of this length. No two layouts have the same length."""
        for empty in _empty_layouts():
            sites, rest = divmod(size - empty.size, empty.block)
            if sites > 0 and not rest:
                return empty.for_sites(sites)
        raise InputError(f"no OSSA observation has {size} values; pass one as the env gave it")

    @property
    def show_horizon(self) -> bool:
        """Whether it has the features that depend on the horizon."""
        return "horizon" in self.groups

    @property
    def conditions(self) -> Conditions:
        """The fewest conditions under which an env has this layout."""
        return _plainest_conditions()[self.groups]

    @property
    def site_features(self) -> dict[str, int]:
        """The names and upper bounds of the values in a site's block."""
        return {name: high for key in self.groups for name, high in GROUPS[key].site.items()}

    @property
    def global_features(self) -> dict[str, int]:
        """The names and upper bounds of the values after the last block."""
        return {name: high for key in self.groups for name, high in GROUPS[key].shared.items()}

    @cached_property
    def block(self) -> int:
        """The length of a site's block."""
        return len(self.site_features)

    @cached_property
    def size(self) -> int:
        """The length of an observation."""
        return self.sites * self.block + len(self.global_features)

    def start_of(self, group: str) -> int:
        """The index of a group's first global value, or 0 if the layout lacks the group."""
        if group not in self.groups:
            return 0
        earlier = self.groups[: self.groups.index(group)]
        return self.sites * self.block + sum(len(GROUPS[name].shared) for name in earlier)

    def for_sites(self, sites: int) -> "ObservationLayout":
        """The same features for another number of sites."""
        return replace(self, sites=sites)

    def space(self) -> Space[Any]:
        """A new observation space."""
        high = [*self.site_features.values()] * self.sites + [*self.global_features.values()]
        return Box(np.zeros(self.size, np.float32), np.array(high, np.float32))

    def split(self, observation: Any) -> tuple[Any, Any]:
        """Cut an array or tensor into blocks (..., sites, features) and globals (..., features)."""
        end = self.sites * self.block
        blocks = observation[..., :end].reshape(*observation.shape[:-1], self.sites, self.block)
        return blocks, observation[..., end:]


@cache
def _plainest_conditions() -> dict[Groups, Conditions]:
    """Each set of groups that can occur, with the fewest conditions that bring it."""
    found: dict[Groups, Conditions] = {}
    for count in range(len(FIELD_OF) + 1):
        for names in itertools.combinations(FIELD_OF, count):
            conditions = Conditions(**dict.fromkeys(names, True))
            for show_horizon in (True, False):
                found.setdefault(groups_under(conditions, show_horizon), conditions)
    return found


@cache
def _empty_layouts() -> list[ObservationLayout]:
    return ObservationLayout.every(0)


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
