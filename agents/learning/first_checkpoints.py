"""Reading the envs of a checkpoint from version 1 of the training format.

That version knew no field conditions, so its records lack some fields. Those keep the values that
a fresh episode gives them.
"""

import numpy as np

from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.study.parts import Arrays

_HUB_COUNTS = ("supply", "supply_left", "step", "horizon", "exhausted_at", "table")
_SITE_COUNTS = (
    "stock", "demand", "unmet", "received", "total_demand", "total_unmet", "total_received",
    "refill",
)  # fmt: skip
_RECORDS = {
    "hubs": np.dtype(
        [("penalty", np.float64), *((name, np.int64) for name in _HUB_COUNTS), ("running", bool)],
        align=True,
    ),
    "online": np.dtype([(name, np.int64) for name in _SITE_COUNTS]),
}
_BEST_COST = 4  # the column of `outcome`


def is_first_version(stored: Arrays) -> bool:
    """Whether these env arrays come from version 1."""
    return "outcome" in stored


def upgraded(stored: Arrays, envs: EnvBatch) -> Arrays:
    """Return the bytes of each of `envs.arrays()`. The envs must have restarted the stored keys."""
    arrays = {name: array.copy() for name, array in envs.arrays().items()}
    for name, dtype in _RECORDS.items():
        for field in dtype.names or ():
            arrays[name][field] = stored[name].view(dtype)[field]
    arrays["best_cost"][:] = stored["outcome"].view(np.float64)[:, _BEST_COST]
    unchanged = {name: stored[name] for name in ("shipments", "charged", "observations")}
    return {name: array.view(np.uint8) for name, array in arrays.items()} | unchanged
