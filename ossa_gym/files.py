"""Writing files whole, and the versioned JSON that describes a stored folder."""

import json
import os
import platform
from collections.abc import Mapping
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
