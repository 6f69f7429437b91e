"""A study's summary, with everything that puts its mean ratios in context."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import knowledge
from ossa_gym.report.hard_cases import Cells, Check
from ossa_gym.report.instances import proofs
from ossa_gym.report.statistics import summarize
from ossa_gym.study.plan import Study
from ossa_gym.study.pool import Pool
from ossa_gym.study.runner import Outcome, run_study

BLANK_CELLS: dict[str, Any] = {
    "knows": "",
    "bound": np.nan,
    "worst_stress_ratio": np.nan,
    "stress_note": "",
    "lowest_bound": np.nan,
    "guaranteed_mean_ratio": np.nan,
    "guaranteed_max_ratio": np.nan,
    "why_no_bound": "",
    "lowest_service_level": np.nan,
    "least_served_site": "",
    "worst_found_ratio": np.nan,
    "search_note": "",
    "replay": "",
}
"""The columns that `compare` adds to those of `summarize`, and their values where none is known."""


def compare(
    study: Study, outcome: Outcome, baseline: Agent, pool: Pool, checks: Sequence[Check]
) -> pd.DataFrame:
    """Summarise a study against a baseline, and add the columns in `BLANK_CELLS`.

    The baseline is run too, unless the study holds an agent of its name. Neither those runs nor
    the runs of the checks join the study's episodes.
    """
    design, episodes = study.design, outcome.episodes
    names = list(episodes["agent"].unique())
    if baseline.name not in names:
        runs = 1 if design.cases == 1 else max(study.runs.values())
        extra = Study(design, {baseline.name: baseline}, {baseline.name: runs})
        episodes = pd.concat([episodes, run_study(extra, pool).episodes])
    summary = summarize(episodes, baseline.name, intervals=design.cases <= 1)
    summary = summary[summary["agent"].isin(names)].reset_index(drop=True)

    finished = replace(study, agents={name: study.agents[name] for name in names})
    found = [_knowledge(finished), proofs(finished, episodes), _least_served(outcome.service)]
    found += [check(finished, pool) for check in checks]
    rows = [
        BLANK_CELLS | {column: cell for one in found for column, cell in one.get(name, {}).items()}
        for name in summary["agent"]
    ]
    return summary.join(pd.DataFrame(rows))


def _knowledge(study: Study) -> Cells:
    forecast = study.design.scenario.advice
    return {
        name: {"knows": ", ".join(knowledge(agent, forecast))}
        for name, agent in study.agents.items()
    }


def _least_served(service: pd.DataFrame) -> Cells:
    """Each agent's lowest row in the service table. A site without demand has no share."""
    ranked = service.dropna(subset="service_level").sort_values("service_level", kind="stable")
    return {
        row["agent"]: {
            "lowest_service_level": row["service_level"],
            "least_served_site": row["site"],
        }
        for row in ranked.drop_duplicates("agent").to_dict("records")
    }
