"""One site under two names, which would otherwise count as two sites."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import islice, product

import numpy as np

from ossa_gym.errors import argument
from ossa_gym.model.types import Flags
from ossa_gym.tables.grid import Cell, name_key
from ossa_gym.tables.spelling.names import SiteNames, plain

_MOST_PAIRS = 10_000


def likeness(one: Cell, other: Cell) -> float:
    """From 0 to 1, where 0.8 suggests one name. Shop 12 and Shop 13 are not alike at all."""
    first, second = plain(one), plain(other)
    if re.findall(r"\d+", first) != re.findall(r"\d+", second):
        return 0
    return SequenceMatcher(None, first, second).ratio()


def suspect_respelling(sites: SiteNames, given: Flags, expected: bool) -> str | None:
    """A warning if a site ends where another begins, or if two spellings of a name take turns.

    If gaps are `expected`, two sites with different numbers in their names are left alone.
    """
    names, apart = sites.cells, {k for k, new in sites.renamed.items() if k == name_key(new)}
    found = islice(_successions(names, given), _MOST_PAIRS)
    ranked = [(likeness(names[old], names[new]), old, new, sure) for old, new, sure in found]
    pairs: dict[Cell, Cell] = {}
    for alike, old, new, regular in sorted(ranked, key=lambda pair: -pair[0]):
        is_free = names[new] not in pairs and names[old] not in pairs.values()
        settled = {name_key(names[old]), name_key(names[new])} & apart
        if is_free and not settled and (alike >= 0.8 or (regular and (alike or not expected))):
            pairs[names[new]] = names[old]
    if not pairs:
        return None
    rename = {str(new): str(old) for new, old in islice(pairs.items(), 10)}
    changes = ", ".join(f"{old!r} ends where {new!r} begins" for new, old in rename.items())
    return (
        f"{changes}. They were counted as separate sites. If a name was respelled, join the two "
        f"with {argument('rename', rename)}. A site that is renamed to itself stays apart"
    )


def _successions(names: Sequence[Cell], given: Flags) -> Iterator[tuple[int, int, bool]]:
    """Pairs of sites that follow each other, and whether together they report regularly."""
    given = given[given.any(axis=1)]
    first, last = given.argmax(axis=0), len(given) - 1 - given[::-1].argmax(axis=0)
    steps = given.sum(axis=0)
    partial = [site for site in np.argsort(first).tolist() if 0 < steps[site] < len(given)]
    beginners = defaultdict(list)
    spellings: dict[str, int] = {}
    for site in partial:
        beginners[first[site]].append(site)
        old = spellings.setdefault(plain(names[site]), site)
        if old != site and np.count_nonzero(given[:, old] & given[:, site]) <= 1:
            yield old, site, True
    # Both names may stand in the step of the change, and a report may be missed there.
    for gap, old in product((1, 0, 2, 3), partial):
        for new in beginners.get(last[old] + gap, ()):
            if first[old] < first[new] and last[old] < last[new]:
                least = max(0.8 * (last[new] - first[old] + 1), len(given) / 2)
                yield old, new, gap == 1 and bool(steps[old] + steps[new] >= least)
