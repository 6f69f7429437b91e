"""A folder whose work is done in parts: its record, the finished parts, and resuming from them."""

import fnmatch
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

import safetensors.numpy

from ossa_gym.errors import InputError, argument
from ossa_gym.files import has_format, read_record, versions
from ossa_gym.study.folders.output import OutputFolder, files_under
from ossa_gym.study.folders.replacement import current, replacement_for
from ossa_gym.study.folders.settings import check_same
from ossa_gym.study.parts import Arrays
from ossa_gym.study.results import RECORD, RESULTS

Tag = TypeVar("Tag")


class Progress(Generic[Tag]):
    """What a study or a suite keeps on disk. The public methods stand in the order of their use.

    Args:
        command: the command line, for the record and the report.
        arguments: whatever decides the results. A resumed command must have the same.
        digests: a hash of each agent's own files. A resumed command runs an agent again if its
            hash has changed.
        parts: each part's agent, if it has one, and a label that no other part of that agent has.
        outputs: the names of the files that `saving` will add. They are checked before the work
            begins, and a file that is not named here is checked only when it is saved.
    """

    layout = RESULTS
    subfolders = ()
    folder: OutputFolder
    kind: str
    version: int
    noun: str  # what messages call the work

    def __init__(
        self,
        command: str,
        arguments: Mapping[str, Any],
        digests: Mapping[str, str],
        parts: Mapping[Tag, tuple[str | None, str]],
        outputs: Collection[str],
    ) -> None:
        self.outputs = outputs
        self.record: dict[str, Any] = {
            "status": "running",
            "command": command,
            "arguments": dict(arguments),
            "digests": dict(digests),
            "versions": versions(),
            "failures": {},
        }
        self._index = {name: index for index, name in enumerate(digests)}
        self.files = {
            tag: f"parts/{'exact' if agent is None else self._index[agent]}-{label}.safetensors"
            for tag, (agent, label) in parts.items()
        }
        """The name of each part's file."""
        self.complete = False
        """Whether the folder already held the finished work when it was opened."""
        self.changed: list[str] = []
        """The agents whose finished parts are dropped, because their files have changed."""
        self._stale: list[str] = []
        self._saved: set[str] = set()

    @classmethod
    def agents_in(cls, folder: Path) -> list[str]:
        """The methods of the work that resuming a folder would go on with, if it holds any."""
        replacement = replacement_for(OutputFolder(folder, RESULTS)).path
        for path in (replacement / RECORD, current(folder, RECORD, RESULTS)):
            if has_format(path, cls.kind):
                record = read_record(path, cls.kind, cls.version)
                return list(record.get("arguments", {}).get("agents", ()))
        return []

    def check_same(self, folder: OutputFolder) -> None:
        """Refuse to resume the work in a folder unless it has these settings and this data."""
        path = folder.path
        if not (folder.has_record and has_format(path / RECORD, self.kind)):
            raise InputError(
                f"cannot resume {path}: it holds no {self.noun}; check {argument('out')}"
            )
        stored = read_record(path / RECORD, self.kind, self.version)
        self._check_settings(path, stored)
        if (changed := self._changed_since(stored)) and self._is_complete(stored):
            raise InputError(
                f"cannot resume {path}: the {self.noun} is complete, and the agent {changed[0]!r} "
                f"has changed since; use {argument('overwrite', True)}, or choose another "
                f"{argument('out')}"
            )

    def open(self, folder: OutputFolder) -> None:
        """Begin in a folder or, if it has a record, prepare to go on from that."""
        self.folder, resuming = folder, folder.has_record
        if resuming:
            self.check_same(folder)
            stored = read_record(folder.path / RECORD, self.kind, self.version)
            self.complete = self._is_complete(stored)
            stale = {name: self._parts_of(name) for name in self._changed_since(stored)}
            self.changed = [name for name, parts in stale.items() if parts]
            self._stale = [part for parts in stale.values() for part in parts]
            if not self.complete and self._is_from_another_release(stored) and self._parts():
                self._stale = self._parts()
                message = f"another release of ossa-gym began the {self.noun} in {folder.path}"
                warnings.warn(f"{message}, so its finished parts are run again", stacklevel=1)
        if not self.complete:
            folder.reserve([RECORD, *self.outputs, *self.files.values()])
        if not resuming:
            self._write_record()

    def go_on(self) -> dict[Tag, Arrays]:
        """Mark the work as running, and return the parts that are finished already."""
        # An agent's old parts must be gone before the record gives it its new digest.
        self.folder.remove(self._stale)
        self._write_record()
        finished = {}
        for tag, name in self.files.items():
            if self.folder.inventory.is_ours(name):
                with suppress(safetensors.SafetensorError):  # A damaged part is run again.
                    finished[tag] = safetensors.numpy.load((self.folder.path / name).read_bytes())
        return finished

    def save_part(self, tag: Tag, arrays: Arrays) -> None:
        """Keep a finished part."""
        self.folder.keep_working_file(self.files[tag], safetensors.numpy.save(arrays))

    @contextmanager
    def saving(self) -> Iterator[Path]:
        """Give an empty folder for tables, figures or pages. Every file written there is kept."""
        with self.folder.adding() as drafts:
            yield drafts
            self._saved.update(files_under(drafts))

    def finish(
        self, failures: Mapping[str, str], notes: list[str], agents: Collection[str]
    ) -> None:
        """Close the record, with the message of each method that failed.

        `agents` are those methods' agents. The parts of all others stay, for a resumed run.
        """
        for name in agents:
            self.folder.remove(self._parts_of(name))
        # What an earlier try wrote and this one has not replaced would tell of other results.
        earlier = self.folder.inventory.files().keys() - self._saved - {RECORD}
        self.folder.remove(name for name in earlier if not name.startswith("parts/"))
        status = "failed" if failures else "complete"
        self.record |= {"status": status, "failures": dict(failures), "notes": notes}
        self._write_record()
        if not failures:
            self.folder.remove(self._parts())
            self._write_record()

    def _check_settings(self, path: Path, stored: Mapping[str, Any]) -> None:
        check_same(path, stored.get("arguments", {}), self.record["arguments"])

    def _is_complete(self, stored: Mapping[str, Any]) -> bool:
        return bool(stored.get("status") == "complete")

    def _is_from_another_release(self, stored: Mapping[str, Any]) -> bool:
        """Its parts may lack a column, or hold a result that has been corrected since."""
        began_with = stored.get("versions", {}).get("ossa-gym"), stored["format_version"]
        return bool(began_with != (self.record["versions"].get("ossa-gym"), self.version))

    def _changed_since(self, stored: Mapping[str, Any]) -> list[str]:
        before = stored.get("digests", {})
        return [name for name, now in self.record["digests"].items() if before.get(name) != now]

    def _parts(self) -> list[str]:
        return fnmatch.filter(self.folder.inventory.files(), "parts/*")

    def _parts_of(self, agent: str) -> list[str]:
        return fnmatch.filter(self._parts(), f"parts/{self._index[agent]}-*")

    def _write_record(self) -> None:
        self.folder.write_record(self.kind, self.version, self.record)
