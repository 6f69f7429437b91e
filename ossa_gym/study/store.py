"""A study's folder while the study runs: its record, its finished parts, and resuming from them."""

import fnmatch
import hashlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import safetensors.numpy

from ossa_gym.errors import InputError, argument
from ossa_gym.files import has_format, read_record, versions
from ossa_gym.scenarios.base import fingerprint
from ossa_gym.study.folders.output import OutputFolder, files_under
from ossa_gym.study.folders.settings import check_same
from ossa_gym.study.parts import Arrays, Part, split
from ossa_gym.study.plan import Study
from ossa_gym.study.results import KIND, OUTPUTS, RECORD, RESULTS, VERSION

_CELLS_AT_ONCE = 2_000_000


class Store:
    """What a study keeps on disk. The public methods stand in the order of their use.

    Args:
        command: the command line, for the record and the report.
        digests: a hash of each agent's own files. A resumed study runs an agent again if its
            hash has changed.
        settings: whatever else decides the content of the report, such as `stress_test`. A resumed
            study must have the same.
        own_scenario: whether the scenario is the user's code, which may have changed in a way
            that its name does not show. All its instances are then hashed.
        outputs: the names of the files that `saving` will add. They are checked before the work
            begins, and a file that is not named here is checked only when it is saved.
    """

    layout = RESULTS
    subfolders = ()
    folder: OutputFolder

    def __init__(
        self,
        study: Study,
        command: str,
        digests: Mapping[str, str],
        settings: Mapping[str, Any],
        own_scenario: bool = False,
        outputs: Collection[str] = OUTPUTS,
    ) -> None:
        design, scenario = study.design, study.design.scenario
        self.study, self.outputs = study, outputs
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
                **settings,
            },
            "digests": dict(digests),
            "instances": _hash_of_instances(study) if own_scenario else None,
            "versions": versions(),
            "failures": {},
        }
        self.complete = False
        """Whether the folder already held the finished study when it was opened."""
        self.changed: list[str] = []
        """The agents whose finished parts are dropped, because their files have changed."""
        self._stale: list[str] = []
        self._saved: set[str] = set()
        self._index = {name: index for index, name in enumerate(study.agents)}

    def check_same(self, folder: OutputFolder) -> None:
        """Refuse to resume the study in a folder unless it has these settings and this data."""
        path = folder.path
        if not (folder.has_record and has_format(path / RECORD, KIND)):
            raise InputError(f"cannot resume {path}: it holds no study; check {argument('out')}")
        stored = read_record(path / RECORD, KIND, VERSION)
        before, now = dict(stored.get("arguments", {})), self.record["arguments"]
        changed = self._changed_since(stored)
        if before.get("agents") == now["agents"] and len(before.get("runs", ())) == len(
            now["runs"]
        ):
            # A mended agent may have become random, and so need more runs on a fixed table.
            free = [name in changed and self.study.design.cases == 1 for name in now["agents"]]
            before["runs"] = [
                new if may_differ else old
                for old, new, may_differ in zip(before["runs"], now["runs"], free, strict=True)
            ]
        check_same(path, before, now)
        check_same(path, stored.get("versions", {}), {"ossa-gym": versions().get("ossa-gym")})
        if stored.get("instances") not in (None, self.record["instances"]):
            raise InputError(
                f"cannot resume {path}: the scenario {now['scenario']} now gives other "
                f"instances; use {argument('overwrite', True)}, or choose another {argument('out')}"
            )
        if changed and stored.get("status") == "complete":
            raise InputError(
                f"cannot resume {path}: the study is complete, and the agent {changed[0]!r} has "
                f"changed since; use {argument('overwrite', True)}, or choose another "
                f"{argument('out')}"
            )

    def open(self, folder: OutputFolder) -> None:
        """Begin in a folder or, if it has a record, prepare to go on from that."""
        self.folder, resuming = folder, folder.has_record
        if resuming:
            self.check_same(folder)
            stored = read_record(folder.path / RECORD, KIND, VERSION)
            self.complete = stored.get("status") == "complete"
            stale = {name: self._parts_of(name) for name in self._changed_since(stored)}
            self.changed = [name for name, parts in stale.items() if parts]
            self._stale = [part for parts in stale.values() for part in parts]
        if not self.complete:
            folder.reserve([RECORD, *self.outputs, *map(self._name, split(self.study))])
        if not resuming:
            self._write_record()

    def go_on(self) -> dict[Part, Arrays]:
        """Mark the study as running, and return the parts that are finished already."""
        # An agent's old parts must be gone before the record gives it its new digest.
        self.folder.remove(self._stale)
        self._write_record()
        finished = {}
        for part in split(self.study):
            if self.folder.inventory.is_ours(name := self._name(part)):
                with suppress(safetensors.SafetensorError):  # A damaged part is run again.
                    finished[part] = safetensors.numpy.load((self.folder.path / name).read_bytes())
        return finished

    def save_part(self, part: Part, arrays: Arrays) -> None:
        """Keep a finished part."""
        self.folder.keep_working_file(self._name(part), safetensors.numpy.save(arrays))

    @contextmanager
    def saving(self) -> Iterator[Path]:
        """Give an empty folder for tables, figures or pages. Every file written there is kept."""
        with self.folder.adding() as drafts:
            yield drafts
            self._saved.update(files_under(drafts))

    def finish(self, failures: Mapping[str, str], notes: list[str]) -> None:
        """Close the record. After a failure the other agents' parts stay, for a resumed run."""
        for name in failures:
            self.folder.remove(self._parts_of(name))
        # What an earlier try wrote and this one has not replaced would tell of other results.
        earlier = self.folder.inventory.files().keys() - self._saved - {RECORD}
        self.folder.remove(name for name in earlier if not name.startswith("parts/"))
        status = "failed" if failures else "complete"
        self.record |= {"status": status, "failures": dict(failures), "notes": notes}
        self._write_record()
        if not failures:
            self.folder.remove(fnmatch.filter(self.folder.inventory.files(), "parts/*"))
            self._write_record()

    def _changed_since(self, stored: Mapping[str, Any]) -> list[str]:
        before = stored.get("digests", {})
        return [name for name, now in self.record["digests"].items() if before.get(name) != now]

    def _parts_of(self, agent: str) -> list[str]:
        return fnmatch.filter(self.folder.inventory.files(), f"parts/{self._index[agent]}-*")

    def _name(self, part: Part) -> str:
        who = "exact" if part.agent is None else self._index[part.agent]
        return f"parts/{who}-{part.runs.start}-{part.runs.stop}.safetensors"

    def _write_record(self) -> None:
        self.folder.write_record(KIND, VERSION, self.record)


def _hash_of_instances(study: Study) -> str:
    """A hash of every instance that a study plays."""
    design = study.design
    runs = design.cases or max(study.runs.values())
    steps, sites = design.scenario.shape
    size = max(1, _CELLS_AT_ONCE // (steps * sites))
    digest = hashlib.sha256()
    for first in range(0, runs, size):
        batch, _ = design.draw(range(first, min(first + size, runs)))
        for array in vars(batch).values():
            digest.update(b"" if array is None else array.tobytes())
    return digest.hexdigest()[:16]
