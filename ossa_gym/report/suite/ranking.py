"""The suite's statistics: the ranking, the chance of a win, and the performance profile.

They follow Agarwal, Schwarzer, Castro, Courville and Bellemare, *Deep Reinforcement Learning at
the Edge of the Statistical Precipice* (2021), with a task's instances in the place of their games.
"""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from ossa_gym.errors import InputError, one_of
from ossa_gym.model.types import Floats
from ossa_gym.report.statistics import difference, interval, mean_of
from ossa_gym.study.suite.scores import COLUMNS as SCORE_COLUMNS

COLUMNS = ["method", "task", "score", "low", "high", "seeds"]
DIFFERENCES = ["difference", "difference_low", "difference_high"]
CHANCES = ["task", "method", "other", "chance", "low", "high"]

_TIE = 1e-9  # Two scores that differ only by rounding are equal.

Tables = dict[str, dict[str, pd.DataFrame]]
"""By task and then by method, the scores with a row for each seed and a column an instance."""


def rank_methods(
    scores: pd.DataFrame, against: str | Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Rank the methods in a table from `run_suite` on each task, with 95% intervals.

    The result has `method`, `task`, `score`, `low`, `high`, `seeds`, and `iqm`, which is the mean
    of the middle half of the scores. The intervals cover training seeds as well as instances.

    Args:
        against: the name of a method in the table, or one for each task. The result then has each
            method's difference from that one, paired instance by instance.

    >>> scores = pd.DataFrame(
    ...     [("mine", seed, "toy", 0, score) for seed, score in enumerate([0.5, 0.6, 0.7])],
    ...     columns=["method", "seed", "task", "instance", "score"],
    ... )
    >>> rank_methods(scores)[["score", "low", "high", "seeds"]].round(2).values.tolist()
    [[0.6, 0.35, 0.85, 3.0]]
    """
    tables = tables_of(scores)
    if against is not None and not isinstance(against, Mapping):
        against = dict.fromkeys(tables, against)
    for name in [name for task, name in (against or {}).items() if task in tables]:
        one_of("against", name, list(scores["method"].astype(str).unique()))
    rows = []
    for task, methods in tables.items():
        reference = methods.get(against.get(task, "")) if against else None
        for method, table in methods.items():
            middle = stats.trim_mean(table.to_numpy(), 0.25, axis=None)
            gap = (np.nan,) * 3 if reference is None else difference(table, reference)
            mean, low, high = mean_of(table)
            high = np.minimum(high, max(1, table.to_numpy().max()))  # No method can beat OPT.
            rows.append((method, task, mean, low, high, len(table), middle, *gap))
    ranking = pd.DataFrame(rows, columns=[*COLUMNS, "iqm", *DIFFERENCES])
    return ranking.drop(columns=DIFFERENCES) if against is None else ranking


def tables_of(scores: pd.DataFrame) -> Tables:
    """Arrange the scores, with the best method of each task first."""
    if missing := [column for column in SCORE_COLUMNS if column not in scores]:
        raise InputError(f"scores has no column {missing[0]!r}; give a table from run_suite")
    tables: Tables = {}
    for task, rows in scores.groupby("task", sort=False):
        found, instances = {}, rows["instance"].astype(str).unique()
        for method, own in rows.astype({"instance": str}).groupby("method", sort=False):
            if own.duplicated(["seed", "instance"]).any():
                raise InputError(
                    f"{method!r} has one seed twice on {task}; give each training seed a number "
                    "of its own in the column `seed`"
                )
            table = own.pivot(index="seed", columns="instance", values="score")
            found[str(method)] = table = table.reindex(columns=instances).astype(float)
            if table.isna().any(axis=None):
                raise InputError(
                    f"{method!r} lacks a score on some instance of {task}; keep all of a task's "
                    "rows, or none"
                )
        tables[str(task)] = dict(sorted(found.items(), key=lambda one: -one[1].to_numpy().mean()))
    return tables


def chances(tables: Tables) -> pd.DataFrame:
    """The chance that a seed of one method scores above a seed of another on one instance.

    This is Mann and Whitney's statistic, averaged over the instances. A tie counts as half.
    """
    rows = []
    for task, methods in tables.items():
        for (method, ours), (other, theirs) in itertools.permutations(methods.items(), 2):
            gaps = ours.to_numpy()[:, None] - theirs.to_numpy()
            wins = np.where(abs(gaps) <= _TIE, 0.5, gaps > 0)
            rows.append((task, method, other, *(one.item() for one in _share(wins[..., None]))))
    return pd.DataFrame(rows, columns=CHANCES)


def profile(table: pd.DataFrame, thresholds: Floats) -> pd.DataFrame:
    """The share of a method's seeds and instances that score above each threshold."""
    mean, low, high = _share((table.to_numpy()[..., None] > thresholds).astype(float))
    return pd.DataFrame({"mean": mean, "low": low, "high": high}, thresholds)


def _share(hits: Floats) -> tuple[Floats, Floats, Floats]:
    """Shares with their 95% intervals, from an array of (seeds, ..., instances, shares).

    The instances get Clopper and Pearson's interval, since resampling would find no doubt in seven
    wins out of seven. The seeds' reach is added as `statistics.combined` adds it.
    """
    samples, instances = range(hits.ndim - 1), hits.shape[-2]
    mean = hits.mean(axis=tuple(samples))
    count = mean * instances
    below = mean - np.nan_to_num(stats.beta.ppf(0.025, count, instances - count + 1), nan=0)
    above = np.nan_to_num(stats.beta.ppf(0.975, count + 1, instances - count), nan=1) - mean
    for axis in samples[:-1]:
        low, high = interval(hits.mean(axis=tuple(one for one in samples if one != axis)))
        below = np.hypot(below, np.nan_to_num(mean - low))
        above = np.hypot(above, np.nan_to_num(high - mean))
    return mean, np.maximum(mean - below, 0), np.minimum(mean + above, 1)
