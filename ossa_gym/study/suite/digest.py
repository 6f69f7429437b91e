"""A hash of a task's instances, which is the same on every machine and with every NumPy."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from ossa_gym.model.conditions import is_set
from ossa_gym.study.plan import Design


def digest_of(designs: Iterable[Design], runs: int) -> str:
    """Hash the first `runs` instances of each design, with their supplies at each level."""
    digest = hashlib.sha256()
    for design in designs:
        for name, value in _contents(design, runs):
            array = np.asarray(value)
            # Machines may differ in the last bit of exp or log, which single precision hides.
            portable = array.astype("<f4" if array.dtype.kind == "f" else "<i8")
            digest.update(f"{name} {' '.join(map(str, array.shape))}".encode())
            digest.update(portable.tobytes())
    return digest.hexdigest()[:16]


def _contents(design: Design, runs: int) -> Iterator[tuple[str, Any]]:
    batch, _ = design.draw(range(runs))
    for row in range(runs):
        instance = batch.instance(row)
        values = {field.name: getattr(instance, field.name) for field in fields(instance)}
        for name, value in sorted(values.items()):
            # A field that is not in use adds nothing, so a later release may add fields.
            if name != "site_names" and is_set(value):
                yield name, value
        for level in design.levels:
            supplied = instance.at_level(float(level))
            yield "level", np.append(supplied.supply, _or_empty(supplied.restock))


def _or_empty(units: Any) -> Any:
    return np.zeros(0, np.int64) if units is None else units
