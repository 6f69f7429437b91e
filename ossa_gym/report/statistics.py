"""Means and intervals. The episodes of a run share an instance, so whole runs are resampled."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ossa_gym.errors import InputError, one_of
from ossa_gym.model.types import Floats

_RESAMPLES = 4000
_FEWEST_TO_RESAMPLE = 10
_NEEDED = ("agent", "rho", "run", "cost", "transport", "penalty", "opt_cost", "ratio")


def summarize(
    episodes: pd.DataFrame, baseline: str | None = None, *, intervals: bool = True
) -> pd.DataFrame:
    """Rank the agents in a table from `evaluate` by mean ratio, with 95% intervals.

    Args:
        episodes: one row an episode.
        baseline: an agent in the table. Adds each agent's paired difference from it.
        intervals: False for runs that are no random sample, such as those of `stress`.

    An interval is missing (NaN) where all runs agree, or a ratio is infinite.
    """
    if missing := [column for column in _NEEDED if column not in episodes]:
        raise InputError(f"episodes has no column {missing[0]!r}; give a table from evaluate")
    groups = {str(name): rows for name, rows in episodes.groupby("agent", sort=False)}
    if not groups:
        raise InputError("episodes has no rows; give a table from evaluate")
    by_run = {name: rows.groupby("run")["ratio"].mean() for name, rows in groups.items()}
    table = []
    for name, rows in groups.items():
        by_level = rows.groupby("rho", dropna=False)["ratio"].mean()
        low, high = interval(by_run[name].to_numpy()) if intervals else (np.nan, np.nan)
        row: dict[str, Any] = {
            "agent": name,
            "mean_ratio": rows["ratio"].mean(),
            "ci_low": float(low),
            "ci_high": float(high),
            "worst_rho": by_level.idxmax(),
            "ratio_at_worst_rho": by_level.max(),
            "max_ratio": rows["ratio"].max(),
        }
        if baseline is not None:
            reference = by_run[one_of("baseline", baseline, by_run)]
            row |= _difference(by_run[name], reference, intervals)
        means = ["cost", "transport", "penalty", "opt_cost", "exact_ratio"]
        row |= {f"mean_{column}": rows[column].mean() for column in means if column in rows}
        row |= {
            "runs": len(by_run[name]),
            "episodes": len(rows),
            "zero_opt": int((rows["opt_cost"] == 0).sum()),
            "infinite_ratios": int(np.isinf(rows["ratio"]).sum()),
        }
        table.append(row)
    return pd.DataFrame(table).sort_values("mean_ratio", kind="stable", ignore_index=True)


def curve(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """One agent's `mean`, `low` and `high` of a column, indexed by ρ."""
    by_run = rows.pivot(index="run", columns="rho", values=column)
    low, high = interval(by_run.to_numpy(float))
    return pd.DataFrame({"mean": by_run.mean(), "low": low, "high": high})


def interval(values: Floats) -> tuple[Floats, Floats]:
    """A 95% bootstrap interval for the mean over the first axis, which counts runs.

    Plain percentiles cover too little in small samples. They are widened to Student's t, which
    is known as the expanded percentile interval. Resampling cannot reach beyond the values seen,
    so for very few runs this is Student's own interval.
    """
    runs = len(values)
    usable = np.isfinite(values).all(axis=0) & (values != values[0]).any(axis=0)
    if not usable.any():
        return np.full(usable.shape, np.nan), np.full(usable.shape, np.nan)
    finite, student = np.where(usable, values, 0), stats.t.ppf(0.975, runs - 1)
    if runs < _FEWEST_TO_RESAMPLE:
        mean, reach = finite.mean(axis=0), student * finite.std(axis=0, ddof=1) / np.sqrt(runs)
        low, high = mean - reach, mean + reach
    else:
        tail = stats.norm.sf(student * np.sqrt(runs / (runs - 1)))
        low, high = np.quantile(_resampled_means(finite), [tail, 1 - tail], axis=0)
    return np.where(usable, low, np.nan), np.where(usable, high, np.nan)


def _resampled_means(values: Floats) -> Floats:
    # One matrix of weights serves every column; it is made in slices to bound the memory.
    runs, rng = len(values), np.random.default_rng(0)
    size = max(1, min(_RESAMPLES, 1_000_000 // runs))
    even = np.full(runs, 1 / runs)
    slices = [rng.multinomial(runs, even, size) @ values for _ in range(0, _RESAMPLES, size)]
    return np.concatenate(slices) / runs


def _difference(ours: "pd.Series[float]", theirs: "pd.Series[float]", intervals: bool) -> Any:
    # On a fixed table a deterministic agent has one run, which stands for every run.
    a, b = (one.to_numpy() for one in (ours, theirs))
    if len(a) > 1 and len(b) > 1:
        a, b = (one.to_numpy() for one in ours.align(theirs, join="inner"))
    with np.errstate(invalid="ignore"):
        gaps = a - b
        low, high = interval(gaps) if intervals else (np.nan, np.nan)
        return {
            "difference": gaps.mean(),
            "difference_low": float(low),
            "difference_high": float(high),
        }
