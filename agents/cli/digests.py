"""The files that a command reads, and their digests, by which a resumed run notices a change.

A digest is a short hash of the files behind one agent or scenario: its saved policy or its code,
and the files and folders that its options name.
"""

import argparse
import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from agents import catalog
from agents.learning.saved import RECORD
from ossa_gym import specs
from ossa_gym.model.agent import Agent
from ossa_gym.own_code import modules_inside, reachable
from ossa_gym.scenarios.saved import names_a_file
from ossa_gym.study.folders.released import policy_files

# An option may name a whole data set. Past this many bytes, sizes and times stand for contents.
_BYTES_READ = 1 << 30


def agent_digest(spec: str, agent: Agent, written: Iterable[Path] = ()) -> str:
    """The digest of an agent that has just been made from a spec.

    `written` are the paths that the present command writes. They are left out of a folder that an
    option names, or else the run itself would change the digest.
    """
    name, options, path = _locate(spec)
    # A policy's record holds the checksum of its weights, so it stands for both.
    own = specs.source_files(name) if path is None else [path / RECORD if path.is_dir() else path]
    own += sorted(set(reachable(modules_inside(agent)).values()) - set(own))
    return _digest(own, options, {path.resolve() for path in written})


def scenario_digest(spec: str | None, written: Iterable[Path] = ()) -> str:
    """The digest of a scenario that has been made. It is the same for all built-in ones."""
    name, options = specs.parse(spec or "")
    own = specs.source_files(name)
    return _digest(own, options if own else {}, {path.resolve() for path in written})


def inputs_of(arguments: argparse.Namespace) -> list[Path]:
    """Every file and folder that the command line names, apart from the output folder.

    It takes any argument that is the name of a file, so a further option needs no mention here.
    """
    found: list[Path] = []
    for key, given in vars(arguments).items():
        for value in given if isinstance(given, list) else [given]:
            if key in ("agent", "agents") and value is not None:
                _, options, path = _locate(value)
                found += _paths_in(options.values())
                if path is not None:
                    policy = [path / name for name in policy_files(path, {})]
                    found += policy if path.is_dir() else [path]
            elif key == "scenario" and value is not None and not names_a_file(value):
                name, options = specs.parse(value)
                found += _paths_in(options.values()) if specs.source_files(name) else []
            elif key != "out" and isinstance(value, str | Path):
                found += filter(Path.is_file, _paths_in([value]))
    return found


def _locate(spec: str) -> tuple[str, dict[str, Any], Path | None]:
    """Like `catalog.locate`, but without the options that are known to name no file."""
    name, options, path = catalog.locate(spec)
    options.pop("ledger", None)
    return name, {} if name in catalog.NAMES else options, path


def _digest(own: list[Path], options: Mapping[str, Any], written: set[Path]) -> str:
    # An option may name a module too, or a function in one, as in wrap=my_wrappers:stacked.
    modules = [str(value).partition(":")[0] for value in options.values()]
    named = reachable(name for name in modules if all(map(str.isidentifier, name.split("."))))
    files = [(b"", file) for file in [*own, *sorted(set(named.values()) - set(own))]]
    for path in _paths_in(options.values()):
        inside = _files_in(path, written) if path.is_dir() else [path]
        files += [(os.fsencode(file.relative_to(path)), file) for file in inside]
    digest, unread = hashlib.sha256(), _BYTES_READ
    for label, file in files:
        digest.update(label)
        # A file that we cannot read is one that the agent cannot read either.
        with suppress(OSError):
            status = file.stat()
            if status.st_size > unread:
                digest.update(f"{status.st_size} {status.st_mtime_ns}".encode())
                continue
            unread -= status.st_size
            with file.open("rb") as stream:
                while chunk := stream.read(1 << 20):
                    digest.update(chunk)
    return digest.hexdigest()[:16]


def _paths_in(values: Iterable[Any]) -> Iterator[Path]:
    """The files and folders that these values name. SB3 lets a name leave out its .zip."""
    for value in (value for value in values if isinstance(value, str | Path)):
        text = os.path.expanduser(value)  # noqa: PTH111
        # Unlike Path, os.path has no quarrel with text that could not be a name at all.
        names = (text, f"{text}.zip")
        yield from (Path(n) for n in names if os.path.isfile(n) or os.path.isdir(n))  # noqa: PTH112, PTH113


def _files_in(folder: Path, written: set[Path]) -> Iterator[Path]:
    """The files below a folder in a fixed order, without hidden ones and Python's caches."""
    visited = set()
    for root, folders, names in os.walk(folder, followlinks=True):
        real = Path(root).resolve()
        visited.add(real)
        folders[:] = [
            name
            for name in sorted(folders)
            if not name.startswith(".")
            and name != "__pycache__"
            and (real / name).resolve() not in written | visited
        ]
        for name in sorted(names):
            if not name.startswith(".") and real / name not in written and (real / name).is_file():
                yield Path(root, name)
