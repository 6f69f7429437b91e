"""The results folder of an evaluation: written part by part, resumable, and read back whole."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import safetensors.numpy

from ossa_gym.errors import InputError
from ossa_gym.files import check_same, claim, read_record, versions, write_record, write_whole
from ossa_gym.scenarios.base import fingerprint
from ossa_gym.study.parts import Arrays, Part, split
from ossa_gym.study.plan import Study
from ossa_gym.text import for_spreadsheet, from_spreadsheet

RECORD = "run.json"
FIGURES = ("ratio", "costs", "service", "exhaustion")
_KIND, _VERSION = "results", 1
_TABLES = ("episodes", "summary", "service")
_TEXT_COLUMNS = ("agent", "site", "knows")
_PARTS = "parts/*.safetensors"
OUTPUTS = (
    RECORD,
    "report.html",
    _PARTS,
    *(f"{name}.csv" for name in _TABLES),
    *(f"{name}.png" for name in FIGURES),
)


@dataclass(frozen=True)
class Results:
    """The tables of a results folder, and its run.json."""

    episodes: pd.DataFrame
    summary: pd.DataFrame
    service: pd.DataFrame
    run: dict[str, Any]


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read what `evaluate.py` wrote, with every number and name as it was."""
    path = Path(folder)
    run = read_record(path / RECORD, _KIND, _VERSION)
    if run.get("status") == "running":
        raise InputError(f"the study in {path} has not finished; repeat its command with --resume")
    episodes, summary, service = (_read_table(path / f"{name}.csv") for name in _TABLES)
    return Results(episodes, summary, service, run)


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write CSV in which no text can pass for a spreadsheet formula."""
    safe = {name: table[name].map(for_spreadsheet) for name in _TEXT_COLUMNS if name in table}
    write_whole(path, table.assign(**safe).to_csv(index=False, lineterminator="\n"))


class Store:
    """A study's folder while it runs.

    Args:
        digests: a hash of each agent's source, by which a resume notices that one has changed.
        stress_test: whether the report has the runs on `stress`.
    """

    def __init__(
        self,
        folder: Path,
        study: Study,
        command: str,
        digests: Mapping[str, str],
        stress_test: bool,
    ) -> None:
        design, scenario = study.design, study.design.scenario
        self.folder, self.study = folder, study
        self.record: dict[str, Any] = {
            "status": "running",
            "command": command,
            "arguments": {
                "scenario": str(scenario),
                "period": scenario.period and [str(end) for end in scenario.period],
                "data": fingerprint(scenario),
                "agents": list(study.agents),
                "rho": [float(level) for level in design.levels],
                "supply": design.supply,
                "runs": list(study.runs.values()),
                "seed": design.seed,
                "exact_opt": study.exact_opt,
                "stress_test": stress_test,
            },
            "digests": dict(digests),
            "versions": versions(),
            "failures": {},
        }

    def begin(self, overwrite: bool) -> None:
        """Start afresh."""
        claim(self.folder, OUTPUTS, overwrite)
        self._write_record()

    def resume(self) -> dict[Part, Arrays] | None:
        """Return the parts that an earlier try finished, or None if the study is complete."""
        if not (self.folder / RECORD).exists():
            self.begin(overwrite=False)
            return {}
        stored = read_record(self.folder / RECORD, _KIND, _VERSION)
        check_same(self.folder, stored.get("arguments", {}), self.record["arguments"])
        check_same(self.folder, stored["versions"], {"ossa-gym": versions().get("ossa-gym")})
        for name, digest in self.record["digests"].items():
            # An agent that failed has no parts left, so it may have been mended.
            if name not in stored["failures"] and stored["digests"].get(name) != digest:
                raise InputError(
                    f"cannot resume {self.folder}: the agent {name!r} has changed since; "
                    "use --overwrite, or choose another --out"
                )
        if stored["status"] == "complete":
            return None
        self._write_record()
        finished = {}
        for part in split(self.study):
            # A part that is missing or damaged is run again.
            with suppress(FileNotFoundError, safetensors.SafetensorError):
                finished[part] = safetensors.numpy.load(self._path(part).read_bytes())
        return finished

    def save_part(self, part: Part, arrays: Arrays) -> None:
        """Keep a finished part."""
        self._path(part).parent.mkdir(exist_ok=True)
        write_whole(self._path(part), safetensors.numpy.save(arrays))

    def save_tables(self, **tables: pd.DataFrame) -> None:
        """Write tables under their names."""
        for name, table in tables.items():
            write_table(self.folder / f"{name}.csv", table)

    def finish(self, failures: Mapping[str, str], notes: list[str]) -> None:
        """Close the record. After a failure the other agents' parts stay, for a resume."""
        for part in split(self.study):
            if part.agent in failures:
                self._path(part).unlink(missing_ok=True)
        status = "failed" if failures else "complete"
        self.record |= {"status": status, "failures": dict(failures), "notes": notes}
        self._write_record()
        if not failures:
            for path in self.folder.glob(_PARTS):
                path.unlink()
            with suppress(OSError):
                (self.folder / "parts").rmdir()

    def _write_record(self) -> None:
        write_record(self.folder / RECORD, _KIND, _VERSION, self.record)

    def _path(self, part: Part) -> Path:
        who = "exact" if part.agent is None else list(self.study.agents).index(part.agent)
        return self.folder / _PARTS.replace("*", f"{who}-{part.runs.start}-{part.runs.stop}")


def _read_table(path: Path) -> pd.DataFrame:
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
