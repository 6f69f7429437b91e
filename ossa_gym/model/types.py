"""Array types, and the records that hold an episode's state."""

from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

Units = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]

Period = tuple[date, date] | tuple[int, int]
"""The first and last day, or step number, of real demand."""

TOLERANCE = 1e-12
"""Numbers this close, relatively, are a tie, so that rounding never decides a comparison."""

PROFILE = np.dtype(
    [
        ("shipment_cost", np.float64),  # w
        ("price", np.float64),  # w / (p c): 0 where w = 0, else infinite where p = 0
        ("capacity", np.int64),  # c
        ("demand_bound", np.int64),  # b
        ("initial_stock", np.int64),  # k¹
        ("queue", np.int64),  # entry j names the site that the hub serves j-th
        ("worthwhile", np.bool_),  # w <= p c
    ],
    align=True,
)
"""What is fixed and public about a site."""

ONLINE = np.dtype(
    [
        ("stock", np.int64),  # r, after the latest demand
        ("demand", np.int64),  # d, the latest
        ("unmet", np.int64),  # the part of d that was lost
        ("received", np.int64),  # what the latest request brought
        ("total_demand", np.int64),  # D
        ("total_unmet", np.int64),
        ("total_received", np.int64),  # L
        ("refill", np.int64),  # c q, the units in the fewest full shipments that restore b
    ],
    align=True,
)
"""What has happened at a site so far, all of it public."""

HUB = np.dtype(
    [
        ("penalty", np.float64),  # p
        ("supply", np.int64),  # s
        ("supply_left", np.int64),
        ("step", np.int64),  # t, the number of demands played
        ("horizon", np.int64),  # T
        ("exhausted_at", np.int64),  # the step of the signal, or 0
        ("table", np.int64),  # which demand table the episode plays
        ("running", np.bool_),
    ],
    align=True,
)
"""An episode's state beyond its sites, most of it hidden from agents."""
