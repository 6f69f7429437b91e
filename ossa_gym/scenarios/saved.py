"""One instance and its advice in a small JSON file, which can be played as a scenario."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ossa_gym import specs
from ossa_gym.errors import InputError
from ossa_gym.files import read_record, record_text, write_whole
from ossa_gym.model.advice import Advice
from ossa_gym.model.arrays import as_units
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import MAX_STEPS, check_size
from ossa_gym.model.types import Units
from ossa_gym.scenarios.base import Cases

KIND, VERSION = "instance", 1
SUFFIX = ".json"

_AS_THEY_ARE = (
    "shipment_cost", "capacity", "demand_bound", "penalty", "supply", "initial_stock",
    "site_names", "lead_time",
)  # fmt: skip


def save_instance(
    path: str | os.PathLike[str], instance: Instance, advice: Advice | None = None
) -> None:
    """Write an instance, and the advice that goes with it, to a file whose name ends in .json.

    `demand` and `restock` are stored as pairs of a number of steps and the value that they share.
    """
    if Path(path).suffix != SUFFIX:
        raise InputError(f"path is {os.fspath(path)!r}; give a name that ends in {SUFFIX}")
    record = json.loads(record_text(KIND, VERSION, {}))
    record |= {name: np.asarray(getattr(instance, name)).tolist() for name in _AS_THEY_ARE}
    record |= {
        "advice": advice and {"supply": advice.supply, "demand": advice.demand.tolist()},
        "restock": None if instance.restock is None else _packed(instance.restock),
        "demand": _packed(instance.demand),
    }
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in record.items())
    write_whole(Path(path), "{\n" + ",\n".join(lines) + "\n}\n")


def names_a_file(spec: str | os.PathLike[str]) -> bool:
    """Whether a spec is a saved instance's path, and not a name whose last option is a file."""
    text = os.fspath(spec)
    return text.endswith(SUFFIX) and (os.path.isfile(text) or not specs.parse(text)[1])  # noqa: PTH113


def saved(path: str | os.PathLike[str]) -> Cases:
    """Read what `save_instance` wrote. The scenario brings its own supply and advice."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"there is no file {file}; name a saved instance, or another scenario")
    record = read_record(file, KIND, VERSION)
    try:
        fields = {name: record[name] for name in _AS_THEY_ARE}
        restock = None if record["restock"] is None else _unpacked("restock", record["restock"])
        instance = Instance(**fields, demand=_unpacked("demand", record["demand"]), restock=restock)
        advice = None if record["advice"] is None else Advice(**record["advice"])
        if advice is not None:
            advice.check_sites(instance.sites)
    except (KeyError, TypeError, ValueError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file} does not hold a valid instance: {cause}") from error
    scenario = Cases([instance], os.fspath(path), brings_supply=True)
    scenario.advice = advice
    return scenario


def _packed(values: Units) -> list[tuple[int, Any]]:
    changes = np.diff(values.reshape(len(values), -1), axis=0).any(axis=1)
    starts = np.flatnonzero(np.append(True, changes))
    counts = np.diff(starts, append=len(values))
    return list(zip(counts.tolist(), values[starts].tolist(), strict=True))


def _unpacked(field: str, pairs: list[tuple[int, Any]]) -> Units:
    counts = as_units(f"the steps of {field}", [count for count, _ in pairs], 1, MAX_STEPS)
    values = as_units(field, [value for _, value in pairs])
    check_size(field, int(counts.sum()), values[:1].size)
    return np.repeat(values, counts, axis=0)
