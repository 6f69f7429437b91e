"""Running the frozen suite into a folder, with its progress and its ranking on the terminal."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.table import Table

from agents import catalog
from agents.cli.common import Terminal
from agents.cli.digests import agent_digest
from agents.cli.methods import make_methods, specs_in
from agents.cli.out_folder import claim_out
from agents.cli.studies import announce_changes, exit_status, paths_written
from agents.cli.table_options import FLAGS
from ossa_gym.errors import InputError
from ossa_gym.report.suite import ranking, words
from ossa_gym.report.suite.details import details_of
from ossa_gym.report.suite.page import write_suite_report
from ossa_gym.study.folders.replacement import put_in_place
from ossa_gym.study.methods import Methods, as_methods, seed_names
from ossa_gym.study.parts import Arrays, Part
from ossa_gym.study.pool import Pool, open_pool
from ossa_gym.study.results import write_table
from ossa_gym.study.runner import run_studies
from ossa_gym.study.suite import scores
from ossa_gym.study.suite.folder import OUTPUTS, SuiteStore, load_suite
from ossa_gym.study.suite.plan import Place, SuitePlan
from ossa_gym.study.suite.tasks import Task, tasks_of
from ossa_gym.text import printable

_FIXED_BY_THE_SUITE = ("scenario", "rho", "supply", "runs", "budget", "reproduce", *FLAGS)


def built_in_entrants() -> list[str]:
    """Every built-in agent that takes no advice."""
    return [name for name in catalog.NAMES if "advice" not in catalog.make(name).needs]


def run(words_given: Sequence[str], arguments: argparse.Namespace, terminal: Terminal) -> int:
    """Score the methods that these words name, and return the exit status."""
    given = [name for name in _FIXED_BY_THE_SUITE if getattr(arguments, name) is not None]
    for name in given + [name for name in ("seed", "exact_opt") if getattr(arguments, name)]:
        raise InputError(
            f"--suite fixes the instances and the measure; drop {terminal.flags[name]}"
        )
    tasks = tasks_of(arguments.suite, arguments.tasks)
    named = as_methods(make_methods(words_given, arguments.against))
    against = {task.name: arguments.against or _name_of_rule(task, named) for task in tasks}
    rules = {against[task.name]: task.rule for task in tasks if against[task.name] not in named}
    methods = named | {name: {0: catalog.make(spec)} for name, spec in rules.items()}
    only_on = {name: [task for task in against if against[task] == name] for name in rules}
    plan = SuitePlan.of(arguments.suite, tasks, methods, only_on)

    # From here on each seed's own spec counts, since its files are inputs of the command.
    arguments.agents, arguments.default_out = specs_in(named), "results/suite"
    written = paths_written(arguments, OUTPUTS)
    digests = {
        name: agent_digest(methods[method][seed].name, methods[method][seed], written)
        for method, names in seed_names(methods).items()
        for seed, name in names.items()
    }
    store = SuiteStore(plan, list(named), against, arguments.command, digests)
    with claim_out(arguments, store, terminal) as folder:
        store.open(folder)
        if store.complete:
            _show(load_suite(folder.path).details, terminal)
            terminal.say(f"{put_in_place(folder)} was already complete.")
            return 0
        with open_pool(arguments.workers, arguments.cluster, terminal.complain) as pool:
            scored, details = _run_into(store, plan, pool, terminal)
        place = folder.path if scored.failures else put_in_place(folder)
    _show(details, terminal)
    for note in scores.blanks_in_words(plan, scored):
        terminal.say(note)
    terminal.say(f"Results are in {place}; open {place / 'report.html'}")
    return exit_status(scored.failures, arguments, terminal)


def _name_of_rule(task: Task, named: Methods) -> str:
    """The name of a task's best fixed rule. The user may have given that name to something else."""
    is_taken = task.rule in named and specs_in({"": named[task.rule]}) != [task.rule]
    return f"{task.rule}: built in" if is_taken else task.rule


def _run_into(
    store: SuiteStore, plan: SuitePlan, pool: Pool, terminal: Terminal
) -> tuple[scores.Scored, pd.DataFrame]:
    announce_changes(store.changed, terminal)
    finished = store.go_on()
    with terminal.progress() as progress:
        # The last unit of work is the report.
        bar = progress.add_task("Evaluating", total=len(store.files) + 1, completed=len(finished))

        def keep(tag: tuple[Place, Part], arrays: Arrays) -> None:
            store.save_part(tag, arrays)
            progress.advance(bar)

        outcomes = run_studies(plan.studies, pool, finished, keep)
        scored = scores.score(plan, outcomes)
        details = details_of(plan, outcomes, scored, store.record["arguments"]["against"])
        notes = terminal.warnings + scores.blanks_in_words(plan, scored)
        with store.saving() as drafts:
            _write(drafts, plan, scored.table, details, store.record, notes)
        failures = {name: failure.message for name, failure in scored.failures.items()}
        failed = seed_names(plan.methods)
        store.finish(failures, notes, [one for name in failures for one in failed[name].values()])
        progress.update(bar, completed=len(store.files) + 1)
    return scored, details


def _write(
    folder: Path,
    plan: SuitePlan,
    table: pd.DataFrame,
    details: pd.DataFrame,
    record: Mapping[str, Any],
    notes: list[str],
) -> None:
    """Write every file. A rule that was played only as a reference is left out of two tables."""
    named, tables = record["arguments"]["agents"], ranking.tables_of(table)
    chances = ranking.chances(tables)
    write_table(folder / "scores.csv", table.loc[table["method"].isin(named), scores.COLUMNS])
    write_table(folder / "ranking.csv", details.loc[details["method"].isin(named), ranking.COLUMNS])
    write_table(folder / "details.csv", details)
    write_table(folder / "chances.csv", chances)
    write_suite_report(folder, plan, tables, details, chances, record, notes)


def _show(details: pd.DataFrame, terminal: Terminal) -> None:
    for task in details["task"].unique():
        if not (rows := words.rows_of(details, task)):
            continue
        columns = {"method": task, "score": "score", "interval": "95% interval", "seeds": "seeds"}
        columns |= {"difference": "difference", "verdict": f"against {rows[0]['against']}"}
        table = Table(box=box.SIMPLE_HEAD, collapse_padding=True, pad_edge=False)
        for key, heading in columns.items():
            if key in ("method", "verdict"):
                table.add_column(printable(heading), overflow="fold")
            else:
                table.add_column(heading, justify="right", no_wrap=True)
        for row in rows:
            table.add_row(*(printable(row[key]) for key in columns))
        terminal.out.print(table)
    terminal.say(f"OPT scores 1, and shipping nothing 0. {words.one_seed_note(details)}".strip())
