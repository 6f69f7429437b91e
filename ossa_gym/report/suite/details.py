"""The suite's ranking, with everything that puts its scores in context."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ossa_gym.report.comparison import claims
from ossa_gym.report.suite import ranking
from ossa_gym.study import shares_met
from ossa_gym.study.runner import Outcome
from ossa_gym.study.suite.plan import Place, SuitePlan
from ossa_gym.study.suite.scores import Scored

_WORDS = ("knows", "why_no_bound", "seeds_note", "why_blank")
COLUMNS = [
    *ranking.COLUMNS, "iqm", "against", *ranking.DIFFERENCES, *shares_met.COLUMNS, "bound", *_WORDS,
]  # fmt: skip


def details_of(
    plan: SuitePlan, outcomes: Mapping[Place, Outcome], scored: Scored, against: Mapping[str, str]
) -> pd.DataFrame:
    """A row for each task and each method that was to play it, with the blank ones last."""
    # A reference that failed or was not played leaves its task's differences blank.
    played = set(scored.table["method"])
    references = {task: name for task, name in against.items() if name in played}
    ranked = ranking.rank_methods(scored.table, references).to_dict("records")
    shares = scored.table.groupby(["method", "task"])[list(shares_met.COLUMNS)].mean()
    rows = []
    for task in (task.name for task in plan.tasks):
        claimed = [
            claims(plan.studies[place].only(outcome.episodes["agent"].unique()), outcome.episodes)
            for place, outcome in outcomes.items()
            if place[0] == task and len(outcome.episodes)
        ]
        shared = dict.fromkeys(_WORDS, "") | {"task": task, "against": against[task]}
        for row in (row for row in ranked if row["task"] == task):
            found = _on_all_instances([cells[row["method"]] for cells in claimed])
            rows.append({**shared, **found, **shares.xs((row["method"], task)), **row})
        for method in plan.entrants[task]:
            if (reason := scored.blanks.get((method, task))) is not None:
                seeds = len(plan.methods[method])
                rows.append(shared | {"method": method, "seeds": seeds, "why_blank": reason})
    return pd.DataFrame(rows).reindex(columns=COLUMNS)


def _on_all_instances(found: list[dict[str, Any]]) -> dict[str, Any]:
    """A method's cells for the scenario on which its bound is weakest, or on which it has none."""
    return max(found, key=lambda cells: cells.get("bound", np.inf))
