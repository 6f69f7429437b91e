"""Playing the suite, and turning the costs into scores on which OPT has 1 and doing nothing 0."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ossa_gym.model.types import Floats
from ossa_gym.study import shares_met
from ossa_gym.study.methods import Agents, as_methods
from ossa_gym.study.parts import Failure
from ossa_gym.study.plan import Design
from ossa_gym.study.pool import open_pool
from ossa_gym.study.runner import Outcome, raise_failures, run_studies
from ossa_gym.study.suite.plan import Place, SuitePlan
from ossa_gym.study.suite.tasks import tasks_of

COLUMNS = ["method", "seed", "task", "instance", "score"]


@dataclass(frozen=True)
class Scored:
    """What came of a suite.

    Attributes:
        table: the `COLUMNS` and the shares of demand met, for each seed and instance.
        blanks: by method and task, why there is no score.
        failures: by method, the first error that was a fault in its code.
    """

    table: pd.DataFrame
    blanks: dict[tuple[str, str], str]
    failures: dict[str, Failure]


def run_suite(
    methods: Agents,
    suite: str = "v1",
    *,
    tasks: str | Iterable[str] | None = None,
    workers: int = 1,
    cluster: str | None = None,
) -> pd.DataFrame:
    """Score methods on a frozen suite, and return a row for each seed and instance.

    The columns are `method`, `seed`, `task`, `instance` and `score`. OPT scores 1, and shipping
    nothing scores 0. A method that cannot play a task has no rows for it, nor has any method for
    a task whose data is missing, and a warning says why.

    Args:
        methods: a dict from each name to an agent, or to a list of agents that are training seeds
            of one recipe. A list of lone agents will do as well.
        suite: the suite's version.
        tasks: the names of some tasks, by default all.
        workers: how many local processes to use.
        cluster: the address of a Dask scheduler, in place of `workers`.

    Raises:
        AgentError: once the other methods have finished. Its `results` holds their rows.

    Example:
        >>> import agents
        >>> scores = run_suite({"idle": agents.NeverShip()}, "v1", tasks=["field"])
        >>> len(scores), float(scores["score"].abs().max())
        (50, 0.0)
    """
    plan = SuitePlan.of(suite, tasks_of(suite, tasks), as_methods(methods))
    with open_pool(workers, cluster) as pool:
        scored = score(plan, run_studies(plan.studies, pool))
    for note in blanks_in_words(plan, scored):
        warnings.warn(note, stacklevel=2)
    raise_failures(list(scored.failures.values()), scored.table[COLUMNS])
    return scored.table[COLUMNS]


def score(plan: SuitePlan, outcomes: Mapping[Place, Outcome]) -> Scored:
    """Score the studies' episodes. A method has a score on all of a task's instances or on none."""
    blanks, failures = dict(plan.unfit), dict[str, Failure]()
    for task, reason in plan.missing.items():
        blanks |= {(method, task): reason for method in plan.entrants[task]}
    for (task, _), outcome in outcomes.items():
        for method, failure in outcome.failures.items():
            blanks.setdefault((method, task), failure.message)
            # An agent that asks for what a task does not tell is refused with an InputError.
            if not failure.bad_input:
                failures.setdefault(method, failure)
    tables = [
        _scores(plan, place, method, outcome.episodes)
        for method in plan.methods
        for place, outcome in outcomes.items()
        if method in plan.studies[place].methods and (method, place[0]) not in blanks
    ]
    columns = [*COLUMNS, *shares_met.COLUMNS]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)
    return Scored(table[columns], blanks, failures)


def blanks_in_words(plan: SuitePlan, scored: Scored) -> list[str]:
    """A sentence for each task without data, and for each method that cannot play some task."""
    notes = [f"The task {task} is left blank: {reason}" for task, reason in plan.missing.items()]
    for method in plan.methods:
        tasks = [task.name for task in plan.tasks if task.name not in plan.missing]
        if blank := [task for task in tasks if (method, task) in scored.blanks]:
            reason = scored.blanks[method, blank[0]]
            notes.append(f"{method} is left blank on {', '.join(blank)}: {reason}")
    return notes


def _scores(plan: SuitePlan, place: Place, method: str, episodes: pd.DataFrame) -> pd.DataFrame:
    (task, label), study = place, plan.studies[place]
    rows = episodes[episodes["agent"] == method]
    if "seed" not in rows:
        rows = rows.assign(seed=next(iter(study.methods[method])))
    idle = _cost_of_shipping_nothing(study.design, max(study.runs.values()))[rows["run"]]
    rows = rows.assign(saved=idle - rows["cost"], most=idle - rows["opt_cost"])
    columns = ["saved", "most", *shares_met.COLUMNS]
    means = rows.groupby(["seed", "run"], sort=False)[columns].mean().reset_index()
    return means.assign(
        method=method,
        task=task,
        instance=label or means["run"].astype(str),
        score=means["saved"] / means["most"],
    )


def _cost_of_shipping_nothing(design: Design, runs: int) -> Floats:
    """Each instance's cost under `never-ship`, which is the same at every level."""
    batch, _ = design.draw(range(runs))
    lost = np.maximum(batch.total_demand - batch.initial_stock, 0).sum(axis=1)
    return np.asarray(batch.penalty * lost)
