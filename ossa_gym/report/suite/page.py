"""Writing the suite's report.html, and the figure files beside it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ossa_gym.labels import Labels
from ossa_gym.report.pages import embedded, write_page
from ossa_gym.report.plotting import house_style, save
from ossa_gym.report.suite import figures, words
from ossa_gym.report.suite.ranking import Tables
from ossa_gym.study.suite.plan import SuitePlan


def write_suite_report(
    folder: Path,
    plan: SuitePlan,
    tables: Tables,
    details: pd.DataFrame,
    chances: pd.DataFrame,
    record: Mapping[str, Any],
    notes: list[str],
) -> None:
    """Draw the figures, save them as files, and write the page that holds them."""
    order, against = list(plan.methods), record["arguments"]["against"]
    tables = {task.name: tables[task.name] for task in plan.tasks if task.name in tables}
    labels, scored = Labels(order, width=22), details[details["score"].notna()]
    panels = {
        "ranking": {
            task: figures.ranking_panel(task, scored[scored["task"] == task], labels)
            for task in tables
        },
        "profile": {
            task: figures.profile_panel(task, methods, against[task], labels, order)
            for task, methods in tables.items()
        },
    }
    images = {}
    with house_style():
        for name, by_task in panels.items():
            save(figures.figure_of(list(by_task.values())), folder / name)
            images[name] = {
                task: embedded(figures.figure_of([one])) for task, one in by_task.items()
            }
    tasks = [
        {
            "name": task.name,
            "about": words.task_in_words(task),
            "shows_shares": task.shows_shares,
            "against": against[task.name],
            "rows": words.rows_of(details, task.name),
            "blanks": words.blanks_of(details, task.name),
            "missing": plan.missing.get(task.name),
            "chances": _chances_in_words(chances[chances["task"] == task.name]),
            "sources": _sources(plan, task.name),
        }
        for task in plan.tasks
    ]
    write_page(
        folder,
        "suite.html",
        title=f"suite {plan.suite}",
        tasks=tasks,
        methods=_claims_by_method(order, tasks),
        images=images,
        labels=labels,
        most_curves=figures.MOST_CURVES,
        one_seed=words.one_seed_note(details),
        notes=notes,
        record=record,
    )


def _chances_in_words(chances: pd.DataFrame) -> dict[tuple[str, str], tuple[str, str]]:
    return {
        (row["method"], row["other"]): (
            f"{row['chance']:.0%}",
            words.span(100 * row["low"], 100 * row["high"], ".0f"),
        )
        for row in chances.to_dict("records")
    }


def _sources(plan: SuitePlan, task: str) -> list[str]:
    """The lines in which a task's scenarios credit their data."""
    studies = (study for place, study in plan.studies.items() if place[0] == task)
    lines = (line for study in studies for line in study.design.scenario.description.splitlines())
    return list(dict.fromkeys(line for line in lines if line.startswith("Data:")))


def _claims_by_method(order: list[str], tasks: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """What each method knew, and the tasks on which it has each bound or lacks one."""
    methods = []
    for name in order:
        rows = {
            task["name"]: row for task in tasks for row in task["rows"] if row["method"] == name
        }
        bounds: dict[tuple[str, str], list[str]] = {}
        for task, row in rows.items():
            bounds.setdefault((row["bound"], row["why_no_bound"]), []).append(task)
        if rows:
            methods.append(next(iter(rows.values())) | {"bounds": bounds})
    return methods
