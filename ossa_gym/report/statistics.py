"""Means and their intervals.

The episodes of one run share an instance, and so are not independent. Every interval is therefore
computed from the means of whole runs.
"""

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
        episodes: the table, with one row for each episode.
        baseline: the name of an agent in the table. The result then has each agent's difference
            from that one, paired run by run.
        intervals: give False if the runs are not a random sample, as with `stress`.

    An interval is missing (NaN) if all runs agree, or if a ratio is infinite.

    >>> import agents
    >>> from ossa_gym import evaluate
    >>> episodes = evaluate([agents.NeverShip(), agents.GPA()], "synthetic:sites=3", runs=5)
    >>> summary = summarize(episodes, baseline="GPA")
    >>> summary["agent"].tolist(), (summary["difference_low"] > 0).tolist()
    (['GPA', 'NeverShip'], [False, True])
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
    """Return the `mean` of a column of one agent's rows at each ρ, with its interval's ends."""
    by_run = rows.pivot(index="run", columns="rho", values=column)
    low, high = interval(by_run.to_numpy(float))
    return pd.DataFrame({"mean": by_run.mean(), "low": low, "high": high})


def interval(values: Floats) -> tuple[Floats, Floats]:
    """A 95% bootstrap interval for the mean over the first axis, which counts runs.

    In a small sample, the plain percentiles of the resampled means cover the true mean too rarely.
    So they are widened to match Student's t, which is known as the expanded percentile interval.
    With very few runs even that is too narrow, because resampling cannot reach beyond the values
    seen. Student's own interval is used then.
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
    # All columns share one matrix of weights, which is made in slices to limit the memory used.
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
