"""Checking that a resumed run has the settings with which it began."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ossa_gym.errors import InputError, argument

# Settings that a record keeps as a hash, which would tell a reader nothing.
_HASHED = {"data": "the data has changed", "scenario_files": "the scenario's files have changed"}
# Settings that are true unless the option of this name is given.
_TURNED_OFF_BY = {"stress_test": "skip_stress", "show_horizon": "hide_horizon"}


def check_same(folder: Path, stored: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    """Refuse to resume a run whose settings differ from the stored ones.

    A setting that an older record lacks was None or False for that run.
    """
    for key, now in json.loads(json.dumps(given)).items():
        before = stored.get(key, False if isinstance(now, bool) else None)
        if before != now:
            raise InputError(
                f"cannot resume {folder}: {_difference(key, before, now)}; repeat the first "
                f"command with {argument('resume', True)}, or choose another {argument('out')}"
            )


def _difference(key: str, before: Any, now: Any) -> str:
    if key in _HASHED:
        return _HASHED[key]
    if isinstance(before, bool) and isinstance(now, bool):
        was_given = before != (key in _TURNED_OFF_BY)
        option = argument(_TURNED_OFF_BY.get(key, key), True)
        return f"the run began {'with' if was_given else 'without'} {option}"
    shown = ["not set" if value is None else value for value in (before, now)]
    return f"{key} was {shown[0]} and is now {shown[1]}"
