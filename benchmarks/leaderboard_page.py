"""Write docs/leaderboard.md from docs/leaderboard/ranking.csv."""

import textwrap
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ossa_gym.report.suite import words
from ossa_gym.study.results import read_csv
from ossa_gym.study.suite.tasks import Task, tasks_of

SUITE = "v1"
_DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGE, RANKING = _DOCS / "leaderboard.md", _DOCS / "leaderboard" / "ranking.csv"

_MARGIN, _AGREEING = 0.005, 3


def is_solved(rows: pd.DataFrame) -> bool:
    """Whether several algorithms end at a task's best score, and that score is sharply known."""
    best = rows.sort_values("score", ascending=False).iloc[0]
    agreeing = rows[(rows["seeds"] > 1) & (rows["score"] >= best["score"] - _MARGIN)]
    return len(agreeing) >= _AGREEING and bool(best["score"] - best["low"] <= _MARGIN)


def page_of(ranking: pd.DataFrame) -> str:
    """The page, in Markdown."""
    pages = jinja2.Environment(undefined=jinja2.StrictUndefined, trim_blocks=True)
    pages.filters["wrapped"] = lambda text: textwrap.fill(text, 100, break_on_hyphens=False)
    template = pages.from_string(Path(__file__).with_suffix(".md.jinja").read_text("utf-8"))
    methods = ranking.dropna(subset="score").drop_duplicates("method").sort_values("method")
    knew = methods[methods["knows"] != ""].groupby("knows")["method"].agg(list)
    trained = methods[methods["seeds"] > 1]
    return template.render(
        suite=SUITE,
        tasks=[_task(task, ranking) for task in tasks_of(SUITE)],
        margin=_MARGIN,
        knew=knew.to_dict(),
        steps=trained.groupby("training_steps")["method"].agg(list).to_dict(),
    )


def _task(task: Task, ranking: pd.DataFrame) -> dict[str, Any]:
    rows = words.rows_of(ranking, task.name)
    return {
        "name": task.name,
        "about": words.task_in_words(task),
        "shows_shares": task.shows_shares,
        "rows": rows,
        "rule": next(row for row in rows if row["method"] == row["against"]),
        "blanks": list(words.blanks_of(ranking, task.name)),
        "solved": is_solved(ranking[ranking["task"] == task.name]),
    }


def main() -> None:
    PAGE.write_text(page_of(read_csv(RANKING)), "utf-8")
    print(f"Wrote {PAGE}")


if __name__ == "__main__":
    main()
