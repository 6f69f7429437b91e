"""Telling the user's code from other code, and finding the user's files behind a module.

The files are found by reading import statements, not by watching what Python loads. So the answer
does not depend on who imported a helper first, or on whether a function has imported it yet.
"""

import ast
import importlib.util
import os
import pickle
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import BinaryIO

_LIBRARIES = {"gymnasium", "numba", "numpy", "pandas", "sb3_contrib", "stable_baselines3", "torch"}
_KNOWN = sys.stdlib_module_names | {"agents", "ossa_gym"} | _LIBRARIES
_INSTALLED = re.compile("(site|dist)-packages")
_IMPORT_CALLS = {"import_module", "__import__"}


def is_users(module: str | None) -> bool:
    """Whether a module is neither Python's, nor ours, nor of a library that we build on.

    We know what those do. Any other code may do anything, wherever it is installed.
    """
    return str(module).partition(".")[0] not in _KNOWN


def is_own(name: str, file: str | Path | None = None) -> bool:
    """Whether a module is the user's and is not installed. By default it is the loaded one."""
    file = str(file or getattr(sys.modules.get(name), "__file__", None))
    return is_users(name) and file.endswith(".py") and not _INSTALLED.search(file)


def in_other_package(value: object, module: str | None) -> bool:
    """Whether a value is a module, class or function of an installed package other than this."""
    if not isinstance(value, ModuleType | type | FunctionType):
        return False
    package = _module_of(value).partition(".")[0]
    folders = getattr(sys.modules.get(package), "__path__", None)
    return package != str(module).partition(".")[0] and bool(_INSTALLED.search(str(folders)))


def reachable(names: Iterable[str], package: str | None = None) -> dict[str, Path]:
    """The user's modules among `names`, and all of theirs that these import, each with its file.

    The modules of `package` count as the user's even if it is installed.
    """
    found: dict[str, Path] = {}
    seen: set[str] = set()
    waiting: list[tuple[str, Path | None]] = [(name, None) for name in names]
    while waiting:
        name, file = waiting.pop()
        if not name or name in seen:
            continue
        seen.add(name)
        waiting.append((name.rpartition(".")[0], None))
        file = file or _file_of(name)
        if file and file.is_file() and (is_own(name, file) or name.partition(".")[0] == package):
            found[name] = file
            waiting += [(other, None) for other in _imports_in(name, file)]
            waiting += _modules_in_use(name)
    return found


def modules_inside(thing: object) -> set[str]:
    """The modules of the classes and functions that an object holds, at any depth.

    A loaded SB3 model, for one, may hold a network whose class is the user's.
    """
    with Path(os.devnull).open("wb") as nowhere:
        walker = _ModuleCollector(nowhere)
        with suppress(Exception):  # What pickle cannot enter ends the search early.
            walker.dump(thing)
    return walker.found


class _ModuleCollector(pickle.Pickler):
    """Uses pickle's way through an object, and notes the module of each class and function."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self.found: set[str] = set()

    def persistent_id(self, obj: object) -> str | None:
        if not isinstance(obj, type | FunctionType | ModuleType):
            return None
        self.found.add(name := _module_of(obj))
        return name


def _module_of(code: ModuleType | type | FunctionType) -> str:
    return code.__name__ if isinstance(code, ModuleType) else str(code.__module__)


def _file_of(name: str) -> Path | None:
    """Where a module is, found without running it or the packages above it."""
    if isinstance(file := getattr(sys.modules.get(name), "__file__", None), str):
        return Path(file)
    top, *inner = name.split(".")
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    if not inner:
        return Path(spec.origin) if spec.origin else None
    stems = [Path(folder, *inner) for folder in spec.submodule_search_locations or ()]
    files = (file for stem in stems for file in (stem / "__init__.py", stem.with_suffix(".py")))
    return next(filter(Path.is_file, files), None)


def _imports_in(name: str, file: Path) -> Iterator[str]:
    """The names of the modules that a file may import, also inside its functions."""
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        return
    package = name if file.name == "__init__.py" else name.rpartition(".")[0]
    for node in ast.walk(tree):
        with suppress(ImportError):  # A relative import that leaves its package names nothing.
            match node:
                case ast.Import():
                    yield from (alias.name for alias in node.names)
                case ast.ImportFrom():
                    written = "." * node.level + (node.module or "")
                    yield (source := importlib.util.resolve_name(written, package))
                    yield from (f"{source}.{alias.name}" for alias in node.names)
                case ast.Call(
                    func=ast.Name(id=called) | ast.Attribute(attr=called),
                    args=[ast.Constant(value=str(written)), *_],
                ) if called in _IMPORT_CALLS:
                    yield importlib.util.resolve_name(written, package)


def _modules_in_use(name: str) -> Iterator[tuple[str, Path | None]]:
    """The modules that a loaded module's globals come from, however they were imported."""
    for value in list(vars(sys.modules[name]).values()) if name in sys.modules else ():
        if isinstance(value, ModuleType):
            file = vars(value).get("__file__")
            yield value.__name__, Path(file) if file else None
        else:
            home = (value if isinstance(value, type | FunctionType) else type(value)).__module__
            yield home if isinstance(home, str) else "", None
