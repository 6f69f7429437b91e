"""Writing files whole, and the versioned JSON that describes a stored folder."""

import json
import os
import platform
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from ossa_gym.errors import InputError

_PACKAGES = (
    "ossa-gym", "gymnasium", "numba", "numpy", "pandas", "scipy", "stable-baselines3", "torch",
)  # fmt: skip


def write_whole(path: Path, content: bytes | str) -> None:
    """Replace a file in one move, so that a kill leaves the old content or the new."""
    draft = path.with_name(f".{path.name}.draft")
    with draft.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def write_record(path: Path, kind: str, version: int, record: Mapping[str, Any]) -> None:
    """Write JSON that names its format and that format's version."""
    head = {"format": f"ossa-gym {kind}", "format_version": version}
    write_whole(path, json.dumps(head | dict(record), indent=2, allow_nan=False) + "\n")


def read_record(path: Path, kind: str, version: int) -> dict[str, Any]:
    """Read what `write_record` wrote, in a format up to `version`."""
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"cannot read {path} ({error.strerror}); name a folder that holds ossa-gym {kind}"
        ) from error
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}); restore it, or make it again") from error
    if not isinstance(record, dict) or record.get("format") != f"ossa-gym {kind}":
        raise InputError(f"{path} does not describe ossa-gym {kind}; name another folder")
    if record.get("format_version") not in range(1, version + 1):
        raise InputError(
            f"{path} has format version {record.get('format_version')!r}, and this release reads "
            f"up to version {version}; upgrade ossa-gym"
        )
    return record


def versions() -> dict[str, str]:
    """The installed releases of Python and of the packages that results depend on."""
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found


def claim(folder: Path, outputs: Iterable[str], overwrite: bool) -> None:
    """Make a folder ready for a new run, whose files will match the patterns in `outputs`.

    With `overwrite`, files that match are deleted. Other files are never touched.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file; name a folder")
    taken = sorted({path for pattern in outputs for path in folder.glob(pattern)}, reverse=True)
    if taken and not overwrite:
        raise InputError(
            f"{folder} already holds {taken[0].relative_to(folder)} of another run; choose "
            "another --out, or add --resume to go on with that run or --overwrite to replace it"
        )
    for path in taken:
        path.unlink()
    folder.mkdir(parents=True, exist_ok=True)


def check_same(folder: Path, stored: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    """Refuse to resume a run whose settings differ from the stored ones."""
    for key, value in json.loads(json.dumps(given)).items():
        if stored.get(key) != value:
            raise InputError(
                f"cannot resume {folder}: {key} was {stored.get(key)} and is now {value}; "
                "repeat the first command with --resume, or choose another --out"
            )
