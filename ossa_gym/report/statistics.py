"""Means and their intervals.

The episodes of one run share an instance, and so are not independent. Every interval is therefore
computed from the means of whole runs. A method's training seeds are a second sample, and its
interval covers both.
"""

import warnings
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ossa_gym.errors import InputError, one_of
from ossa_gym.model.types import Floats
from ossa_gym.study import shares_met

Mean = tuple[float, float, float]
"""A mean, and the two ends of its 95% interval."""

_RESAMPLES = 4000
_WEIGHTS_AT_ONCE = 1_000_000
_FEWEST_TO_RESAMPLE = 10
_NEEDED = ("agent", "rho", "run", "cost", "transport", "penalty", "opt_cost", "ratio")


def summarize(
    episodes: pd.DataFrame, baseline: str | None = None, *, intervals: bool = True
) -> pd.DataFrame:
    """Rank the agents in a table from `evaluate` by mean ratio, with 95% intervals.

    Args:
        episodes: the table, with one row for each episode. If it has a column `seed`, the rows of
            one name are the training seeds of one method, and its interval covers them too.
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
    groups = {
        str(name): _with_seeds(str(name), rows)
        for name, rows in episodes.groupby("agent", sort=False)
    }
    if not groups:
        raise InputError("episodes has no rows; give a table from evaluate")
    by_run = {name: _seeds_by_runs(rows, "ratio") for name, rows in groups.items()}
    table = []
    for name, rows in groups.items():
        by_level = rows.groupby("rho", dropna=False)["ratio"].mean()
        _, low, high = mean_of(by_run[name]) if intervals else (np.nan,) * 3
        row: dict[str, Any] = {
            "agent": name,
            "mean_ratio": rows["ratio"].mean(),
            "ci_low": low,
            "ci_high": high,
            "worst_rho": by_level.idxmax(),
            "ratio_at_worst_rho": by_level.max(),
            "max_ratio": rows["ratio"].max(),
        }
        if baseline is not None:
            reference = by_run[one_of("baseline", baseline, by_run)]
            gap, low, high = difference(by_run[name], reference)
            low, high = (low, high) if intervals else (np.nan, np.nan)
            row |= {"difference": gap, "difference_low": low, "difference_high": high}
        means = ["cost", "transport", "penalty", "opt_cost", "exact_ratio", *shares_met.COLUMNS]
        row |= {f"mean_{column}": rows[column].mean() for column in means if column in rows}
        row |= {
            "runs": by_run[name].shape[1],
            "episodes": len(rows),
            "zero_opt": int((rows["opt_cost"] == 0).sum()),
            "infinite_ratios": int(np.isinf(rows["ratio"]).sum()),
            "seeds": len(by_run[name]),
        }
        table.append(row)
    return pd.DataFrame(table).sort_values("mean_ratio", kind="stable", ignore_index=True)


def curve(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the `mean` of a column of one agent's rows at each ρ, with its interval's ends."""
    if "seed" in rows and rows["seed"].nunique() > 1:
        levels = {rho: mean_of(_seeds_by_runs(one, column)) for rho, one in rows.groupby("rho")}
        return pd.DataFrame(levels, ["mean", "low", "high"]).T
    by_run = rows.pivot(index="run", columns="rho", values=column)
    low, high = interval(by_run.to_numpy(float))
    return pd.DataFrame({"mean": by_run.mean(), "low": low, "high": high})


def mean_of(table: pd.DataFrame) -> Mean:
    """The mean of a table with a row for each seed and a column for each run.

    The interval covers both samples. Here the seeds differ far more than the runs do:

    >>> table = pd.DataFrame([[1.0, 1.1, 1.2], [2.0, 2.1, 2.2], [3.0, 3.1, 3.2]])
    >>> [round(value, 2) for value in mean_of(table)]
    [2.1, -0.4, 4.6]
    """
    by_seed, by_run = (table.mean(axis=axis).to_numpy(float) for axis in (1, 0))
    return combined(float(by_seed.mean()), [reach(by_seed), reach(by_run)])


def difference(ours: pd.DataFrame, theirs: pd.DataFrame) -> Mean:
    """The difference of the means of two such tables, with their runs paired.

    Seeds are not paired, since two methods that use one seed number share nothing by it.
    """
    if ours is theirs:
        return float(ours.mean().mean()) * 0, np.nan, np.nan
    # On a fixed table a deterministic agent has one run, which stands for every run.
    if ours.shape[1] > 1 and theirs.shape[1] > 1:
        ours, theirs = ours.align(theirs, join="inner", axis=1)
    if ours.empty:
        return np.nan, np.nan, np.nan
    with np.errstate(invalid="ignore"):
        gaps = ours.mean().to_numpy(float) - theirs.mean().to_numpy(float)
        seeds = ours.mean(axis=1).to_numpy(float), -theirs.mean(axis=1).to_numpy(float)
        return combined(float(gaps.mean()), map(reach, (gaps, *seeds)))


def reach(sample: Floats) -> tuple[float, float]:
    """How far the interval of a sample lies below and above its mean; 0 if it has none."""
    low, high = interval(sample)
    return (0.0, 0.0) if np.isnan(low) else (sample.mean() - low, high - sample.mean())


def combined(mean: float, reaches: Iterable[tuple[float, float]]) -> Mean:
    """An interval for a mean that varies with several independent samples, such as seeds and runs.

    Each sample's own reach is added in squares, as in Banerjee's interval and in the method of
    variance estimates recovery. Resampling everything at once would be too narrow with few seeds,
    because three values hardly show how far a fourth may lie.
    """
    below, above = np.hypot.reduce(np.array(list(reaches), float))
    if not np.isfinite(mean) or below == above == 0:
        return mean, np.nan, np.nan
    return mean, float(mean - below), float(mean + above)


def interval(values: Floats) -> tuple[Floats, Floats]:
    """A 95% bootstrap interval for the mean over the first axis, which counts runs or seeds.

    In a small sample, the plain percentiles of the resampled means cover the true mean too rarely.
    So they are widened to match Student's t, which is known as the expanded percentile interval.
    With very few runs even that is too narrow, because resampling cannot reach beyond the values
    seen. Student's own interval is used then.
    """
    runs = len(values)
    usable = np.isfinite(values).all(axis=0) & (values != values[0]).any(axis=0)
    if not usable.any():
        return np.full(usable.shape, np.nan), np.full(usable.shape, np.nan)
    finite, student = np.where(usable, values, 0), special.stdtrit(runs - 1, 0.975)
    if runs < _FEWEST_TO_RESAMPLE:
        mean, reach = finite.mean(axis=0), student * finite.std(axis=0, ddof=1) / np.sqrt(runs)
        low, high = mean - reach, mean + reach
    else:
        tail = special.ndtr(-student * np.sqrt(runs / (runs - 1)))
        low, high = np.quantile(_resampled_means(finite), [tail, 1 - tail], axis=0)
    return np.where(usable, low, np.nan), np.where(usable, high, np.nan)


def _resampled_means(values: Floats) -> Floats:
    # All columns share one matrix of weights, which is made in slices to limit the memory used.
    runs = len(values)
    slices = _few_weights(runs) if runs * _RESAMPLES <= _WEIGHTS_AT_ONCE else _weights(runs)
    return np.concatenate([weights @ values for weights in slices]) / runs


def _weights(runs: int) -> Iterator[Floats]:
    rng, size = np.random.default_rng(0), max(1, min(_RESAMPLES, _WEIGHTS_AT_ONCE // runs))
    for _ in range(0, _RESAMPLES, size):
        yield rng.multinomial(runs, np.full(runs, 1 / runs), size).astype(float)


@lru_cache(maxsize=4)
def _few_weights(runs: int) -> tuple[Floats, ...]:
    """Drawing the weights takes far longer than using them, and a report needs many intervals."""
    return tuple(_weights(runs))


def _seeds_by_runs(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    return rows.groupby(["seed", "run"])[column].mean().unstack()


def _with_seeds(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Number the seeds of one name's rows. An episode that is there twice shows a further seed."""
    seeds = pd.factorize(rows["seed"])[0] if "seed" in rows else np.zeros(len(rows), np.int64)
    rows = rows.assign(seed=seeds).reset_index(drop=True)
    episode = [column for column in ("seed", "rho", "run", "supply") if column in rows]
    # The rows of two studies can share these numbers, but their instances then differ in OPT.
    repeat = rows.groupby([*episode, "opt_cost"], dropna=False).cumcount()
    if repeat.any():
        warnings.warn(
            f"{name!r} has up to {repeat.max() + 1} rows for one episode, so they count as "
            "training seeds of one method, and its interval covers them. Say so with a column "
            "`seed`, or give each agent a name of its own",
            stacklevel=4,
        )
        return rows.assign(seed=rows.groupby(["seed", repeat]).ngroup())
    if rows.duplicated(episode).any():
        warnings.warn(
            f"{name!r} has rows from several studies, which count as those of one policy. If they "
            "are several training seeds, tell them apart with a column `seed`",
            stacklevel=4,
        )
    return rows
