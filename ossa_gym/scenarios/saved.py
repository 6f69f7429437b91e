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
from ossa_gym.model.conditions import is_set
from ossa_gym.model.instance import FIELDS, Instance
from ossa_gym.model.limits import MAX_STEPS, check_size
from ossa_gym.model.types import Units
from ossa_gym.scenarios.base import Cases

KIND, VERSION = "instance", max(field.since for field in FIELDS.values())
SUFFIX = ".json"

_PACKED = [name for name, field in FIELDS.items() if field.axes not in ((), ("sites",))]


def save_instance(
    path: str | os.PathLike[str], instance: Instance, advice: Advice | None = None
) -> None:
    """Write an instance, and the advice that goes with it, to a file whose name ends in .json.

    A field with a row for each step is stored as pairs of a number of steps and the value that they
    share. The file gets the oldest version of the format that can hold the instance.
    """
    if Path(path).suffix != SUFFIX:
        raise InputError(f"path is {os.fspath(path)!r}; give a name that ends in {SUFFIX}")
    version = max(FIELDS[name].since for name, value in vars(instance).items() if is_set(value))
    values = {name: getattr(instance, name) for name in _fields_in(version)}
    record = json.loads(record_text(KIND, version, {}))
    record |= {k: np.asarray(v).tolist() for k, v in values.items() if k not in _PACKED}
    record["advice"] = advice and {"supply": advice.supply, "demand": advice.demand.tolist()}
    for name in [name for name in reversed(_PACKED) if name in values]:
        record[name] = None if values[name] is None else _packed(values[name])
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
        values = {name: record[name] for name in _fields_in(record["format_version"])}
        packed = [name for name in _PACKED if values.get(name) is not None]
        instance = Instance(**values | {name: _unpacked(name, values[name]) for name in packed})
        advice = None if record["advice"] is None else Advice(**record["advice"])
        if advice is not None:
            advice.check_sites(instance.sites)
    except (KeyError, TypeError, ValueError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file} does not hold a valid instance: {cause}") from error
    scenario = Cases([instance], os.fspath(path), brings_supply=True)
    scenario.advice = advice
    return scenario


def _fields_in(version: int) -> list[str]:
    return [name for name, field in FIELDS.items() if field.since <= version]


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
