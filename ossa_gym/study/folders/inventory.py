"""Which files in a folder were written by a run of ours.

A run's record, such as run.json, lists its files with their checksums. A file written since the
record was last saved is listed in a journal, which gets its line before the file appears. A file
is ours if its name is listed and its content still has the listed checksum.
"""

import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from ossa_gym.files import has_format, read_record

WORKSPACE = ".ossa-gym"
ANY_CONTENT = "any"
"""Stands for the checksum of a working file, which is ours to replace even if it is damaged."""

Listing = dict[str, str]
"""From a file's name within the folder, with / between its parts, to its checksum."""


@dataclass(frozen=True)
class Layout:
    """What one kind of output folder looks like.

    Args:
        command: the command that writes it. Each command leaves the other's files alone.
        record: the name of the JSON file that describes the run.
        listing: returns the files that the records in a folder list.
        resumable: whether the command can go on with a run that was stopped.
    """

    command: str
    record: str
    listing: Callable[[Path], Listing]
    resumable: bool = True

    def workspace(self, folder: Path) -> Path:
        """The hidden folder for the journal, for drafts, and for a run that will replace this."""
        return folder / WORKSPACE / self.command


class Inventory:
    """The files that runs of one command have written in a folder."""

    def __init__(self, folder: Path, layout: Layout) -> None:
        self.folder, self.journal = folder, layout.workspace(folder) / "journal"
        self._listed: defaultdict[str, set[str]] = defaultdict(set)
        for name, entry in [*layout.listing(folder).items(), *self._read_journal()]:
            if _stays_inside(name):
                self._listed[name].add(entry)

    def files(self) -> Listing:
        """Our files that are there and unchanged."""
        return {name: entry for name in sorted(self._listed) if (entry := self._match(name))}

    def is_ours(self, name: str) -> bool:
        """Whether the file of this name is there, and is as a run of ours left it."""
        return self._match(name) is not None

    def is_listed(self, name: str) -> bool:
        """Whether a run of ours has written a file of this name, whatever has become of it."""
        return name in self._listed

    def note(self, files: Listing) -> None:
        """Add files to the journal. Call this before they are written."""
        entries = [(name, self._entry(name, checksum)) for name, checksum in files.items()]
        self.journal.parent.mkdir(parents=True, exist_ok=True)
        with self.journal.open("a", encoding="ascii") as journal:
            # The line break comes first, so a line that a kill cut short spoils no later one.
            journal.writelines(f"\n{json.dumps(entry)}" for entry in entries)
            journal.flush()
            os.fsync(journal.fileno())
        for name, entry in entries:
            self._listed[name].add(entry)

    def _match(self, name: str) -> str | None:
        path, listed = self.folder / name, self._listed.get(name)
        if not listed or not is_plain_file(path):
            return None
        if (entry := self._entry(name, ANY_CONTENT)) in listed:
            return entry
        return entry if (entry := self._entry(name, checksum_of(path))) in listed else None

    def _entry(self, name: str, checksum: str) -> str:
        """A checksum, followed by the real place of the file if a link leads there.

        Someone who moves seed-0 elsewhere and leaves a link to it means to keep it. So a file
        behind a link is ours only if we wrote it through that link.
        """
        checksum, parents = checksum.partition(" in ")[0], PurePosixPath(name).parents[:-1]
        if any((self.folder / parent).is_symlink() for parent in parents):
            return f"{checksum} in {(self.folder / parents[0]).resolve()}"
        return checksum

    def _read_journal(self) -> Iterable[tuple[str, str]]:
        if self.journal.is_file():
            for line in self.journal.read_bytes().splitlines():
                with suppress(ValueError, TypeError):
                    name, entry = json.loads(line)
                    yield str(name), str(entry)


def listed_in(
    record: Path,
    kind: str,
    version: int,
    recognise: Callable[[Path, dict[str, Any]], Iterable[str]],
) -> Listing:
    """A record and the files that it lists, or nothing if it is not a record of ours.

    Release 0.1 wrote no list. For its records, `recognise` names the files.
    """
    if record.is_symlink() or not has_format(record, kind):
        return {}
    folder, content = record.parent, read_record(record, kind, version)
    if not isinstance(files := content.get("files"), dict):
        files = {}
        # A record that has been edited out of shape vouches for no further file.
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            for name in recognise(folder, content):
                files[name] = checksum_of(folder / name)
    return {name: str(entry) for name, entry in files.items()} | {record.name: checksum_of(record)}


def within(subfolder: str, files: Listing) -> Listing:
    """A subfolder's files, named from the folder above it."""
    return {f"{subfolder}/{name}": entry for name, entry in files.items()}


def checksum_of(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_plain_file(path: Path) -> bool:
    """Whether a path is a file and not a link to one. We write no links."""
    return path.is_file() and not path.is_symlink()


def _stays_inside(name: str) -> bool:
    path = Path(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts
