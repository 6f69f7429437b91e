"""The tasks of each version of the suite. A released version never changes."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from ossa_gym.errors import InputError, one_of
from ossa_gym.scenarios.catalog import make_scenario
from ossa_gym.study.plan import Design


@dataclass(frozen=True)
class Task:
    """Instances and supply levels, over which a method gets one score.

    Args:
        about: what the instances are, for a reader.
        scenarios: each scenario's spec, under the label that its instance has in the scores. A
            generator has an empty label, and its instances are numbered.
        runs: how many instances each scenario gives.
        seed: fixes the generated instances, and the random numbers of the agents.
        rule: the spec of the best fixed rule, to which other methods are compared by default.
        digest: the hash of the instances, from `digest_of`.
        shows_shares: whether the shares of demand met belong beside the score, as they do where
            the sites stand for clinics.
    """

    name: str
    about: str
    scenarios: dict[str, str]
    runs: int
    levels: tuple[Fraction, ...]
    seed: int
    rule: str
    digest: str
    shows_shares: bool = False

    @property
    def instances(self) -> int:
        """How many instances it has."""
        return self.runs * len(self.scenarios)

    def designs(self) -> dict[str, Design]:
        """Build each scenario, by its label. Real data is downloaded if it is not there yet."""
        return {
            label: Design(make_scenario(spec), self.levels, seed=self.seed)
            for label, spec in self.scenarios.items()
        }


def _tenths(*levels: int) -> tuple[Fraction, ...]:
    return tuple(Fraction(level, 10) for level in levels)


# The instances have keys for evaluation, which training and validation never draw. The seed is one
# that nobody types, so a study on which a method was tuned does not meet them either.
_SEED = int.from_bytes(b"suite v1")
_CAMPAIGNS = (
    ("italy", 2021),
    ("italy", 2022),
    ("canada", 2021),
    ("france", 2021),
    ("france", 2022),
)
_PRODUCTS = ("AS27000", "AS27132", "AS27133", "AS27134", "AS27137", "AS27138", "AS46000")

_V1 = (
    Task(
        "paper",
        "The paper's generator, with 50 sites, 500 steps and a hub that is filled once.",
        {"": "synthetic:sites=50,steps=500"},
        runs=50,
        levels=_tenths(*range(1, 13)),
        seed=_SEED,
        rule="cutoff:ledger=4/3",
        digest="6f73d1994eee3ebf",
    ),
    Task(
        "field",
        "Generated demand of many shapes, with lead times and a restocked hub.",
        {"": "field"},
        runs=50,
        levels=_tenths(*range(1, 13)),
        seed=_SEED,
        rule="cutoff",
        digest="dbd59c3f6f2955cc",
    ),
    Task(
        "vaccines",
        "Whole years of COVID-19 vaccination in Italy, Canada and France, with real deliveries.",
        {
            f"{country}-{year}": f"vaccines:country={country},start={year}-01-01,"
            f"end={year}-12-31,restock=real,lead_time=2"
            for country, year in _CAMPAIGNS
        },
        runs=1,
        levels=_tenths(2, 5, 8, 11),
        seed=_SEED,
        rule="back-off",
        digest="524ad9cb690e827c",
    ),
    Task(
        "clinics",
        "Generated monthly reports of clinics. The hub is shown, and lost demand is hidden.",
        {"": "clinics"},
        runs=100,
        levels=_tenths(5, 8, 11, 14),
        seed=_SEED,
        rule="newsvendor",
        digest="4865651d1330e25c",
        shows_shares=True,
    ),
    Task(
        "contraceptives",
        "Real reports of Côte d'Ivoire's clinics. The hub is shown, and lost demand is hidden.",
        {product: f"contraceptives:product={product}" for product in _PRODUCTS},
        runs=1,
        levels=_tenths(5, 8, 11, 14),
        seed=_SEED,
        rule="newsvendor",
        digest="b3c69a384fa93ff8",
        shows_shares=True,
    ),
)

SUITES = {"v1": {task.name: task for task in _V1}}


def tasks_of(suite: str, names: str | Iterable[str] | None = None) -> list[Task]:
    """Some tasks of a suite, or all of them, in the suite's order."""
    tasks = SUITES[one_of("suite", suite, SUITES)]
    if names is None:
        return list(tasks.values())
    several = isinstance(names, Iterable) and not isinstance(names, str)
    chosen = {one_of("task", name, tasks) for name in (names if several else [names])}
    if not chosen:
        raise InputError(f"tasks is empty; choose some of: {', '.join(tasks)}")
    return [task for task in tasks.values() if task.name in chosen]
