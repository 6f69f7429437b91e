"""How a saved policy was trained, as far as the records in and beside its folder tell."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from agents.learning.saved import RECORD

_TRAINING = "training.json"


def recipe_of(folder: Path) -> dict[str, object]:
    """What two seeds of one method must share. A setting that no record gives is left out."""
    policy, training = _read(folder / RECORD), _training_of(folder)
    recipe: dict[str, object] = {}
    with suppress(KeyError, TypeError):
        recipe |= {key: policy["training"][key] for key in ("algorithm", "scenario", "period")}
        recipe |= {key: policy["coding"][key] for key in ("action", "show_horizon")}
        recipe |= {"policy": policy["network"]["kind"], "shield": policy["shield"]}
        recipe |= {"ledger": policy.get("ledger"), "floor": policy.get("floor", 0)}
        recipe["credit"] = policy.get("credit", False)
    with suppress(KeyError, TypeError):
        # A policy's own record has the steps at its best round, and not the length of training.
        recipe["steps"] = training["arguments"]["steps"]
        recipe["window"] = training["source"]["window"]
    return recipe


def seed_of(folder: Path) -> int | None:
    """The seed with which the policy in a folder was trained, if its record gives one."""
    training = _read(folder / RECORD).get("training")
    seed = training.get("seed") if isinstance(training, dict) else None
    return seed if isinstance(seed, int) else None


def is_unfinished(folder: Path) -> bool:
    """Whether the training that wrote a policy stopped before this seed's last round."""
    finished = _training_of(folder).get("finished")
    return isinstance(finished, dict) and str(seed_of(folder)) not in finished


def planned_seeds(folder: Path) -> list[int]:
    """The seeds that the training in a folder was asked for."""
    with suppress(KeyError, TypeError, ValueError):
        return [int(seed) for seed in _read(folder / _TRAINING)["arguments"]["seeds"]]
    return []


def _training_of(folder: Path) -> dict[str, Any]:
    """The record of the training that wrote a policy. With several seeds it lies one level up."""
    for place in (folder, folder.resolve().parent):
        if seed_of(folder) in planned_seeds(place):
            training = _read(place / _TRAINING)
            with suppress(KeyError, TypeError):
                # Someone may have put another training's policy in this one's folder.
                own = _read(folder / RECORD)["training"]
                if all(own[key] == training["arguments"][key] for key in ("algorithm", "scenario")):
                    return training
    return {}


def _read(path: Path) -> dict[str, Any]:
    """A record, or nothing if it is missing or damaged. Loading the policy reports such faults."""
    with suppress(OSError, ValueError):
        if isinstance(record := json.loads(path.read_bytes()), dict):
            return record
    return {}
