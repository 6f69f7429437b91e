"""The results folder of an evaluation: which files it holds, and reading them back."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ossa_gym.errors import InputError
from ossa_gym.files import has_format, read_record, write_whole
from ossa_gym.study.folders import released
from ossa_gym.study.folders.inventory import Inventory, Layout, Listing, listed_in, within
from ossa_gym.study.folders.replacement import current
from ossa_gym.text import for_spreadsheet, from_spreadsheet

RECORD = "run.json"
KIND, VERSION = "results", 3
REPRODUCTION_KIND, REPRODUCTION_VERSION = "reproduction", 2
SUITE_KIND, SUITE_VERSION = "suite", 1
FIGURES = ("ratio", "costs", "service", "exhaustion")
_TABLES = ("episodes", "summary", "service")
_TEXT_COLUMNS = (
    "agent", "site", "knows", "least_served_site", "why_no_bound", "stress_note", "search_note",
    "replay", "against", "seeds_note", "method", "other", "task", "instance", "why_blank",
)  # fmt: skip
OUTPUTS = (
    "report.html",
    *(f"{name}.csv" for name in _TABLES),
    *(f"{name}.png" for name in FIGURES),
)
"""The files that every finished study has beside its record."""


def _listing(folder: Path) -> Listing:
    """The files of the study or suite in a folder, or of the reproduction and its studies."""
    path = folder / RECORD
    if has_format(path, SUITE_KIND):
        return listed_in(path, SUITE_KIND, SUITE_VERSION, lambda *_: ())
    if not has_format(path, REPRODUCTION_KIND):
        return listed_in(path, KIND, VERSION, released.results_files)
    files = listed_in(path, REPRODUCTION_KIND, REPRODUCTION_VERSION, released.reproduction_files)
    record = read_record(path, REPRODUCTION_KIND, REPRODUCTION_VERSION)
    return files | _files_of_studies(folder, record.get("folders", released.STUDIES))


def _reproduction_listing(folder: Path) -> Listing:
    """Release 0.1.0 wrote a reproduction's record last, so a stopped one has only its studies."""
    return _listing(folder) or _files_of_studies(folder, released.STUDIES)


def _files_of_studies(folder: Path, names: Iterable[str]) -> Listing:
    files: Listing = {}
    for name in names:
        path = folder / name / RECORD
        # A study that the user has run into this subfolder is no part of the reproduction.
        record = read_record(path, KIND, VERSION) if has_format(path, KIND) else {}
        if "--reproduce" in str(record.get("command")):
            files |= within(name, Inventory(path.parent, RESULTS).files())
    return files


RESULTS = Layout("evaluate", RECORD, _listing)
REPRODUCTION = Layout("evaluate", RECORD, _reproduction_listing)


@dataclass(frozen=True)
class Results:
    """The tables of a results folder, and its record.

    Attributes:
        episodes: one row for each episode, with its costs and its ratio to OPT.
        summary: one row for each agent, with the figures that the report shows.
        service: the share of demand that each agent met at each site.
        run: the content of run.json, such as the command and the versions of packages.
    """

    episodes: pd.DataFrame
    summary: pd.DataFrame
    service: pd.DataFrame
    run: dict[str, Any]


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read the folder that `evaluate.py` wrote, with every number and name as it was.

    This example reads a small study that is kept in the checkout.

    >>> results = load_results("tests/stored/results-1")
    >>> results.run["arguments"]["rho"], len(results.episodes)
    ([0.3, 0.9], 24)
    """
    path = Path(folder)
    if has_format(current(path, RECORD, RESULTS), SUITE_KIND):
        raise InputError(f"{path} holds the results of a suite; read it with load_suite")
    run = read_record(current(path, RECORD, RESULTS), KIND, VERSION)
    if run.get("status") == "running":
        raise InputError(f"the study in {path} has not finished; repeat its command with --resume")
    if run.get("status") == "failed" and len(run["failures"]) == len(run["arguments"]["agents"]):
        reasons = "; ".join(run["failures"].values())
        raise InputError(f"the study in {path} has no results, since every agent failed: {reasons}")
    files = (current(path, f"{name}.csv", RESULTS) for name in _TABLES)
    episodes, summary, service = map(read_csv, files)
    return Results(episodes, summary, service, run)


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write CSV in which no text can pass for a spreadsheet formula."""
    safe = {name: table[name].map(for_spreadsheet) for name in _TEXT_COLUMNS if name in table}
    write_whole(path, table.assign(**safe).to_csv(index=False, lineterminator="\n"))


def read_csv(path: Path) -> pd.DataFrame:
    """Read what `write_table` wrote."""
    try:
        cells = pd.read_csv(path, dtype=object, na_filter=False)
        return pd.DataFrame({name: _parsed(name, cells[name].tolist()) for name in cells.columns})
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path} ({error}); restore it, or run again") from error


def _parsed(column: str, cells: list[str]) -> Any:
    """Python's `float` gives back every digit, which pandas' own parser does not promise."""
    if column in _TEXT_COLUMNS:
        return [from_spreadsheet(cell) for cell in cells]
    if column == "exhausted_at":
        return pd.array([int(cell) if cell else None for cell in cells], "Int64")
    whole = all(cell.isdigit() for cell in cells)
    return [int(cell) if whole else float(cell or "nan") for cell in cells]
