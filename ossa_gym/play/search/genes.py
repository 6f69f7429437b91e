"""Genes: the numbers from 0 to 1 that describe an instance to the optimiser.

Most genes are optional. Below one half such a gene is *off*, and the instance is plain in that
respect. From one half upwards it is *on*, and sweeps through its range. A row of genes with few
of them on gives a simple instance, in which one flaw of an agent is not hidden by everything
that the agent does well. `sites.py` and `blueprint.py` say what each gene means.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from ossa_gym.model.types import Floats

ROLES = 6
"""Each site plays one of this many roles, and each role has genes of its own."""

_ALWAYS_ON = ("price0", "ending", "sites", "bound0", "capacity0", "place0", "place1", "rate")
_OF_THE_EPISODE = (
    "supply", "penalty", "round_prices", "warm_up", "pause", "length", "silence", "pattern",
    "period", "advised_supply", "deliveries", "first_delivery", "last_delivery", "first_supply",
)  # fmt: skip
_OF_EACH_ROLE = ("price", "bound", "capacity", "early", "joins", "lead", "advised")
_OF_THE_ROLES = tuple(f"{name}{role}" for role in range(ROLES) for name in _OF_EACH_ROLE)
NAMES = tuple(dict.fromkeys(_ALWAYS_ON + _OF_THE_EPISODE + _OF_THE_ROLES))

# Long episodes use up the budget, so the genes that make them are switched on less often.
_COSTLY = [NAMES.index("pause"), NAMES.index("length")]
_ADVICE = [place for place, name in enumerate(NAMES) if name.startswith("advised")]


@dataclass(frozen=True)
class Space:
    """The instances among which the search may choose."""

    sites: tuple[int, ...]  # the numbers of sites
    advised: bool  # whether an instance comes with advice
    lead_times: range | None = None  # what a site's lead time may be
    restocked: bool = False
    longest_wait: int = 100  # the most steps that a gene may ask of the pause, or of the rest
    hub_shown: bool = False


class Genes:
    """One row of genes, read by name."""

    def __init__(self, row: Floats) -> None:
        self._values: dict[str, float] = dict(zip(NAMES, row.tolist(), strict=True))

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def on(self, name: str) -> bool:
        """Whether an optional gene is switched on."""
        return self._values[name] >= 0.5

    def setting(self, name: str) -> float:
        """Where an optional gene stands in its range, from 0 to 1. It is 0 if the gene is off."""
        return max(0.0, 2 * self._values[name] - 1)

    def scaled(self, name: str, off: float, low: float, high: float) -> float:
        """Return `off` if the gene is off, and otherwise a value on a log scale in its range."""
        return float(low * (high / low) ** self.setting(name)) if self.on(name) else off


def choice(gene: float, count: int) -> int:
    """Which of `count` equal stretches a gene lies in."""
    return min(int(gene * count), count - 1)


def plain(settings: Mapping[str, float], rng: np.random.Generator) -> Floats:
    """A row with the named genes as given, and every other gene somewhere in its lower half."""
    row = rng.random(len(NAMES)) / 2
    row[[NAMES.index(name) for name in settings]] = list(settings.values())
    return row


class Sampler:
    """Draws rows that range from plain to very unusual.

    The genes that are always on follow a Halton sequence, which leaves no wide gap in any of them.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._even = rng, qmc.Halton(len(_ALWAYS_ON), rng=rng)

    def draw(self, count: int) -> Floats:
        """Return `count` rows."""
        chance = self._rng.uniform(0.05, 0.5, (count, 1)) * np.ones(len(NAMES))
        chance[:, _COSTLY] = 0.08
        chance[:, _ADVICE] = 0.5
        rows = (self._rng.random(chance.shape) + (self._rng.random(chance.shape) < chance)) / 2
        rows[:, : len(_ALWAYS_ON)] = self._even.random(count)
        return np.asarray(rows)
