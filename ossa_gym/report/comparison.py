"""A study's summary, with everything that puts its mean ratios in context."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import knowledge
from ossa_gym.report.hard_cases import Cells, Check
from ossa_gym.report.instances import proofs
from ossa_gym.report.statistics import summarize
from ossa_gym.study.methods import is_trained
from ossa_gym.study.plan import Study
from ossa_gym.study.pool import Pool
from ossa_gym.study.runner import Outcome, run_study

BLANK_CELLS: dict[str, Any] = {
    "seeds": 1,
    "against": "gpa",
    "seeds_note": "",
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
"""The columns that an older summary may lack, and their values where none is known."""

ONE_SEED = "One training seed, so the interval leaves out the luck of training."
_DIFFERENCES = ("difference", "difference_low", "difference_high")


def compare(
    study: Study, outcome: Outcome, baseline: Agent | str, pool: Pool, checks: Sequence[Check]
) -> pd.DataFrame:
    """Summarise a study against a baseline, and add the columns in `BLANK_CELLS`.

    The baseline is the name of one of the study's methods, or else an agent. That agent is run too,
    unless the study holds one of its name. Neither those runs nor the runs of the checks join the
    study's episodes.
    """
    design, episodes = study.design, outcome.episodes
    finished = study.only(episodes["agent"].unique())
    against = baseline if isinstance(baseline, str) else baseline.name
    if isinstance(baseline, Agent) and against not in finished.methods:
        runs = 1 if design.cases == 1 else max(study.runs.values())
        extra = Study(design, {against: baseline}, {against: runs})
        episodes = pd.concat([episodes, run_study(extra, pool).episodes])
    if (episodes["agent"] == against).any():
        summary = summarize(episodes, against, intervals=design.cases <= 1)
    else:
        summary = summarize(episodes, intervals=design.cases <= 1)
        summary = summary.assign(**dict.fromkeys(_DIFFERENCES, np.nan))
    summary = summary[summary["agent"].isin(finished.methods)].reset_index(drop=True)

    found = [claims(finished, outcome.episodes), _least_served(outcome.service)]
    found += [_weakest_seeds(finished, check(finished, pool)) for check in checks]
    blank = BLANK_CELLS | {"against": against}
    rows = [
        blank | {column: cell for one in found for column, cell in one.get(name, {}).items()}
        for name in summary["agent"]
    ]
    return summary.join(pd.DataFrame(rows).drop(columns=summary.columns, errors="ignore"))


def claims(study: Study, episodes: pd.DataFrame) -> Cells:
    """What each method knew, what is proven of all its seeds, and any note on their number."""
    if "seed" in episodes:
        pairs = zip(episodes["agent"], episodes["seed"], strict=True)
        methods = study.methods
        episodes = episodes.assign(agent=[methods[method][seed] for method, seed in pairs])
    proven = _weakest_seeds(study, proofs(study, episodes))
    cells: Cells = {}
    for method in study.methods:
        seeds = study.seeds_of(method)
        known = (word for one in seeds for word in knowledge(one, study.design.scenario.advice))
        cells[method] = proven[method] | {
            "knows": ", ".join(dict.fromkeys(known)),
            "seeds_note": ONE_SEED if len(seeds) == 1 and is_trained(seeds[0]) else "",
        }
    return cells


def _weakest_seeds(study: Study, cells: Cells) -> Cells:
    """Give each method the cells of the seed whose first figure is highest, or is missing."""

    def weakness(found: dict[str, Any]) -> float:
        return next((cell for cell in found.values() if not isinstance(cell, str)), np.inf)

    return {
        method: max((cells.get(name, {}) for name in names.values()), key=weakness)
        for method, names in study.methods.items()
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
