"""Taking a folder for a run: afresh, to resume the run in it, or to replace that run."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

from ossa_gym.errors import InputError, argument
from ossa_gym.study.folders.inventory import Inventory, Layout
from ossa_gym.study.folders.lock import LOCK, check_unlocked, locked, remove_if_empty
from ossa_gym.study.folders.output import OutputFolder, files_under
from ossa_gym.study.folders.replacement import complete_moves, discard, replacement_for


class Work(Protocol):
    """A study, a reproduction or a training, as its folder sees it."""

    @property
    def layout(self) -> Layout:
        """The kind of folder that it writes."""

    @property
    def subfolders(self) -> Collection[str]:
        """The subfolders that it writes and that another command could be given, like seed-0."""

    def check_same(self, folder: OutputFolder) -> None:
        """Raise an InputError unless the run in the folder is this work, and can be resumed."""


@dataclass(frozen=True)
class Request:
    """What the user asked for.

    Args:
        path: the output folder.
        mode: what to do if it holds a run already.
        inputs: the files and folders that the command reads.
        tell: shows the user a message.
    """

    path: Path
    mode: Literal["fresh", "resume", "overwrite"] = "fresh"
    inputs: Collection[Path] = ()
    tell: Callable[[str], None] = print


@contextmanager
def claim(request: Request, work: Work) -> Iterator[OutputFolder]:
    """Lock the folder, and give the place where the work is to be written.

    That is the folder itself, unless an older run must be kept until this one has finished. Call
    `put_in_place` once it has. If the place has a record, the work goes on from that record.
    """
    path = request.path
    with ExitStack() as cleanup:
        cleanup.enter_context(locked(path))
        written = Inventory(path, work.layout).files()
        inner = {name.partition("/")[0] for name in written if name.endswith(".json")}
        inner = {name for name in inner if (path / name).is_dir()} | set(work.subfolders)
        for name in sorted(inner):
            if any(file.startswith(f"{name}/") for file in written):
                cleanup.callback(remove_if_empty, path / name)
            cleanup.enter_context(locked(path / name))
        if request.mode == "overwrite":
            _clear_dead_locks(path)
        home = OutputFolder(path, work.layout, request.inputs)
        cleanup.callback(home.tidy)
        complete_moves(home)
        folder = _place(request, work, home)
        cleanup.callback(folder.tidy)
        is_new = not folder.inventory.files()
        try:
            yield folder
        except InputError:
            if is_new:
                _forget_if_empty(folder)
            raise


def _clear_dead_locks(folder: Path) -> None:
    """Remove the subfolders that a killed command had locked and not yet written to."""
    for lock in folder.glob(f"*/{LOCK}"):
        with suppress(InputError):
            check_unlocked(lock.parent)
            remove_if_empty(lock.parent)


def _place(request: Request, work: Work, home: OutputFolder) -> OutputFolder:
    written, new = list(home.inventory.files()), replacement_for(home)
    if request.mode == "resume" and new.has_record:
        return _one_to_resume(request, work, home, new)
    if request.mode == "resume" and written:
        work.check_same(home)
        return home
    if request.mode != "overwrite" and (written or new.has_record):
        shown = work.layout.record if home.has_record or not written else written[0]
        go_on = f"{argument('resume', True)} to go on with that run or "
        raise InputError(
            f"{home.path} already holds {shown} of another run; choose another "
            f"{argument('out')}, or add {go_on if work.layout.resumable else ''}"
            f"{argument('overwrite', True)} to replace it"
        )
    _spare_input_folders(home, written)
    home.spare_inputs(written)
    discard(new)
    if set(written) <= {work.layout.record}:
        home.remove(written)  # That run got nowhere, so there is nothing to keep.
        return home
    return replacement_for(home)


def _one_to_resume(
    request: Request, work: Work, home: OutputFolder, new: OutputFolder
) -> OutputFolder:
    """Choose between an unfinished replacement and the run that it was to replace."""
    try:
        work.check_same(new)
    except InputError as mismatch:
        try:
            work.check_same(home)
        except InputError:
            raise mismatch from None
        request.tell(
            f"Going on with the earlier run in {home.path}. The unfinished run that was to "
            f"replace it has other settings, and stays in {new.path}."
        )
        return home
    written = list(home.inventory.files())
    _spare_input_folders(home, written)
    home.spare_inputs(written)
    request.tell(
        f"Going on with the unfinished {argument('overwrite', True)} of {home.path}. The earlier "
        "run stays there until this one has finished."
    )
    return new


def _spare_input_folders(home: OutputFolder, written: Collection[str]) -> None:
    """Refuse to replace files in a folder that an option names, since any of them may be read."""
    for given in home.inputs:
        if given.is_dir() and given.resolve().is_relative_to(home.path.resolve()):
            for path in (home.path / name for name in written):
                if path.resolve().is_relative_to(given.resolve()):
                    raise InputError(
                        f"the folder {given} is an input of this command, and the run would "
                        f"replace {path}; choose another {argument('out')}"
                    )


def _forget_if_empty(folder: OutputFolder) -> None:
    """Remove a run that was refused before it had any result, so that it blocks no other."""
    folder.inventory = Inventory(folder.path, folder.layout)
    written = files_under(folder.path) if folder.replaces else list(folder.inventory.files())
    if all(Path(name).name == folder.layout.record for name in written):
        if folder.replaces:
            discard(folder)
        else:
            folder.remove(written)
