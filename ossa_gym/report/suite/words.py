"""The suite's figures as text, for the terminal, the report and the leaderboard alike."""

import math
from typing import Any

import pandas as pd

from ossa_gym.study.suite.tasks import Task


def rows_of(details: pd.DataFrame, task: str) -> list[dict[str, Any]]:
    """The cells of each method that has a score on a task, with the best first."""
    rows = details[(details["task"] == task) & details["score"].notna()]
    return [_cells(row) for row in rows.to_dict("records")]


def blanks_of(details: pd.DataFrame, task: str) -> dict[str, str]:
    """Why each of the other methods has no score on a task."""
    rows = details[(details["task"] == task) & details["score"].isna()]
    return dict(zip(rows["method"], rows["why_blank"], strict=True))


def task_in_words(task: Task) -> str:
    """What a task's instances and levels are, in two sentences."""
    levels = [f"{float(level):g}" for level in task.levels]
    shown = ", ".join(levels if len(levels) <= 5 else [*levels[:2], "…", levels[-1]])
    return f"{task.about} It has {task.instances} instances, each played at ρ = {shown}."


def one_seed_note(details: pd.DataFrame) -> str:
    """A note on the trained methods that have only one seed, or "" if there is none."""
    names = details.loc[details["seeds_note"] != "", "method"].unique()
    if not len(names):
        return ""
    return (
        f"One training seed only: {', '.join(names)}. Such an interval leaves out the luck of "
        "training, so it speaks for that policy and not for its recipe."
    )


def span(low: float, high: float, form: str = ".3f") -> str:
    """An interval, or a dash if there is none."""
    return "-" if math.isnan(low) else f"{low:{form}} to {high:{form}}"


def _cells(row: Any) -> dict[str, Any]:
    gap, low, high = (row[f"difference{end}"] for end in ("", "_low", "_high"))
    is_reference = row["method"] == row["against"]
    shares = {key: f"{value:.1%}" for key, value in row.items() if key.endswith("_met")}
    return shares | {
        "method": row["method"],
        "score": f"{row['score']:.3f}",
        "interval": span(row["low"], row["high"]),
        "iqm": f"{row['iqm']:.3f}",
        "seeds": str(row["seeds"]),
        "against": row["against"],
        "difference": "" if is_reference or math.isnan(gap) else f"{gap:+.3f}",
        "difference_interval": "" if math.isnan(low) else span(low, high, "+.3f"),
        "verdict": "the reference" if is_reference else _verdict(gap, low, high),
        "knows": row["knows"] or "nothing extra",
        "bound": "none" if math.isnan(row["bound"]) else f"{row['bound']:.3f}",
        "why_no_bound": row["why_no_bound"],
    }


def _verdict(gap: float, low: float, high: float) -> str:
    if math.isnan(low):
        return "same" if gap == 0 else "not compared"
    return "better" if low > 0 else "worse" if high < 0 else "no clear difference"
