"""Running one study into a results folder, with its progress and its table on the terminal."""

import argparse
from collections import Counter
from collections.abc import Sequence

import pandas as pd
from rich import box
from rich.table import Table

from agents import catalog
from agents.cli.common import Terminal, how_to_resume
from agents.cli.digests import agent_digest
from ossa_gym.errors import InputError
from ossa_gym.report.comparison import caveats, compare, in_words
from ossa_gym.report.pages import write_report
from ossa_gym.scenarios.base import Scenario
from ossa_gym.specs import parse, source_files
from ossa_gym.study.folders.replacement import put_in_place
from ossa_gym.study.parts import Arrays, Part, split
from ossa_gym.study.plan import Study
from ossa_gym.study.pool import Pool
from ossa_gym.study.results import OUTPUTS, RECORD, load_results, write_table
from ossa_gym.study.runner import run_study
from ossa_gym.study.store import Store
from ossa_gym.text import printable


def plan(
    specs: Sequence[str], scenario: Scenario, arguments: argparse.Namespace, runs: int | None
) -> Study:
    """Make the agents and check everything, before any folder is touched."""
    spec, count = Counter(specs).most_common(1)[0]
    if count > 1:
        raise InputError(f"--agents names {spec!r} {count} times; name it once")
    agents = {spec: catalog.make(spec) for spec in specs}
    supply = arguments.rho, arguments.supply
    study = Study.of(agents, scenario, *supply, runs, arguments.seed, arguments.exact_opt)
    study.design.draw(range(1))
    return study


def store_for(study: Study, arguments: argparse.Namespace) -> Store:
    """Describe a study for its record, right after its agents have been made."""
    out = [] if arguments.out is None else [arguments.out]
    written = [*out, *(folder / name for folder in out for name in (RECORD, "parts", *OUTPUTS))]
    return Store(
        study,
        arguments.command,
        {spec: agent_digest(spec, agent, written) for spec, agent in study.agents.items()},
        settings={"stress_test": not arguments.skip_stress},
        own_scenario=bool(source_files(parse(arguments.scenario or "")[0])),
        outputs=OUTPUTS,
    )


def run_into(store: Store, arguments: argparse.Namespace, pool: Pool, terminal: Terminal) -> int:
    """Run what is missing of the study in an open store, write its files, and return the status."""
    study, folder = store.study, store.folder.path
    scenario, warned = study.design.scenario, list(terminal.warnings)
    terminal.say(f"Scenario: {scenario}\n{scenario.description}".strip())
    if store.complete:
        _show(study, load_results(folder).summary, terminal)
        terminal.say(f"{put_in_place(store.folder)} was already complete.")
        return 0
    for name in store.changed:
        terminal.complain(f"The agent {name!r} has changed since, so it is run again in full.")
    finished = store.go_on()

    with terminal.progress() as progress:
        # The last unit of work is the runs for the report.
        bar = progress.add_task("Evaluating", total=len(split(study)) + 1, completed=len(finished))

        def keep(part: Part, arrays: Arrays) -> None:
            store.save_part(part, arrays)
            progress.advance(bar)

        outcome = run_study(study, pool, finished, keep)
        failures = {name: failure.message for name, failure in outcome.failures.items()}
        notes, summary = warned, None
        if len(outcome.episodes):
            # Every file written in `drafts` becomes a file of the results folder.
            with store.saving() as drafts:
                write_table(drafts / "episodes.csv", outcome.episodes)
                write_table(drafts / "service.csv", outcome.service)
            baseline, stress_test = catalog.make("gpa"), not arguments.skip_stress
            summary = compare(study, outcome.episodes, baseline, pool, stress_test)
            notes = warned + caveats(study, summary)
            with store.saving() as drafts:
                write_table(drafts / "summary.csv", summary)
                write_report(drafts, study, outcome, summary, store.record, notes)
        store.finish(failures, notes)
        progress.advance(bar)

    if not failures:
        folder = put_in_place(store.folder)
    if summary is not None:
        _show(study, summary, terminal)
        terminal.say(f"Results are in {folder}; open {folder / 'report.html'}")
    for failure in outcome.failures.values():
        terminal.complain(f"error: {failure.message}")
        if not failure.bad_input:
            terminal.complain(failure.where)
    if failures:
        terminal.complain(
            f"Mend the agent. To run only what is missing, {how_to_resume(arguments)}"
        )
        return 2 if all(failure.bad_input for failure in outcome.failures.values()) else 1
    return 0


def _show(study: Study, summary: pd.DataFrame, terminal: Terminal) -> None:
    columns = {"agent": "agent", "mean": "mean ratio", "interval": "95% interval"}
    if study.exact_opt:
        columns["exact"] = "to exact OPT"
    columns["worst"] = "worst rho (ratio)" if study.design.levels else "worst ratio"
    columns["knows"] = "knew"
    table = Table(box=box.SIMPLE_HEAD)
    for key, heading in columns.items():
        words = key in ("agent", "knows")
        justify = "left" if words else "right"
        table.add_column(heading, justify=justify, overflow="fold", no_wrap=not words)  # type: ignore[arg-type]
    for row in in_words(summary):
        table.add_row(*(printable(row[key]) for key in columns))
    terminal.out.print(table)
    for note in caveats(study, summary):
        terminal.say(note)
