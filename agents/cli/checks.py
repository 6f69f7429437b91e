"""From --skip-stress and --worst-case to the checks that a study's summary gets."""

import argparse
from pathlib import Path
from typing import Any

from ossa_gym.errors import number
from ossa_gym.report.hard_cases import Check, WorstCaseSearch, search_files, stress_test
from ossa_gym.study.plan import Study


def check_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """The settings for the study's record. A resumed study must have the same."""
    search = True if arguments.budget is True else _budget(arguments)
    return {
        "stress_test": not arguments.skip_stress,
        "worst_case": search,
        "against": arguments.against,
    }


def check_files(study: Study, arguments: argparse.Namespace) -> list[str]:
    """The names of the files that the checks will write."""
    return [] if arguments.budget is None else list(search_files(study).values())


def checks_for(
    study: Study, arguments: argparse.Namespace, drafts: Path, folder: Path
) -> list[Check]:
    """The checks themselves. They write in `drafts`, whose files will end up in `folder`."""
    checks: list[Check] = [] if arguments.skip_stress else [stress_test]
    if arguments.budget is not None:
        program, files = arguments.command.partition(" -")[0], search_files(study)
        checks.append(WorstCaseSearch(_budget(arguments), files, drafts, folder, program))
    return checks


def _budget(arguments: argparse.Namespace) -> float | None:
    """The number after --worst-case, if there is one."""
    if arguments.budget is None or arguments.budget is True:
        return None
    return number("the budget after --worst-case", arguments.budget, above=True)
