"""Reading the envs of a checkpoint from versions 1 and 2 of the training format.

Their records lack some of today's fields, or keep them in another array. A field that was not
stored keeps the value that a fresh episode gives it.
"""

import numpy as np

from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.study.parts import Arrays


def _record(**kinds: str) -> np.dtype[np.void]:
    return np.dtype(list(kinds.items()), align=True)


_FIRST_HUB = _record(
    penalty="f8", supply="i8", supply_left="i8", step="i8", horizon="i8", exhausted_at="i8",
    table="i8", running="?",
)  # fmt: skip
_FIRST_SITE = _record(
    stock="i8", demand="i8", unmet="i8", received="i8", total_demand="i8", total_unmet="i8",
    total_received="i8", refill="i8",
)  # fmt: skip
_SECOND_SHOWN_HUB = _record(
    step="i8", horizon="i8", signal="?", remembered_step="i8", calm_steps="i8", known_supply="i8",
    back_off="f8", recent_signal="f8", slow_received="f8", slow_demand="f8",
)  # fmt: skip
_BEST_COST = 4  # the column of version 1's `outcome`


def upgraded(stored: Arrays, envs: EnvBatch) -> Arrays:
    """Return the bytes of each of `envs.arrays()`. The envs must have restarted the stored keys."""
    if "told_hubs" in stored:
        return stored
    arrays = {name: array.copy() for name, array in envs.arrays().items()}
    if "outcome" in stored:
        _fill(arrays["hubs"], stored["hubs"].view(_FIRST_HUB))
        _fill(arrays["online"], stored["online"].view(_FIRST_SITE))
        arrays["best_cost"][:] = stored["outcome"].view(np.float64)[:, _BEST_COST]
        unchanged = {name: stored[name] for name in ("shipments", "charged", "observations")}
    else:
        for name in ("told_hubs", "hub_memory"):
            _fill(arrays[name], stored["shown_hubs"].view(_SECOND_SHOWN_HUB))
        unchanged = stored
    return {name: array.view(np.uint8) for name, array in arrays.items()} | unchanged


def _fill(records: np.ndarray, earlier: np.ndarray) -> None:
    """Copy each field that both kinds of record have."""
    for field in set(records.dtype.names or ()) & set(earlier.dtype.names or ()):
        records[field] = earlier[field]
