"""Writing files whole, and records: the JSON files that describe stored folders."""

import json
import os
import platform
import secrets
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from ossa_gym.errors import InputError

_PACKAGES = (
    "ossa-gym", "gymnasium", "numba", "numpy", "pandas", "scipy", "stable-baselines3", "torch",
)  # fmt: skip


def write_whole(path: Path, content: bytes | str) -> None:
    """Replace a file in one move, so that a kill leaves either the old content or the new."""
    # The draft gets a name of its own, so that it cannot land on any existing file.
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.draft")
    file = draft.open("xb")
    try:
        with file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def record_text(kind: str, version: int, record: Mapping[str, Any]) -> str:
    """A record as JSON, headed by the name of its format and that format's version."""
    head = {"format": f"ossa-gym {kind}", "format_version": version}
    return json.dumps(head | dict(record), indent=2, allow_nan=False) + "\n"


def write_record(path: Path, kind: str, version: int, record: Mapping[str, Any]) -> None:
    """Write a record to a file."""
    write_whole(path, record_text(kind, version, record))


def has_format(path: Path, kind: str) -> bool:
    """Whether a file is a record of this kind, in any version."""
    try:
        record = json.loads(path.read_bytes()) if path.is_file() else None
    except ValueError:
        return False
    return isinstance(record, dict) and record.get("format") == f"ossa-gym {kind}"


def read_record(path: Path, kind: str, version: int) -> dict[str, Any]:
    """Read a record, and refuse it if it is of another kind or newer than `version`."""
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
    found = {package: _release_of(package) for package in _PACKAGES}
    installed = {package: release for package, release in found.items() if release}
    return {"python": platform.python_version(), **installed}


@cache
def _release_of(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
