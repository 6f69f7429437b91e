"""A study's folder while the study runs: what its record holds, and what a resumed one checks."""

import hashlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.scenarios.base import fingerprint
from ossa_gym.study.folders.settings import check_same
from ossa_gym.study.parts import Part, split
from ossa_gym.study.plan import Study
from ossa_gym.study.progress import Progress
from ossa_gym.study.results import KIND, OUTPUTS, VERSION

_CELLS_AT_ONCE = 2_000_000


class Store(Progress[Part]):
    """A study's progress. The arguments that are not named here are those of `Progress`.

    Args:
        settings: whatever else decides the content of the report, such as `stress_test`. A resumed
            study must have the same.
        own_scenario: whether the scenario is the user's code, which may have changed in a way
            that its name does not show. All its instances are then hashed.
    """

    kind, version, noun = KIND, VERSION, "study"

    def __init__(
        self,
        study: Study,
        command: str,
        digests: Mapping[str, str],
        settings: Mapping[str, Any],
        own_scenario: bool = False,
        outputs: Collection[str] = OUTPUTS,
    ) -> None:
        design, scenario, methods = study.design, study.design.scenario, study.methods
        self.study = study
        arguments = {
            "scenario": str(scenario),
            "period": scenario.period and [str(end) for end in scenario.period],
            "data": fingerprint(scenario),
            "agents": list(methods),
            "seeds": {name: list(one) for name, one in methods.items() if len(one) > 1} or None,
            "rho": [float(level) for level in design.levels],
            "supply": design.supply,
            "runs": [study.runs[min(names.values())] for names in methods.values()],
            "seed": design.seed,
            "exact_opt": study.exact_opt,
            **settings,
        }
        parts = {one: (one.agent, f"{one.runs.start}-{one.runs.stop}") for one in split(study)}
        super().__init__(command, arguments, digests, parts, outputs)
        self.record["instances"] = _hash_of_instances(study) if own_scenario else None

    def _check_settings(self, path: Path, stored: Mapping[str, Any]) -> None:
        before, now = dict(stored.get("arguments", {})), self.record["arguments"]
        runs = before.get("runs", ())
        if self.study.design.cases == 1 and len(runs) == len(now["runs"]):
            # A mended agent may have become random, and so need more runs on a fixed table.
            changed, methods = set(self._changed_since(stored)), self.study.methods.values()
            before["runs"] = [
                new if changed & set(names.values()) else old
                for old, new, names in zip(runs, now["runs"], methods, strict=True)
            ]
        check_same(path, before, now)
        if stored.get("instances") not in (None, self.record["instances"]):
            raise InputError(
                f"cannot resume {path}: the scenario {now['scenario']} now gives other "
                f"instances; use {argument('overwrite', True)}, or choose another {argument('out')}"
            )


def _hash_of_instances(study: Study) -> str:
    """A hash of every instance that a study plays."""
    design = study.design
    runs = design.cases or max(study.runs.values())
    steps, sites = design.scenario.shape
    size = max(1, _CELLS_AT_ONCE // (steps * sites))
    digest = hashlib.sha256()
    for first in range(0, runs, size):
        batch, _ = design.draw(range(first, min(first + size, runs)))
        for name, value in vars(batch).items():
            # A field that is not in use adds nothing, so that an older study keeps its hash.
            if isinstance(value, np.ndarray):
                digest.update(value.tobytes())
            elif value:
                digest.update(name.encode())
    return digest.hexdigest()[:16]
