"""Turning a task into bytes for a worker, together with the user's code that it needs.

Pickle normally sends a class *by reference*, as a name that the worker imports. A cluster's
workers cannot see the user's files, so those classes are sent *by value*, with their code.
"""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from ossa_gym.errors import InputError
from ossa_gym.own_code import is_own

Task = tuple[Callable[..., Any], tuple[Any, ...]]


def pack(task: Task, far: bool) -> bytes:
    """A task as bytes. `far` says that the worker may be on another machine.

    The modules that a spec has named always go by value. For a far worker, so does all other code
    from the working folder and from the folder of the running script.
    """
    with suppress(Exception), _by_value_as_before():
        buffer = io.BytesIO()
        (_OwnCodePickler if far else cloudpickle.Pickler)(buffer).dump(task)
        return buffer.getvalue()
    # Some code cannot go by value, such as modules that import each other, or one that keeps an
    # open file. A worker that can see the files is still able to import it.
    try:
        with _by_value_as_before():
            _register_only(set())
            return bytes(cloudpickle.dumps(task))
    except Exception as error:
        raise InputError(
            f"an agent or the scenario cannot be sent to a worker ({error}); "
            "open files and the like in its start() or sample(), or run in one process"
        ) from error


def unpack_and_run(packed: bytes) -> Any:
    """Run a packed task. This is what a worker calls."""
    try:
        function, arguments = cloudpickle.loads(packed)
    except Exception as error:
        raise InputError(
            f"a worker cannot load an agent or the scenario ({type(error).__name__}: {error}); "
            "give it the same Python and packages as here, and your own modules on its path"
        ) from error
    return function(*arguments)


class _OwnCodePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Marks each of the user's modules to go by value, just before it is first needed."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, ModuleType | FunctionType | type):
            name = obj.__name__ if isinstance(obj, ModuleType) else obj.__module__
            if (module := sys.modules.get(name)) is not None and _is_nearby(module):
                cloudpickle.register_pickle_by_value(module)
        return super().reducer_override(obj)


def _is_nearby(module: ModuleType) -> bool:
    """Whether a module is the user's, and lies in the working folder or beside the script."""
    # A folder without an __init__.py is a package too, but it has no file.
    folders = vars(module).get("__path__", ())
    file = vars(module).get("__file__") or next((f"{one}/__init__.py" for one in folders), None)
    if file is None or not is_own(module.__name__, file):
        return False
    script = getattr(sys.modules["__main__"], "__file__", None)
    homes = [Path.cwd(), *([Path(script).resolve().parent] if script else [])]
    return any(map(Path(file).resolve().is_relative_to, homes))


@contextmanager
def _by_value_as_before() -> Iterator[None]:
    """Restore the list of modules that go by value, which the whole process shares."""
    before = set(cloudpickle.list_registry_pickle_by_value())
    try:
        yield
    finally:
        _register_only(before)


def _register_only(names: set[str]) -> None:
    registered = set(cloudpickle.list_registry_pickle_by_value())
    for name in (registered - names) & sys.modules.keys():
        cloudpickle.unregister_pickle_by_value(sys.modules[name])
    for name in (names - registered) & sys.modules.keys():
        cloudpickle.register_pickle_by_value(sys.modules[name])
