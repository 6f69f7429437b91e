"""The lock that keeps two commands out of one folder."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from ossa_gym.errors import InputError, argument

LOCK = ".ossa-gym.lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make a folder if need be, and hold its lock. Refuse at once if another command holds it.

    The lock is the operating system's, so it ends with the process. A kill leaves the empty lock
    file behind, but that file stops nobody. If the folder was made here and is still empty at the
    end, it is removed again.
    """
    if os.path.lexists(folder) and not folder.is_dir():
        what = "a file" if folder.exists() else "a link that leads nowhere"
        raise InputError(
            f"{folder} is {what}; move it, or name another folder in {argument('out')}"
        )
    with ExitStack() as cleanup:
        for path in reversed([folder, *folder.parents]):
            if not path.exists():
                cleanup.callback(remove_if_empty, path)
        folder.mkdir(parents=True, exist_ok=True)
        if (lock := _acquire(folder)) is not None:
            cleanup.callback(_release, lock)
        yield


def check_unlocked(folder: Path) -> None:
    """Refuse a folder that another command is using, without making or keeping anything."""
    if (folder / LOCK).exists():
        with locked(folder):
            pass


def remove_if_empty(folder: Path) -> None:
    """Remove a folder unless it holds something."""
    with suppress(OSError):
        folder.rmdir()


def _acquire(folder: Path) -> filelock.BaseFileLock | None:
    """Return the lock, or None where the file system cannot give one."""
    # filelock's other kind of lock is a marker file, which would outlast a killed command.
    lock = filelock.FileLock(folder / LOCK, fallback_to_soft=False)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout as error:
        raise InputError(
            f"{folder} is in use by another command; wait until that one has ended, or choose "
            f"another {argument('out')}"
        ) from error
    except (OSError, NotImplementedError) as error:
        if not os.access(folder, os.W_OK):
            return None  # Nothing can be written here, but a finished run can still be shown.
        if isinstance(error, PermissionError):
            raise InputError(
                f"{folder} may be in use by another user's command; if it is not, delete "
                f"{folder / LOCK}"
            ) from error
        # Some network file systems have no locks, and that is no reason to refuse the work.
        message = f"{folder} cannot be locked ({error}), so take care to run one command in it"
        warnings.warn(message, stacklevel=2)
        with suppress(OSError):
            (folder / LOCK).unlink()
        return None
    return lock


def _release(lock: filelock.BaseFileLock) -> None:
    # The file goes first, since after the release it may be another command's lock. Windows
    # cannot delete an open file, and there filelock deletes it.
    with suppress(OSError):
        Path(lock.lock_file).unlink()
    lock.release()
