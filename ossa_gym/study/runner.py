"""Running a study's parts and joining them into tables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from ossa_gym.model.agent import Agent
from ossa_gym.model.instance import Instance
from ossa_gym.model.optimum import ratio
from ossa_gym.model.simulation import Simulation
from ossa_gym.play.copies import own_seed
from ossa_gym.play.failures import AgentError, BadRequestError
from ossa_gym.scenarios.base import Scenario
from ossa_gym.study import shares_met
from ossa_gym.study.methods import Agents
from ossa_gym.study.parts import Arrays, Failure, Part, run_part, split
from ossa_gym.study.plan import Design, Study
from ossa_gym.study.pool import Pool, open_pool

Key = TypeVar("Key")

_COLUMNS = [
    "agent", "rho", "run", "supply", "cost", "transport", "penalty", "opt_cost", "ratio",
    "exhausted_at", "steps", *shares_met.COLUMNS,
]  # fmt: skip


@dataclass(frozen=True)
class Outcome:
    """The tables of a study. A method with a seed that failed has no rows in them."""

    episodes: pd.DataFrame
    service: pd.DataFrame
    failures: dict[str, Failure]


def evaluate(
    agents: Agents,
    scenario: str | Scenario | Instance = "synthetic",
    rho: float | Iterable[float] | None = None,
    runs: int | None = None,
    seed: int = 0,
    *,
    supply: int | None = None,
    exact_opt: bool = False,
    workers: int = 1,
    cluster: str | None = None,
) -> pd.DataFrame:
    """Play agents on the same instances, and return a table with one row an episode.

    Args:
        agents: a list of agents, or a dict from names to agents. In the dict, a list of agents
            under one name is one method with several training seeds, and the table then has a
            column `seed`.
        scenario: a spec, a `Scenario`, or an `Instance` with its own supply.
        rho: the supply levels, by default 0.1, 0.2, ... 1.2.
        runs: how many instances, by default 30, or 1 for a deterministic agent on a fixed table.
        seed: fixes the instances, the agents' random numbers and the noise in advice.
        supply: a number of units, in place of `rho`.
        exact_opt: also solve the OPT that pays for whole shipments, and add the columns
            `exact_opt_cost` and `exact_ratio`.
        workers: how many local processes to use.
        cluster: the address of a Dask scheduler, in place of `workers`.

    Raises:
        AgentError: once the other agents have finished. Its `results` holds their rows.

    Example:
        >>> import agents
        >>> episodes = evaluate([agents.GPA(), agents.AlwaysFill()], rho=[0.5, 1], runs=3)
        >>> len(episodes), bool((episodes["ratio"] >= 1).all())
        (12, True)
    """
    study = Study.of(agents, scenario, rho, supply, runs, seed, exact_opt)
    with open_pool(workers, cluster) as pool:
        outcome = run_study(study, pool)
    raise_failures(list(outcome.failures.values()), outcome.episodes)
    return outcome.episodes


def raise_failures(failures: list[Failure], results: pd.DataFrame) -> None:
    """Raise one error for all the agents that failed, if any did. It holds the others' results."""
    if failures:
        kind = BadRequestError if all(one.bad_input for one in failures) else AgentError
        error = kind("; ".join(one.message for one in failures))
        error.add_note(failures[0].where)
        error.results = results
        raise error


def run_study(
    study: Study,
    pool: Pool,
    finished: Mapping[Part, Arrays] | None = None,
    on_part: Callable[[Part, Arrays], None] | None = None,
) -> Outcome:
    """Run every part that is not yet `finished`, and hand each result to `on_part`."""
    done = {(0, part): arrays for part, arrays in (finished or {}).items()}

    def keep(tag: tuple[int, Part], arrays: Arrays) -> None:
        if on_part:
            on_part(tag[1], arrays)

    return run_studies({0: study}, pool, done, keep)[0]


def run_studies(
    studies: Mapping[Key, Study],
    pool: Pool,
    finished: Mapping[tuple[Key, Part], Arrays] | None = None,
    on_part: Callable[[tuple[Key, Part], Arrays], None] | None = None,
) -> dict[Key, Outcome]:
    """Like `run_study`, for several studies whose parts share one queue."""
    results: dict[tuple[Key, Part], Arrays | Failure] = dict(finished or {})
    parts = {key: split(study) for key, study in studies.items()}
    for key, study in studies.items():
        players: dict[str | None, tuple[Agent | None, int | None]] = {None: (None, None)}
        players |= {name: (agent, own_seed(agent)) for name, agent in study.agents.items()}
        for part in parts[key]:
            if (key, part) not in results:
                pool.submit((key, part), run_part, study.design, part, *players[part.agent])
    failed = set()
    for (key, part), result in pool.results():
        results[key, part] = result
        if isinstance(result, Failure):
            failed.add((key, part.agent))
            pool.withdraw(lambda waiting: (waiting[0], waiting[1].agent) in failed)
        elif on_part:
            on_part((key, part), result)
    return {
        key: _join(study, {one: results[key, one] for one in parts[key] if (key, one) in results})
        for key, study in studies.items()
    }


def _join(study: Study, results: Mapping[Part, Arrays | Failure]) -> Outcome:
    pieces: dict[str | None, list[Arrays]] = {}
    failed: dict[str | None, Failure] = {}
    for part, result in results.items():
        if isinstance(result, Failure):
            failed.setdefault(part.agent, result)
        else:
            pieces.setdefault(part.agent, []).append(result)
    exact = _end_to_end(pieces[None]) if None in pieces else None
    ranks, with_seeds = _site_names(study.design), len(study.agents) > len(study.methods)
    episodes, service, failures = [], [], {}
    for method, names in study.methods.items():
        if faults := [failed[name] for name in names.values() if name in failed]:
            failures[method] = faults[0]
            continue
        seeds = {seed: _end_to_end(pieces[name]) for seed, name in names.items()}
        for seed, arrays in seeds.items():
            episodes.append(table := _episodes(method, study.design, arrays, exact))
            if with_seeds:
                table.insert(1, "seed", seed)
        service.append(_service(method, ranks, _end_to_end(list(seeds.values()))))
    if not episodes:
        return Outcome(pd.DataFrame(columns=_COLUMNS), pd.DataFrame(), failures)
    return Outcome(
        pd.concat(episodes, ignore_index=True), pd.concat(service, ignore_index=True), failures
    )


def _end_to_end(pieces: list[Arrays]) -> Arrays:
    return {key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]}


def _episodes(name: str, design: Design, arrays: Arrays, exact: Arrays | None) -> pd.DataFrame:
    rows, cost = len(arrays["run"]), arrays["transport"] + arrays["penalty"]
    signal = arrays["exhausted_at"]
    columns = arrays | {
        "agent": name,
        "rho": np.resize([float(level) for level in design.levels] or np.nan, rows),
        "cost": cost,
        "ratio": ratio(cost, arrays["opt_cost"]),
        "exhausted_at": pd.arrays.IntegerArray(signal, signal == 0),
    }
    table = pd.DataFrame({column: columns[column] for column in _COLUMNS})
    if exact is not None:
        # A fixed table is solved once, and that serves every run.
        table["exact_opt_cost"] = np.resize(exact["exact_opt_cost"], rows)
        table["exact_ratio"] = ratio(cost, table["exact_opt_cost"])
    return table


def _service(name: str, sites: list[str], arrays: Arrays) -> pd.DataFrame:
    demand, unmet = arrays["demand_by_rank"].sum(axis=0), arrays["unmet_by_rank"].sum(axis=0)
    return pd.DataFrame(
        {
            "agent": name,
            "rank": np.arange(1, len(sites) + 1),
            "site": sites,
            "service_level": 1 - unmet / np.where(demand > 0, demand, np.nan),
        }
    )


def _site_names(design: Design) -> list[str]:
    """The sites cheapest first: their names in a fixed table, and otherwise their ranks."""
    names = design.scenario.site_names
    if design.cases != 1 or names is None:
        return [str(rank + 1) for rank in range(design.scenario.shape[1])]
    batch, _ = design.draw(range(1))
    first = Simulation.of(batch, np.zeros(1, np.int64), batch.supply)
    return [names[site] for site in first.profile["queue"][0]]
