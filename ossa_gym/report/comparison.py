"""A study's summary, with the extra runs that put it in context, and its cells in words."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import knowledge
from ossa_gym.report.statistics import summarize
from ossa_gym.scenarios.hard import stress
from ossa_gym.study.plan import Design, Study
from ossa_gym.study.pool import Pool
from ossa_gym.study.runner import run_study


def compare(
    study: Study, episodes: pd.DataFrame, baseline: Agent, pool: Pool, stress_test: bool
) -> pd.DataFrame:
    """Summarise a study against a baseline, and add what each agent knew and its worst case.

    The baseline is run too unless the study holds an agent of its name. Neither those runs nor
    the ones on `stress` join the study's episodes.
    """
    design = study.design
    agents = {name: study.agents[name] for name in episodes["agent"].unique()}
    if baseline.name not in agents:
        runs = 1 if design.cases == 1 else max(study.runs.values())
        extra = Study(design, {baseline.name: baseline}, {baseline.name: runs})
        episodes = pd.concat([episodes, run_study(extra, pool).episodes])
    summary = summarize(episodes, baseline.name, intervals=design.cases <= 1)
    summary = summary[summary["agent"].isin(list(agents))].reset_index(drop=True)

    worst: dict[Any, float] = {}
    if stress_test:
        hard = replace(design, scenario=stress(), levels=(), supply=None)
        worst = _worst_ratios(agents, hard, pool)
    names, forecast = summary["agent"], design.scenario.advice
    return summary.assign(
        knows=[", ".join(knowledge(agents[name], forecast)) for name in names],
        bound=np.array([agents[name].bound for name in names], float),
        worst_stress_ratio=[worst.get(name, np.nan) for name in names],
    )


def in_words(summary: pd.DataFrame) -> list[dict[str, str]]:
    """Each row of a summary as the text that the terminal and the report show."""
    return [_in_words(row) for row in summary.to_dict("records")]


def caveats(study: Study, summary: pd.DataFrame) -> list[str]:
    """What a reader must know to read the summary rightly."""
    design, notes = study.design, []
    no_interval = summary["ci_low"].isna() & (summary["infinite_ratios"] == 0)
    if design.cases > 1:
        notes.append(f"No intervals: the {design.cases} instances are a fixed set, not a sample.")
    elif no_interval.any() and design.cases:
        notes.append(
            "No interval for a deterministic agent: the demand is one fixed table, so every run "
            "gives the same result. Other demand may rank the agents differently."
        )
    elif no_interval.any():
        notes.append("No interval where there is only one run, or where all runs agree.")
    if summary["zero_opt"].any():
        notes.append(
            f"OPT is 0 in {summary['zero_opt'].sum():,} of {summary['episodes'].sum():,} episodes. "
            "Their ratio is 1 if the cost is 0 too, and otherwise infinite; "
            f"{summary['infinite_ratios'].sum():,} are infinite."
        )
    return notes


def _worst_ratios(agents: dict[str, Agent], design: Design, pool: Pool) -> dict[Any, float]:
    """Agents that cannot run on two sites are left out."""
    able = {name: agent for name, agent in agents.items() if agent.fixed_sites in (None, 2)}
    episodes = run_study(Study(design, able, dict.fromkeys(able, design.cases)), pool).episodes
    return episodes.groupby("agent")["ratio"].max().to_dict()


def _in_words(row: Any) -> dict[str, str]:
    gap, low, high = row["difference"], row["difference_low"], row["difference_high"]
    if math.isnan(gap):
        verdict = "n/a"
    elif math.isnan(low):
        verdict = "same" if gap == 0 else f"{'lower' if gap < 0 else 'higher'} here, untested"
    else:
        verdict = "better" if high < 0 else "worse" if low > 0 else "no clear difference"
    if math.isnan(row["worst_rho"]):
        worst = _figure(row["max_ratio"])
    else:
        worst = f"{row['worst_rho']:g} ({_figure(row['ratio_at_worst_rho'])})"
    return {
        "agent": row["agent"],
        "mean": _figure(row["mean_ratio"]),
        "interval": _range(row["ci_low"], row["ci_high"], ".3f"),
        "exact": _figure(row["mean_exact_ratio"]) if "mean_exact_ratio" in row else "",
        "worst": worst,
        "difference": _figure(gap, "+.4f"),
        "difference_interval": _range(low, high, "+.4f"),
        "verdict": verdict,
        "knows": row["knows"] or "nothing extra",
        "bound": "none" if math.isnan(row["bound"]) else _figure(row["bound"]),
        "stress": _figure(row["worst_stress_ratio"]),
    }


def _figure(value: float, form: str = ".3f") -> str:
    return "n/a" if math.isnan(value) else format(value, form if abs(value) < 1e6 else ".3g")


def _range(low: float, high: float, form: str) -> str:
    return "-" if math.isnan(low) else f"{_figure(low, form)} to {_figure(high, form)}"
