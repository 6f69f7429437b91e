"""Train what is missing, run the suite, and write docs/leaderboard/ranking.csv and its page.

Each method's scores are kept in a work folder. A second call plays only the methods whose saved
policies or whose own source files have changed. After any other change, delete that folder.
"""

import argparse
import hashlib
import inspect
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from agents.cli.digests import agent_digest
from agents.cli.methods import make_methods
from agents.cli.suite import built_in_entrants
from agents.learning.provenance import is_unfinished
from agents.learning.saved import RECORD
from benchmarks import leaderboard_page
from benchmarks.leaderboard_page import RANKING, SUITE
from benchmarks.process import ROOT
from ossa_gym.model.agent import Agent
from ossa_gym.report.suite import ranking
from ossa_gym.report.suite.details import COLUMNS, details_of
from ossa_gym.study.methods import Methods
from ossa_gym.study.pool import Pool, open_pool
from ossa_gym.study.results import read_csv, write_table
from ossa_gym.study.runner import raise_failures, run_studies
from ossa_gym.study.suite.plan import SuitePlan
from ossa_gym.study.suite.scores import score
from ossa_gym.study.suite.tasks import tasks_of

VARIANTS = ("cutoff:ledger=4/3", "fair-share:window=12")
ALGORITHMS = ("ppo", "a2c", "sac", "td3")
SCENARIOS = {"paper": "synthetic", "clinics": "clinics"}  # what each task's policies train on
SEEDS = ("0", "1", "2")

_TASKS = tasks_of(SUITE)
_RULES = {task.name: task.rule for task in _TASKS}
_DIGITS = 6  # The last digits differ between machines, and would only clutter the history.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--policies",
        type=Path,
        default=Path("runs/leaderboard"),
        metavar="DIR",
        help="holds a training for each task and algorithm, such as paper-ppo",
    )
    parser.add_argument("--work", type=Path, default=Path("results/leaderboard"), metavar="DIR")
    parser.add_argument("--workers", type=int, default=1, metavar="N")
    parser.add_argument(
        "--skip-training", action="store_true", help="leave out trainings that are not finished"
    )
    arguments = parser.parse_args()
    methods = make_methods([*built_in_entrants(), *VARIANTS, *_trained(arguments)])
    arguments.work.mkdir(parents=True, exist_ok=True)
    with open_pool(arguments.workers) as pool:
        played = [_played({name: seeds}, arguments.work, pool) for name, seeds in methods.items()]
    scores, details = (pd.concat(tables, ignore_index=True) for tables in zip(*played, strict=True))
    write_table(RANKING, _ranked(scores, details, methods).round(_DIGITS))
    leaderboard_page.main()


def _trained(arguments: argparse.Namespace) -> Iterator[str]:
    """Train each algorithm with its defaults, unless that is done. Yield each as name=folder."""
    for task, scenario in SCENARIOS.items():
        for algorithm in ALGORITHMS:
            folder = arguments.policies / f"{task}-{algorithm}"
            seeds = [folder / f"seed-{seed}" for seed in SEEDS]
            if any(not (one / RECORD).exists() or is_unfinished(one) for one in seeds):
                if arguments.skip_training:
                    print(f"{folder} is left out, since its training has not finished")
                    continue
                words = ["--algo", algorithm, "--scenario", scenario, "--seed", *SEEDS]
                words += ["--workers", str(arguments.workers), "--out", str(folder), "--resume"]
                subprocess.run([sys.executable, ROOT / "train.py", *words], check=True)
            yield f"{algorithm.upper()} ({scenario})={folder}"


def _played(method: Methods, work: Path, pool: Pool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One method's scores and details, from the work folder if they are there."""
    files = [work / f"{_key(method)}-{table}.csv" for table in ("scores", "details")]
    if not all(file.exists() for file in files):
        print(f"Playing {next(iter(method))}", flush=True)
        plan = SuitePlan.of(SUITE, _TASKS, method)
        for task, reason in plan.missing.items():
            raise SystemExit(f"the leaderboard needs the data of {task}: {reason}")
        outcomes = run_studies(plan.studies, pool)
        scored = score(plan, outcomes)
        raise_failures(list(scored.failures.values()), scored.table)
        write_table(files[0], scored.table)
        write_table(files[1], details_of(plan, outcomes, scored, _RULES))
    return read_csv(files[0]), read_csv(files[1])


def _key(method: Methods) -> str:
    digest = hashlib.sha256(repr([list(method), [task.digest for task in _TASKS]]).encode())
    for agent in (agent for seeds in method.values() for agent in seeds.values()):
        digest.update(agent_digest(agent.name, agent).encode())
        inner: Agent | None = agent
        while inner is not None:
            digest.update(Path(inspect.getfile(type(inner))).read_bytes())
            inner = getattr(inner, "agent", None)
    return digest.hexdigest()[:16]


def _ranked(scores: pd.DataFrame, details: pd.DataFrame, methods: Methods) -> pd.DataFrame:
    """Add each method's difference from the task's rule, and how long it was trained."""
    pairs = ["method", "task"]
    gaps = ranking.rank_methods(scores, _RULES)[[*pairs, *ranking.DIFFERENCES]]
    table = details.drop(columns=ranking.DIFFERENCES).merge(gaps, how="left", on=pairs)[COLUMNS]
    recipes = {name: next(iter(seeds.values())).training_recipe for name, seeds in methods.items()}
    table = table.assign(
        against=table["task"].map(_RULES),
        training_steps=table["method"].map(lambda name: recipes[name].get("steps", 0)),
        place=table["task"].map(list(_RULES).index),
    )
    return table.sort_values(["place", "score"], ascending=[True, False]).drop(columns="place")


if __name__ == "__main__":
    main()
