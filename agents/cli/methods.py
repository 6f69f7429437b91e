"""From the words after --agents to methods: lone agents, folders of seeds, and name=spec+spec."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from agents import catalog
from agents.learning import provenance
from agents.learning.saved import RECORD
from ossa_gym.errors import InputError
from ossa_gym.study.methods import Methods

# A spec's own options come after a colon, so an earlier = can only follow a method's name.
_NAMED = re.compile(r"([^=:/\\]+)=(.*)", flags=re.S)
# The sign in an option such as tau=+1 or price=1e+3 does not part two specs.
_PLUS = re.compile(r"(?<![=\d][eE])(?<!=)\+|\+(?![\d.])")
_SEED_FOLDER = re.compile(r"seed-(\d+)")


def make_methods(words: Sequence[str], against: str | None = None) -> Methods:
    """Make the method that each word names. Every agent's `name` is a spec that makes it alone.

    `against` is the name of one of them, or else one more word.
    """
    named = [_name_and_specs(word) for word in words]
    name, count = Counter(name for name, _ in named).most_common(1)[0]
    if count > 1:
        raise InputError(f"--agents names {name!r} {count} times; name it once")
    methods = {
        name: {seed: catalog.make(spec) for seed, spec in _seeds(name, specs).items()}
        for name, specs in named
    }
    if against is not None and against not in methods:
        try:
            if _name_and_specs(against)[0] != against:
                raise InputError("give name=spec under --agents, and only the name here")
            methods |= make_methods([against])
        except InputError as error:
            raise InputError(
                f"--against is {against!r}, which is none of the methods ({', '.join(methods)}) "
                f"and cannot be added to them: {error}"
            ) from error
    return methods


def specs_in(methods: Methods) -> list[str]:
    """The spec of every seed of the methods that `make_methods` made."""
    return [agent.name for seeds in methods.values() for agent in seeds.values()]


def _name_and_specs(word: str) -> tuple[str, list[str]]:
    match = _NAMED.fullmatch(word)
    if match is None or _path_in(word) is not None:
        return word, [word]
    name, rest = match[1].strip(), match[2]
    whole = "+" in rest and "+" in str(_path_in(rest) or "")
    specs = [rest] if whole else [spec.strip() for spec in _PLUS.split(rest)]
    if not name or not all(specs):
        raise InputError(f"cannot read {word!r}; write a method as name=spec1+spec2")
    return name, specs


def _path_in(spec: str) -> Path | None:
    try:
        return catalog.locate(spec)[2]
    except InputError:
        return None


def _seeds(name: str, specs: list[str]) -> dict[int, str]:
    """The spec of each seed. Seeds keep their own numbers if all have one and no two share it."""
    found = [seed for spec in specs for seed in _seeds_in(spec)]
    paths = [_path_in(spec) for _, spec in found]
    for path in filter(None, paths):
        if provenance.is_unfinished(path):
            warnings.warn(f"the training of {path} has not finished", stacklevel=1)
    trained = [path and provenance.seed_of(path) for path in paths]
    # Two seeds are the same if they were trained with one seed, or else if they have one spec.
    same = [spec if seed is None else seed for seed, (_, spec) in zip(trained, found, strict=True)]
    if len(set(same)) < len(same):
        warnings.warn(
            f"{name} holds the same seed more than once, so its interval is too narrow; train "
            "each policy with a seed of its own",
            stacklevel=1,
        )
    for numbers in ([number for number, _ in found], trained):
        usable = [number for number in numbers if isinstance(number, int)]
        if len(set(usable)) == len(found):
            return dict(zip(usable, (spec for _, spec in found), strict=True))
    return dict(enumerate(spec for _, spec in found))


def _seeds_in(spec: str) -> list[tuple[int | None, str]]:
    """The seed-N folders in the folder that a spec names, each with the spec's options."""
    name, _, folder = catalog.locate(spec)
    if folder is None or not folder.is_dir() or (folder / RECORD).exists():
        return [(None, spec)]
    matches = (_SEED_FOLDER.fullmatch(path.name) for path in folder.iterdir() if path.is_dir())
    seeds = sorted((int(match[1]), match[0]) for match in matches if match)
    if not seeds:
        inside = sorted(str(path.parent) for path in folder.glob(f"*/{RECORD}"))
        remedy = f"name one of: {', '.join(inside)}" if inside else "name a folder from train.py"
        raise InputError(f"{folder} holds no {RECORD} and no seed-N folders; {remedy}")
    if lost := sorted(set(provenance.planned_seeds(folder)) - {number for number, _ in seeds}):
        warnings.warn(
            f"the training in {folder} was asked for seed {lost[0]}, which is not there; a method "
            "that leaves out some of its seeds may look better than it is",
            stacklevel=1,
        )
    options = spec.strip().removeprefix(name) if spec != name else ""
    return [(number, f"{Path(name, inner).as_posix()}{options}") for number, inner in seeds]
