"""Finding the random generators that an agent holds, and seeding them for one run.

The harness plays a copy of an agent in each episode. A generator that the agent made for itself
is copied too, so without a fresh seed it would give the same numbers in every run.
"""

import gc
import json
import random
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from gymnasium.spaces import Space
from numba.extending import is_jitted

from ossa_gym.model.view import Briefing
from ossa_gym.own_code import in_other_package, is_users

_DATA = (int, float, str, list, tuple, np.generic, np.ndarray)
_LONGEST_SEARCHED = 1000


def generators_in(root: object) -> list[Any]:
    """Return the generators that an object holds at any depth, always in the same order.

    These are the generators of NumPy, torch and `random`, and Gymnasium's spaces, which draw
    samples. The search also enters the user's classes and functions, wherever they are installed.

    >>> noise = random.Random(0)
    >>> generators_in({"deep": [(1, noise)]}) == [noise]
    True
    """
    kinds = (np.random.BitGenerator, np.random.RandomState, random.Random, Space)
    kinds += _from_torch("Generator")
    found, seen, waiting = [], {}, [root]
    while waiting:
        value = waiting.pop()
        kind = type(value)
        # A briefing's generators are the harness's own, left over from an earlier episode.
        if id(value) in seen or issubclass(kind, Briefing | ModuleType | random.SystemRandom):
            continue
        seen[id(value)] = value
        if issubclass(kind, kinds):
            found.append(value)
            waiting.append(getattr(value, "spaces", None))
        else:
            waiting += _parts_of(value)
    return found


def global_generators() -> list[Any]:
    """Return the generators behind the functions of `random`, `numpy.random` and torch."""
    draws: list[Any] = [random.random, np.random.get_state]
    return [*(draw.__self__ for draw in draws), *_from_torch("default_generator")]


def looks_unseeded(generator: Any) -> bool:
    """Tell whether NumPy seems to have seeded a generator itself, with 128 bits from the system."""
    if isinstance(generator, Space):
        generator = getattr(generator._np_random, "bit_generator", None)
    entropy = getattr(getattr(generator, "seed_seq", None), "entropy", None)
    return isinstance(entropy, int) and 96 < entropy.bit_length() <= 128


def state_of(generator: Any) -> bytes:
    """Return a generator's state, which is empty for a space that nobody has seeded."""
    state: Any
    if isinstance(generator, Space):
        rng = generator._np_random
        state = None if rng is None else rng.bit_generator.state
    elif isinstance(generator, random.Random):
        state = generator.getstate()
    elif isinstance(generator, np.random.RandomState):
        state = generator.get_state(legacy=False)
    elif isinstance(generator, np.random.BitGenerator):
        state = generator.state
    else:
        return bytes(generator.get_state().numpy())
    return json.dumps(state, default=np.ndarray.tolist).encode() if state else b""


def reseed(generator: Any, seed: int) -> Callable[[], Any]:
    """Seed a generator, and return a function that puts it back as it was."""
    if isinstance(generator, Space):
        undo = partial(setattr, generator, "_np_random", generator._np_random)
        generator._np_random = np.random.default_rng(seed)
    elif isinstance(generator, random.Random):
        undo = partial(generator.setstate, generator.getstate())
        generator.seed(seed)
    elif isinstance(generator, np.random.RandomState):
        undo = partial(generator.set_state, generator.get_state(legacy=False))
        kind: Any = type(generator._bit_generator)
        if kind is np.random.MT19937:
            generator.seed(divmod(seed, 2**32))
        else:
            generator.set_state(kind(seed).state)
    elif isinstance(generator, np.random.BitGenerator):
        # This covers the seed sequence too, or `spawn` would give the same children in every run.
        bits: Any = generator
        undo = partial(bits.__setstate__, bits.__getstate__())
        bits.__init__(seed)
    else:
        undo = partial(generator.set_state, generator.get_state())
        generator.manual_seed(seed)
    return undo


def variables_of(function: FunctionType) -> dict[str, Any]:
    """Return what a function can keep between calls: its globals, defaults and closure."""
    code, variables = function.__code__, _read_by(function, function.__globals__)
    arguments, defaults = code.co_varnames[: code.co_argcount], function.__defaults__ or ()
    variables |= zip(reversed(arguments), reversed(defaults), strict=False)
    variables |= (function.__kwdefaults__ or {}) | vars(function)
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            variables[name] = cell.cell_contents
    for label, module in list(variables.items()):
        if isinstance(module, ModuleType) and is_users(module.__name__):
            variables |= {f"{label}.{k}": v for k, v in _read_by(function, vars(module)).items()}
    return variables


def _read_by(function: FunctionType, space: dict[str, Any]) -> dict[str, Any]:
    """Return the values in a module that the user's function names, apart from other packages."""
    home = function.__module__
    names = [name for name in _names_in(function.__code__) if name in space and is_users(home)]
    return {name: space[name] for name in names if not in_other_package(space[name], home)}


def _parts_of(value: Any) -> list[Any]:
    kind = type(value)
    if kind is FunctionType:
        return list(variables_of(value).values())
    if issubclass(kind, type):
        # Sorted, since a trip to a worker may change their order.
        owners = [vars(owner) for owner in value.__mro__ if is_users(owner.__module__)]
        return [owner[name] for owner in owners for name in sorted(owner)]
    if issubclass(kind, np.ndarray):
        return list(value.flat) if value.dtype == object else []
    if is_jitted(value) or (kind is dict and "__spec__" in value):
        return []  # Compiled functions lead to all of Numba, or to all the globals of a module.
    parts = gc.get_referents(value)
    # A long table of numbers, such as Q-values, would slow every episode.
    is_table = len(parts) > _LONGEST_SEARCHED and all(isinstance(one, _DATA) for one in parts[:9])
    return [] if is_table else parts


def _names_in(code: CodeType) -> list[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for one in inner for name in _names_in(one))]


def _from_torch(name: str) -> tuple[Any, ...]:
    """Return a name from torch if torch is loaded. If it is not, no agent can be using it."""
    return (getattr(sys.modules["torch"], name),) if sys.modules.get("torch") else ()
