"""Finding the random generators that an agent holds, and seeding them for one run.

The harness plays a copy of an agent in each episode. A generator that the agent made for itself
is copied too, so without a fresh seed it would give the same numbers in every run.
"""

import pickle
import random
import sys
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from itertools import islice
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np
from gymnasium.spaces import Space

from ossa_gym.model.view import Briefing

_PLAIN = frozenset({int, float, bool, str, bytes, type(None)})
_NUMBERS = (int, float, np.generic, np.ndarray, list, tuple)
_LONGEST_SEARCHED = 1000


def generators_in(root: object) -> list[Any]:
    """Return the generators that an object holds at any depth, always in the same order.

    These are the generators of NumPy, torch and `random`, and Gymnasium's spaces, which draw
    samples. The search follows attributes and containers, and in the user's own code also class
    attributes and the variables that functions read.

    >>> noise = random.Random(0)
    >>> generators_in({"deep": [(1, noise)]}) == [noise]
    True
    """
    kinds: tuple[type, ...] = (np.random.Generator, np.random.RandomState, random.Random, Space)
    kinds += (np.random.BitGenerator, *filter(None, [_torch("Generator")]))
    found, seen, waiting = [], {}, [root]
    while waiting:
        value = waiting.pop()
        # A briefing's generators are the harness's own, left over from an earlier episode.
        if type(value) in _PLAIN or id(value) in seen or type(value) is Briefing:
            continue
        seen[id(value)] = value
        if issubclass(type(value), kinds) and not isinstance(value, random.SystemRandom):
            found.append(value)
            if isinstance(value, Space):
                waiting.append(getattr(value, "spaces", None))
        else:
            waiting.extend(_parts_of(value))
    return found


def global_generators() -> list[Any]:
    """Return the generators behind the functions of `random`, `numpy.random` and torch."""
    draws: list[Any] = [random.random, np.random.get_state]
    return [draw.__self__ for draw in draws] + list(filter(None, [_torch("default_generator")]))


@contextmanager
def seeded(generators: Iterable[Any], source: np.random.Generator) -> Iterator[None]:
    """Give each generator a seed from `source`, and put it back as it was afterwards.

    It must be put back, since a global or a class attribute is shared with the caller.
    """
    with ExitStack() as undo:
        for generator in generators:
            _seed(generator, int(source.integers(2**63)), undo)
        yield


def seed_for_good(generators: Iterable[Any], source: np.random.Generator) -> None:
    """Give each generator a seed from `source`, and leave it so."""
    for generator in generators:
        _seed(generator, int(source.integers(2**63)), ExitStack())


def global_state() -> list[Any]:
    """Return a value that changes whenever one of the global generators is drawn from."""
    python, numpy, *torch = global_generators()
    tensors = [generator.get_state().numpy().tobytes() for generator in torch]
    return [python.getstate(), pickle.dumps(numpy.get_state(legacy=False)), *tensors]


def variables_of(function: FunctionType) -> dict[str, Any]:
    """Return what a function can keep between calls: its closure, defaults and globals."""
    variables: dict[str, Any] = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            variables[name] = cell.cell_contents
    if _is_users(function.__module__):
        names, known = _names_in(function.__code__), function.__globals__
        variables |= {name: known[name] for name in names if name in known}
        for label, module in list(variables.items()):
            if isinstance(module, ModuleType) and _is_users(module.__name__):
                known = vars(module)
                variables |= {f"{label}.{name}": known[name] for name in names if name in known}
    defaults = function.__defaults__ or ()
    arguments = function.__code__.co_varnames[: function.__code__.co_argcount]
    variables |= zip(reversed(arguments), reversed(defaults), strict=False)
    return variables | (function.__kwdefaults__ or {}) | vars(function)


def _seed(generator: Any, seed: int, undo: ExitStack) -> None:
    if isinstance(generator, Space):
        undo.callback(setattr, generator, "_np_random", generator._np_random)
        generator._np_random = np.random.default_rng(seed)
    elif isinstance(generator, random.Random):
        undo.callback(generator.setstate, generator.getstate())
        generator.seed(seed)
    elif isinstance(generator, np.random.RandomState):
        state = generator.get_state(legacy=False)
        undo.callback(generator.set_state, state)
        if state["bit_generator"] == "MT19937":
            generator.seed(divmod(seed, 2**32))
        else:
            generator.set_state(getattr(np.random, state["bit_generator"])(seed).state)
    elif isinstance(generator, np.random.Generator | np.random.BitGenerator):
        bits: Any = getattr(generator, "bit_generator", generator)
        undo.callback(setattr, bits, "state", bits.state)
        # Setting the state alone would leave `spawn` with the same children in every run.
        if isinstance(bits.seed_seq, np.random.SeedSequence):
            undo.callback(bits.__init__, bits.seed_seq)
        bits.__init__(seed)
    else:
        undo.callback(generator.set_state, generator.get_state())
        generator.manual_seed(seed)


def _parts_of(value: Any) -> list[Any]:
    kind = type(value)
    if issubclass(kind, ModuleType):
        return []
    if issubclass(kind, type):
        owners = [owner for owner in value.__mro__ if _is_users(owner.__module__)]
        return [part for owner in owners for part in _by_name(vars(owner))]
    if kind is FunctionType:
        return _by_name(variables_of(value))
    if kind in (MethodType, staticmethod, classmethod):
        return [getattr(value, "__self__", None), value.__func__]
    if kind is type(len):
        return [value.__self__]  # This covers a method that was kept, such as `rng.random`.
    parts: list[Any] = [kind]
    if issubclass(kind, partial):
        parts += [value.func, value.args, value.keywords]
    elif issubclass(kind, dict):
        parts += _unless_a_table(dict.values(value))
    elif issubclass(kind, list | tuple | set | frozenset | deque):
        parts += _unless_a_table(value)
    elif issubclass(kind, np.ndarray):
        return list(value.flat) if value.dtype == object else []
    for slot in _slots_of(kind):
        with suppress(AttributeError):
            parts.append(slot.__get__(value))
    with suppress(AttributeError):
        parts += _by_name(object.__getattribute__(value, "__dict__"))
    return parts


def _unless_a_table(values: Collection[Any]) -> Collection[Any]:
    """Pass over a long table of numbers, such as Q-values, which would slow every episode."""
    is_long = len(values) > _LONGEST_SEARCHED
    return (
        () if is_long and all(isinstance(one, _NUMBERS) for one in islice(values, 10)) else values
    )


def _by_name(variables: Any) -> list[Any]:
    """Sort values by their names, since a trip to a worker may change their order."""
    return [variables[name] for name in sorted(variables, key=str)]


def _slots_of(kind: type) -> list[Any]:
    owners = [vars(owner) for owner in kind.__mro__ if "__slots__" in vars(owner)]
    members = [member for owner in owners for member in _by_name(owner)]
    return [member for member in members if isinstance(member, MemberDescriptorType)]


def _names_in(code: CodeType) -> list[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for one in inner for name in _names_in(one))]


@cache
def _is_users(module: str | None) -> bool:
    """Tell the user's own code from ours, Python's and that of installed packages."""
    package = str(module).partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    installed = "site-packages" in file or "dist-packages" in file
    return not installed and package not in sys.stdlib_module_names | {"agents", "ossa_gym"}


def _torch(name: str) -> Any:
    """Return a name from torch if torch is loaded. If it is not, no agent can be using it."""
    return getattr(sys.modules.get("torch"), name, None)
