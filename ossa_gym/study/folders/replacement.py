"""Replacing the run in a folder, so that there is a whole run in it at every moment.

The new run is written in a hidden subfolder, `new`. When it has finished, that is renamed to
`incoming`, and from this one step on the new run counts. Its files then move to their places.
If a kill interrupts the moves, the next command in the folder completes them.
"""

import shutil
from pathlib import Path

from ossa_gym.study.folders.inventory import Inventory, Layout
from ossa_gym.study.folders.output import OutputFolder, files_under


def replacement_for(old: OutputFolder) -> OutputFolder:
    """The hidden folder for a run that will replace the one in `old`."""
    return OutputFolder(old.workspace / "new", old.layout, old.inputs, replaces=old)


def discard(new: OutputFolder) -> None:
    """Delete an unfinished replacement."""
    if new.path.exists():
        new.spare_inputs(files_under(new.path))
        shutil.rmtree(new.path)


def put_in_place(new: OutputFolder) -> Path:
    """Let a finished run replace the old one, if there is one. Return the folder that holds it."""
    if (old := new.replaces) is None:
        return new.path
    old.inventory = Inventory(old.path, old.layout)
    old.check_arrivals(new.path)
    # The old records are about to be replaced, so the journal must remember their files.
    old.inventory.note(old.inventory.files())
    new.path.rename(old.workspace / "incoming")
    try:
        complete_moves(old)
    except KeyboardInterrupt:
        complete_moves(old)
        raise
    return old.path


def complete_moves(folder: OutputFolder) -> None:
    """Move in the files of a finished replacement, if there is one, and delete the old run's."""
    incoming = folder.workspace / "incoming"
    if not incoming.is_dir():
        return
    folder.move_in(incoming)
    written = folder.inventory.files()
    for subfolder in {Path(name).parent for name in written} - {Path()}:
        # A study inside a reproduction has its own journal, which spoke of the old run.
        if (workspace := folder.layout.workspace(folder.path / subfolder)).is_dir():
            shutil.rmtree(workspace)
            OutputFolder(folder.path / subfolder, folder.layout).tidy()
    folder.remove(written.keys() - folder.layout.listing(folder.path).keys())
    folder.inventory.journal.unlink()
    shutil.rmtree(incoming)
    folder.inventory = Inventory(folder.path, folder.layout)


def current(folder: Path, name: str, layout: Layout) -> Path:
    """The file to read under this name, which may not have finished its move to the folder."""
    inner = folder.resolve()
    waiting = (
        layout.workspace(folder) / "incoming" / name,
        layout.workspace(inner.parent) / "incoming" / inner.name / name,
    )
    return next((path for path in waiting if path.is_file()), folder / name)
