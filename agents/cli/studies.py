"""Running one study into a results folder, with its progress and its table on the terminal."""

import argparse
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from agents import catalog
from agents.cli.checks import check_files, check_settings, checks_for
from agents.cli.common import Terminal, how_to_resume
from agents.cli.digests import agent_digest
from agents.cli.methods import make_methods
from agents.cli.summary_tables import show_summary
from ossa_gym.report.comparison import compare
from ossa_gym.report.pages import write_report
from ossa_gym.report.wording import caveats
from ossa_gym.scenarios.base import Scenario
from ossa_gym.specs import parse, source_files
from ossa_gym.study.folders.replacement import put_in_place
from ossa_gym.study.parts import Arrays, Failure, Part, split
from ossa_gym.study.plan import Study
from ossa_gym.study.pool import Pool
from ossa_gym.study.results import OUTPUTS, RECORD, load_results, write_table
from ossa_gym.study.runner import run_study
from ossa_gym.study.store import Store


def plan(
    specs: Sequence[str], scenario: Scenario, arguments: argparse.Namespace, runs: int | None
) -> Study:
    """Make the agents and check everything, before any folder is touched."""
    methods = make_methods(specs, arguments.against)
    supply = arguments.rho, arguments.supply
    study = Study.of(methods, scenario, *supply, runs, arguments.seed, arguments.exact_opt)
    study.design.draw(range(1))
    return study


def store_for(study: Study, arguments: argparse.Namespace) -> Store:
    """Describe a study for its record, right after its agents have been made."""
    outputs = (*OUTPUTS, *check_files(study, arguments))
    written = paths_written(arguments, outputs)
    return Store(
        study,
        arguments.command,
        {name: agent_digest(agent.name, agent, written) for name, agent in study.agents.items()},
        settings=check_settings(arguments),
        own_scenario=bool(source_files(parse(arguments.scenario or "")[0])),
        outputs=outputs,
    )


def run_into(store: Store, arguments: argparse.Namespace, pool: Pool, terminal: Terminal) -> int:
    """Run what is missing of the study in an open store, write its files, and return the status."""
    study, folder = store.study, store.folder.path
    scenario = study.design.scenario
    terminal.say(f"Scenario: {scenario}\n{scenario.description}".strip())
    if store.complete:
        show_summary(study, load_results(folder).summary, terminal)
        terminal.say(f"{put_in_place(store.folder)} was already complete.")
        return 0
    announce_changes(store.changed, terminal)
    finished = store.go_on()

    with terminal.progress() as progress:
        # The last unit of work is the runs for the report.
        bar = progress.add_task("Evaluating", total=len(split(study)) + 1, completed=len(finished))

        def keep(part: Part, arrays: Arrays) -> None:
            store.save_part(part, arrays)
            progress.advance(bar)

        outcome = run_study(study, pool, finished, keep)
        failures = {name: failure.message for name, failure in outcome.failures.items()}
        notes, summary = list(terminal.warnings), None
        if len(outcome.episodes):
            # Every file written in `drafts` becomes a file of the results folder.
            with store.saving() as drafts:
                write_table(drafts / "episodes.csv", outcome.episodes)
                write_table(drafts / "service.csv", outcome.service)
            with store.saving() as drafts:
                # A replacement takes the earlier run's place only if no agent has failed.
                home = folder if failures else arguments.out
                checks = checks_for(study, arguments, drafts, home)
                baseline = arguments.against or catalog.make("gpa")
                summary = compare(study, outcome, baseline, pool, checks)
                notes = terminal.warnings + caveats(study, summary)
                write_table(drafts / "summary.csv", summary)
                write_report(drafts, study, outcome, summary, store.record, notes)
        store.finish(failures, notes, study.only(failures).agents)
        progress.advance(bar)

    if not failures:
        folder = put_in_place(store.folder)
    if summary is not None:
        show_summary(study, summary, terminal)
        terminal.say(f"Results are in {folder}; open {folder / 'report.html'}")
    return exit_status(outcome.failures, arguments, terminal)


def paths_written(arguments: argparse.Namespace, outputs: Iterable[str]) -> list[Path]:
    """The folder in --out, and what the command writes in it."""
    names = (RECORD, "parts", *outputs)
    return [] if arguments.out is None else [arguments.out, *(arguments.out / one for one in names)]


def announce_changes(agents: Iterable[str], terminal: Terminal) -> None:
    """Say which agents a resumed command starts afresh."""
    for name in agents:
        terminal.complain(f"The agent {name!r} has changed since, so it is run again in full.")


def exit_status(
    failures: Mapping[str, Failure], arguments: argparse.Namespace, terminal: Terminal
) -> int:
    """Show the agents' failures, if there are any, and return the command's status."""
    for failure in failures.values():
        terminal.complain(f"error: {failure.message}")
        if not failure.bad_input:
            terminal.complain(failure.where)
    if failures:
        terminal.complain(
            f"Mend the agent. To run only what is missing, {how_to_resume(arguments)}"
        )
        return 2 if all(failure.bad_input for failure in failures.values()) else 1
    return 0
