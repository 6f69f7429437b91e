"""The state of a batch of episodes, divided into the truth and what agents are told.

Each episode of a batch sits in a *lane*, which is a row of these arrays.
"""

from typing import NamedTuple

import numpy as np

from ossa_gym.model.types import Records, Units

PUBLIC_PARAMETERS = np.dtype(
    [
        ("shipment_cost", np.float64),  # w
        ("price", np.float64),  # w / (p c): 0 where w = 0, else infinite where p = 0
        ("capacity", np.int64),  # c
        ("demand_bound", np.int64),  # b
        ("initial_stock", np.int64),  # k¹
        ("queue", np.int64),  # entry j names the site that the hub serves j-th
        ("cover", np.int64),  # (lead_time + 1) b
        ("lead_time", np.int32),
        ("worthwhile", np.bool_),  # w <= p c
    ],
    align=True,
)
"""What is fixed about a site. Every agent knows it."""

PUBLIC_STATE = np.dtype(
    [
        ("stock", np.int64),  # r, after the latest demand
        ("demand", np.int64),  # d, the latest
        ("unmet", np.int64),  # the part of d that was lost
        ("received", np.int64),  # what the hub shipped for the latest request
        ("total_demand", np.int64),  # D
        ("total_unmet", np.int64),
        ("total_received", np.int64),  # L, which includes what is on the road
        ("refill", np.int64),  # c q, the units in the fewest full shipments that restore the cover
        ("on_the_road", np.int64),
        ("recent_demand", np.float64),  # a moving average of d
    ],
    align=True,
)
"""What has happened at a site so far."""

TOLD_HUB = np.dtype(
    [
        ("step", np.int64),
        ("stock", np.int64),  # after this step's delivery and before shipping; 0 unless shown
        ("signal", np.bool_),
        ("shows_stock", np.bool_),
        ("hides_lost", np.bool_),
    ],
    align=True,
)
"""What every agent is told of the hub."""

HIDDEN_HUB = np.dtype(
    [
        ("penalty", np.float64),  # p
        ("supply", np.int64),  # s, with every delivery included
        ("supply_left", np.int64),  # what the hub holds now
        ("step", np.int64),  # t, the number of demands played
        ("horizon", np.int64),  # T
        ("exhausted_at", np.int64),  # the first short step, or 0
        ("table", np.int64),  # which demand table the episode plays
        ("next_delivery", np.int64),  # how many of the table's deliveries have arrived
        ("next_delivery_step", np.int64),  # 0 if no more will come
        ("running", np.bool_),
        ("signal", np.bool_),
        ("restocked", np.bool_),
    ],
    align=True,
)
"""An episode's state beyond its sites. No agent is handed this record."""


class Books(NamedTuple):
    """The true state of the sites, from which the costs and OPT follow."""

    profile: Records  # (lanes, sites) of PUBLIC_PARAMETERS
    online: Records  # (lanes, sites) of PUBLIC_STATE


class Told(NamedTuple):
    """What agents are told. Where nothing of the sites is hidden, their arrays are the books'."""

    profile: Records  # (lanes, sites) of PUBLIC_PARAMETERS
    online: Records  # (lanes, sites) of PUBLIC_STATE
    hubs: Records  # (lanes,) of TOLD_HUB


class Hidden(NamedTuple):
    """The supply, the future and the simulation's own counts. Several lanes may share a table."""

    hubs: Records  # (lanes,) of HIDDEN_HUB
    shipments: Units  # (lanes, sites), how many were paid for so far
    final_demand: Units  # (lanes, sites), D at the horizon
    road: Units  # (lanes, Σ lead_time), a ring of slots for each site, in the hub's order
    delivery_units: Units  # (lanes, deliveries)
    delivery_steps: Units  # (tables, deliveries), where 0 marks the end of a table's list
    demand: Units  # (tables, steps, sites)
    late_demand: Units  # (tables, deliveries, sites), the demand that each delivery could serve


BY_LANE = ("hubs", "shipments", "final_demand", "road", "delivery_units")
"""The fields of `Hidden` that have a row for each lane. The others have a row for each table."""
