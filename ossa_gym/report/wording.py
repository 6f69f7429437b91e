"""A summary in words: the cells and the notes that the terminal and the report both show."""

import math
from typing import Any

import pandas as pd

from ossa_gym.model.agent import Agent
from ossa_gym.play.copies import is_deterministic
from ossa_gym.report.comparison import BLANK_CELLS
from ossa_gym.study.plan import Design, Study

LOWER_BOUND = (
    "A ratio that the search found is a lower bound on the agent's worst case, since a worse "
    "instance may exist."
)
ABOVE_THE_BOUND = (
    "A ratio on a hard instance can be up to 0.02 above a proven bound, through its additive term, "
    "and further above a bound that depends on this study's sites."
)
SEVERAL_SEEDS = (
    "Where a method has several training seeds, its figures are means over them, and its intervals "
    "cover training seeds as well as runs. Its bound and its worst cases are its weakest seed's."
)
SHARES_MET = (
    "Each share is a mean over the episodes. In an episode, the worst-served tenth is the tenth of "
    "the sites with demand that got the lowest shares, and each of them counts alike. OPT seeks "
    "the least cost, so it gives up the dearest sites first, and an agent can do better there."
)
_MOST_NAMES = 4


def in_words(summary: pd.DataFrame) -> list[dict[str, str]]:
    """Each row of a summary as text. A summary from an older release may lack some columns."""
    return [_in_words(BLANK_CELLS | row) for row in summary.to_dict("records")]


def was_searched(rows: list[dict[str, str]]) -> bool:
    """Whether the search for worst cases played any agent. A warning names the others."""
    return any(row["replay"] for row in rows)


def has_several_seeds(summary: pd.DataFrame) -> bool:
    """Whether some method has more than one training seed."""
    return "seeds" in summary and bool((summary["seeds"] > 1).any())


def by_share_met(summary: pd.DataFrame) -> pd.DataFrame:
    """A summary with the agent that met the most demand first."""
    return summary.sort_values("mean_share_met", ascending=False, kind="stable")


def shares_in_words(summary: pd.DataFrame) -> list[dict[str, str]]:
    """OPT's shares of demand met, and then each agent's. An older release's summary has none."""
    if "mean_share_met" not in summary:
        return []

    def cells(name: str, row: Any, prefix: str) -> dict[str, str]:
        columns = ("share_met", "worst_tenth_met")
        return {"agent": name} | {key: _figure(row[prefix + key], ".1%") for key in columns}

    rows = by_share_met(summary).to_dict("records")
    return [cells("OPT", rows[0], "mean_opt_"), *(cells(r["agent"], r, "mean_") for r in rows)]


def has_named_sites(design: Design) -> bool:
    """Whether the service table lists real sites, and not ranks in cost that pool many sites."""
    return design.cases == 1 and design.scenario.site_names is not None


def lowest_share_in_words(design: Design) -> str:
    """What the lowest share of demand met means in this study."""
    over = "all runs and supply levels" if len(design.levels) > 1 else "all runs"
    if has_named_sites(design):
        return (
            "The lowest share met is the share of its demand that the worst-served site got, with "
            f"units added up over {over}. In a single episode it can be lower."
        )
    return (
        "The lowest share met is the share of demand met at the worst-served rank. Each run's "
        f"sites are ranked by cost, and each rank's units are added up over {over}. A single site "
        "in a single episode can get less."
    )


def caveats(study: Study, summary: pd.DataFrame) -> list[str]:
    """The notes that a reader needs in order to read the summary rightly."""
    notes = _why_no_intervals(study, summary)
    if "seeds_note" in summary:
        noted = summary[summary["seeds_note"] != ""].groupby("seeds_note", sort=False)["agent"]
        notes += [f"{_listed(list(names))}: {note}" for note, names in noted]
    if summary["zero_opt"].any():
        notes.append(
            f"OPT is 0 in {summary['zero_opt'].sum():,} of {summary['episodes'].sum():,} episodes. "
            "Their ratio is 1 if the cost is 0 too, and otherwise infinite; "
            f"{summary['infinite_ratios'].sum():,} are infinite."
        )
    return notes


def _why_no_intervals(study: Study, summary: pd.DataFrame) -> list[str]:
    cases = study.design.cases
    if cases > 1:
        return [f"No intervals: the {cases} instances are a fixed set, not a sample."]
    rows = summary[summary["ci_low"].isna() & (summary["infinite_ratios"] == 0)]
    runs = dict(zip(rows["agent"], rows["runs"], strict=True))
    repeating = [name for name in runs if cases and all(map(_repeats_itself, study.seeds_of(name)))]
    once = [name for name in runs if name not in repeating and runs[name] == 1]
    agreeing = [name for name in runs if name not in repeating and runs[name] > 1]
    notes = []
    if repeating:
        notes.append(
            f"No interval for a deterministic agent ({_listed(repeating)}): the demand is one "
            "fixed table, so every run gives the same result. Other demand may rank the agents "
            "differently."
        )
    if once:
        notes.append(f"No interval for {_listed(once)}: there is only one run.")
    if agreeing:
        notes.append(f"No interval for {_listed(agreeing)}: all runs gave the same ratio.")
        if cases:
            notes[-1] += " An agent that is meant to be random should draw from briefing.rng."
    return notes


def _repeats_itself(agent: Agent) -> bool:
    return is_deterministic(agent) and not agent.advice_error


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names) if more < 2 else f"{', '.join(names[:_MOST_NAMES])} and {more} more"


def _in_words(row: Any) -> dict[str, str]:
    if math.isnan(row["worst_rho"]):
        worst = _figure(row["max_ratio"])
    else:
        worst = f"{row['worst_rho']:g} ({_figure(row['ratio_at_worst_rho'])})"
    as_they_are = ("agent", "least_served_site", "why_no_bound", "stress_note", "search_note")
    return {column: row[column] for column in (*as_they_are, "replay", "against")} | {
        "seeds": str(row["seeds"]),
        "mean": _figure(row["mean_ratio"]),
        "interval": _range(row["ci_low"], row["ci_high"], ".3f"),
        "exact": _figure(row["mean_exact_ratio"]) if "mean_exact_ratio" in row else "",
        "worst": worst,
        "lowest_share": _figure(row["lowest_service_level"], ".1%"),
        "difference": _figure(row["difference"], "+.4f"),
        "difference_interval": _range(row["difference_low"], row["difference_high"], "+.4f"),
        "verdict": _verdict(row["difference"], row["difference_low"], row["difference_high"]),
        "knows": row["knows"] or "nothing extra",
        "bound": _bound(row["lowest_bound"], row["bound"]),
        "guaranteed_mean": _limit(row["guaranteed_mean_ratio"]),
        "guaranteed_max": _limit(row["guaranteed_max_ratio"]),
        "stress": _figure(row["worst_stress_ratio"]),
        "found": _figure(row["worst_found_ratio"]),
    }


def _verdict(gap: float, low: float, high: float) -> str:
    if math.isnan(gap):
        return "n/a"
    if math.isnan(low):
        return "same" if gap == 0 else f"{'lower' if gap < 0 else 'higher'} here, untested"
    return "better" if high < 0 else "worse" if low > 0 else "no clear difference"


def _bound(lowest: float, highest: float) -> str:
    if math.isnan(highest):
        return "none"
    same = _figure(lowest) in ("n/a", _figure(highest))
    return _figure(highest) if same else _range(lowest, highest, ".3f")


def _limit(ratio: float) -> str:
    return "no limit" if math.isinf(ratio) else _figure(ratio)


def _figure(value: float, form: str = ".3f") -> str:
    return "n/a" if math.isnan(value) else format(value, form if abs(value) < 1e6 else ".3g")


def _range(low: float, high: float, form: str) -> str:
    return "-" if math.isnan(low) else f"{_figure(low, form)} to {_figure(high, form)}"
