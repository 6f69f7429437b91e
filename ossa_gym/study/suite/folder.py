"""The suite's folder: its files, its progress while the suite runs, and reading it back."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ossa_gym.errors import InputError
from ossa_gym.files import read_record
from ossa_gym.study.folders.replacement import current
from ossa_gym.study.parts import Part, split
from ossa_gym.study.progress import Progress
from ossa_gym.study.results import RECORD, RESULTS, SUITE_KIND, SUITE_VERSION, read_csv
from ossa_gym.study.suite.plan import Place, SuitePlan

TABLES = ("scores", "ranking", "details", "chances")
FIGURES = ("ranking", "profile")
OUTPUTS = ("report.html", *(f"{one}.csv" for one in TABLES), *(f"{one}.png" for one in FIGURES))


class SuiteStore(Progress[tuple[Place, Part]]):
    """A suite's progress. `against` gives each task's reference method."""

    kind, version, noun = SUITE_KIND, SUITE_VERSION, "suite"

    def __init__(
        self,
        plan: SuitePlan,
        named: list[str],
        against: Mapping[str, str],
        command: str,
        digests: Mapping[str, str],
    ) -> None:
        seeds = {name: list(one) for name, one in plan.methods.items() if len(one) > 1}
        arguments = {
            "suite": plan.suite,
            "tasks": [task.name for task in plan.tasks],
            "agents": named,
            "seeds": seeds or None,
            "against": dict(against),
        }
        parts = {
            (place, part): (part.agent, f"{'-'.join(place)}-{part.runs.start}-{part.runs.stop}")
            for place, study in plan.studies.items()
            for part in split(study)
        }
        super().__init__(command, arguments, digests, parts, OUTPUTS)
        self.record["instances"] = {
            task.name: task.digest for task in plan.tasks if task.name not in plan.missing
        }

    def _is_complete(self, stored: Mapping[str, Any]) -> bool:
        """A suite that lacked some task's data is not complete once that data is there."""
        had_the_data = self.record["instances"].keys() <= stored.get("instances", {}).keys()
        return super()._is_complete(stored) and had_the_data


@dataclass(frozen=True)
class SuiteResults:
    """The tables of a suite's folder, and its record.

    Attributes:
        scores: one row for each method, seed and instance.
        ranking: one row for each method and task, with its score and its interval.
        details: the same rows and those of the reference rules, with all that the report shows.
        chances: for each task and each two methods, the chance that one beats the other.
        run: the content of run.json, such as the command and the digests of the instances.
    """

    scores: pd.DataFrame
    ranking: pd.DataFrame
    details: pd.DataFrame
    chances: pd.DataFrame
    run: dict[str, Any]


def load_suite(folder: str | os.PathLike[str]) -> SuiteResults:
    """Read the folder that `evaluate.py --suite` wrote, with every number and name as it was."""
    path = Path(folder)
    run = read_record(current(path, RECORD, RESULTS), SUITE_KIND, SUITE_VERSION)
    if run.get("status") == "running":
        raise InputError(f"the suite in {path} has not finished; repeat its command with --resume")
    tables = {name: read_csv(current(path, f"{name}.csv", RESULTS)) for name in TABLES}
    return SuiteResults(**tables, run=run)
