"""The arrays in which features are computed, and the memory that they keep between steps."""

from typing import NamedTuple

import numpy as np

from ossa_gym.envs.observation import GROUPS, ObservationLayout, Observations
from ossa_gym.model.types import Records

HUB_MEMORY = np.dtype(
    [
        ("horizon", np.int64),  # read only if the horizon is shown
        ("drawn", np.float64),  # ΣL / ΣD at this step
        ("remembered_step", np.int64),
        ("calm_steps", np.int64),
        ("known_supply", np.int64),
        ("back_off", np.float64),
        ("recent_signal", np.float64),
        ("slow_received", np.float64),
        ("slow_demand", np.float64),
    ],
    align=True,
)
"""What an observer keeps of an episode as a whole."""

SITE_MEMORY = np.dtype(
    [
        (name, np.float64)
        for name in ("reports", "fast", "recent", "slow", "spread", "idle", "run_outs")
    ]
)
"""The moving averages of a site's reports, which the group "use" keeps."""


class Observer(NamedTuple):
    """What `observe` writes and keeps. The caller fills in the horizon.

    It has a field named after each group, which holds that group's `ObservationLayout.start_of`.
    """

    hubs: Records  # (lanes,) of HUB_MEMORY
    sites: Records  # (lanes, sites) of SITE_MEMORY, with no sites unless it is needed
    observations: Observations  # (lanes, layout.size)
    block: int
    paper: int
    use: int
    hub: int
    horizon: int
    field: int


def new_observer(lanes: int, layout: ObservationLayout) -> Observer:
    """Make the arrays for observing some lanes."""
    return Observer(
        hubs=np.zeros(lanes, HUB_MEMORY),
        sites=np.zeros((lanes, layout.sites * ("use" in layout.groups)), SITE_MEMORY),
        observations=np.zeros((lanes, layout.size), np.float32),
        block=layout.block,
        **{name: layout.start_of(name) for name in GROUPS},
    )
