"""An output folder, in which a run can replace or delete only files that a run of ours wrote."""

import errno
import hashlib
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ossa_gym.errors import InputError, argument
from ossa_gym.files import record_text, write_whole
from ossa_gym.study.folders.inventory import (
    ANY_CONTENT,
    WORKSPACE,
    Inventory,
    Layout,
    Listing,
    checksum_of,
    is_plain_file,
)
from ossa_gym.study.folders.lock import remove_if_empty

_NAMES_SHOWN = 5


class OutputFolder:
    """The only way in which the commands change files. Hold the folder's lock while you use it.

    Args:
        inputs: the files that the present command reads. They are never replaced or deleted.
        replaces: the folder whose run this one will replace once it has finished, if any.
    """

    def __init__(
        self,
        path: Path,
        layout: Layout,
        inputs: Collection[Path] = (),
        replaces: "OutputFolder | None" = None,
    ) -> None:
        self.path, self.layout, self.inputs, self.replaces = path, layout, inputs, replaces
        self.workspace = layout.workspace(path)
        self.inventory = Inventory(path, layout)

    @property
    def has_record(self) -> bool:
        """Whether the folder holds the record of a run of ours."""
        return self.inventory.is_ours(self.layout.record)

    def reserve(self, names: Collection[str]) -> None:
        """Refuse now, before any work is done, if files of these names could not be written."""
        if self.replaces is not None:
            self.replaces.reserve(names)
        self._check_free(names)

    def check_arrivals(self, source: Path) -> Listing:
        """The files to take from another folder. Refuse if something here is in their way."""
        files = {name: checksum_of(source / name) for name in files_under(source)}
        # Someone else's file that equals ours can stay where it is.
        files = {name: value for name, value in files.items() if not self._has_twin(name, value)}
        self._check_free(files)
        return files

    def spare_inputs(self, names: Iterable[str]) -> None:
        """Refuse if one of these files is an input of the present command."""
        inputs = [path for path in self.inputs if path.is_file()]
        for path in (self.path / name for name in names):
            if path.is_file() and any(map(path.samefile, inputs)):
                raise InputError(
                    f"{path} is an input of this command, and the run would replace it; use a "
                    f"copy from outside {self.path}, or choose another {argument('out')}"
                )

    @contextmanager
    def adding(self, subfolder: str = "") -> Iterator[Path]:
        """Give an empty folder for drafts. Whatever is written there moves in at the end.

        If the block raises, or if any draft would replace a file that is not ours, none moves.
        """
        drafts = self.workspace / "drafts"
        shutil.rmtree(drafts, ignore_errors=True)
        (drafts / subfolder).mkdir(parents=True)
        try:
            yield drafts / subfolder
            self.move_in(drafts)
        finally:
            shutil.rmtree(drafts, ignore_errors=True)

    def move_in(self, source: Path) -> None:
        """Move all files from another folder to this one."""
        files = self.check_arrivals(source)
        self.inventory.note(files)
        # A record names other files, so it follows them. The outermost one comes last of all.
        for name in sorted(files, key=lambda name: (name.endswith(".json"), -name.count("/"))):
            _move(source / name, self.path / name)

    def keep_working_file(self, name: str, content: bytes) -> None:
        """Write a file that only a resumed run reads, such as a checkpoint."""
        self._write(name, content, ANY_CONTENT)

    def write_record(self, kind: str, version: int, record: Mapping[str, Any]) -> None:
        """Write the run's record, with the list of its files."""
        name = self.layout.record
        files = {
            file: entry
            for file, entry in self.inventory.files().items()
            # This leaves out the record itself, and any subfolder that has a record of its own.
            if file != name and not (self.path / file.partition("/")[0] / name).exists()
        }
        content = record_text(kind, version, {**record, "files": files}).encode()
        self._write(name, content, hashlib.sha256(content).hexdigest())
        self.inventory.journal.unlink()
        self.tidy()
        self.inventory = Inventory(self.path, self.layout)

    def remove(self, names: Iterable[str]) -> None:
        """Delete those of these files that are ours, and any subfolder that this empties."""
        ours = [name for name in names if self.inventory.is_ours(name)]
        self.spare_inputs(ours)
        for name in ours:
            (self.path / name).unlink()
            for parent in Path(name).parents[:-1]:
                remove_if_empty(self.path / parent)

    def tidy(self) -> None:
        """Remove drafts, and the hidden folder if nothing in it is needed."""
        shutil.rmtree(self.workspace / "drafts", ignore_errors=True)
        remove_if_empty(self.workspace)
        remove_if_empty(self.workspace.parent)

    def _write(self, name: str, content: bytes, checksum: str) -> None:
        self._check_free([name])
        self.inventory.note({name: checksum})
        draft = self.workspace / "drafts" / "draft"
        draft.parent.mkdir(exist_ok=True)
        write_whole(draft, content)
        _move(draft, self.path / name)

    def _check_free(self, names: Collection[str]) -> None:
        self.spare_inputs(names)
        in_the_way = sorted({found for name in names if (found := self._obstacle(name))})
        if not in_the_way:
            return
        shown = ", ".join(in_the_way[:_NAMES_SHOWN])
        if (more := len(in_the_way) - _NAMES_SHOWN) > 0:
            shown += f" and {more} more"
        it = "it" if len(in_the_way) == 1 else "them"
        if all(map(self.inventory.is_listed, in_the_way)):
            origin = f"which changed after a run wrote {it}"
        else:
            origin = "which no run of this command is known to have written"
        raise InputError(
            f"{self.path} already holds {shown}, {origin}. This run would replace {it}, so move "
            f"{it} away, or choose another {argument('out')}"
        )

    def _obstacle(self, name: str) -> str | None:
        """What stands in the way of a file: one that is not ours, or a file where a folder goes."""
        for parent in Path(name).parents[:-1]:
            if os.path.lexists(self.path / parent) and not (self.path / parent).is_dir():
                return parent.as_posix()
        taken = os.path.lexists(self.path / name) and not self.inventory.is_ours(name)
        return name if taken else None

    def _has_twin(self, name: str, checksum: str) -> bool:
        path = self.path / name
        foreign = is_plain_file(path) and not self.inventory.is_ours(name)
        return foreign and checksum_of(path) == checksum


def files_under(folder: Path) -> list[str]:
    """The names of all files in a folder and its subfolders, apart from our hidden ones."""
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(
        path.as_posix()
        for path in paths
        if not any(part.startswith(WORKSPACE) for part in path.parts)
    )


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # The target's folder is a link to another disk.
        write_whole(target, source.read_bytes())
        source.unlink()
