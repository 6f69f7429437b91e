"""A plan's folder, which is written under the same rules as a study's."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from agents.planning.page import write_page
from agents.planning.result import Plan
from agents.planning.spreadsheets import write_csv, write_workbook
from ossa_gym.errors import InputError
from ossa_gym.files import versions
from ossa_gym.study.folders.inventory import Layout, Listing, listed_in
from ossa_gym.study.folders.output import OutputFolder
from ossa_gym.study.folders.replacement import put_in_place

KIND, VERSION, RECORD = "plan", 1, "plan.json"
CSV, WORKBOOK, PAGE = OUTPUTS = ("shipments.csv", "shipments.xlsx", "plan.html")


def _listing(folder: Path) -> Listing:
    return listed_in(folder / RECORD, KIND, VERSION, lambda *_: ())


class Planning:
    """The making of a plan, as its folder sees it."""

    layout = Layout("plan", RECORD, _listing, resumable=False)
    subfolders: Collection[str] = ()

    def check_same(self, folder: OutputFolder) -> None:
        """Refuse to resume, since a plan is made in one go."""
        raise InputError(f"the plan in {folder.path} cannot be resumed; make it again")


def write_plan(
    plan: Plan, folder: OutputFolder, command: str = "", spell: Callable[[str], str] = str
) -> Path:
    """Write all the files or none, and return the folder that holds them.

    `spell` rewrites the arguments that a message names, for a reader who typed flags.
    """
    warnings, description = [*map(spell, plan.warnings)], spell(plan.description)
    record: dict[str, Any] = {
        "command": command,
        "agent": plan.agent,
        "at_least": plan.at_least,
        "totals": plan.summary.to_dict("records"),
        "backtest": None if plan.backtest is None else plan.backtest.to_dict("records"),
        "warnings": warnings,
        "versions": versions(),
    }
    with folder.adding() as drafts:
        write_csv(plan, drafts / CSV)
        write_workbook(plan, drafts / WORKBOOK, [*warnings, description])
        write_page(plan, drafts / PAGE, warnings, description, record)
    folder.write_record(KIND, VERSION, record)
    return put_in_place(folder)
