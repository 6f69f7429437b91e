import numpy as np
import pandas as pd
import pytest

from ossa_gym import summarize
from ossa_gym.report.statistics import interval


def episodes(**ratios):
    """A table from each agent's ratios, with a row a run and a column a level."""
    rows = [
        (agent, (level + 1) / 10, run, ratio, ratio, 0.0, float(np.isfinite(ratio)), ratio)
        for agent, values in ratios.items()
        for (run, level), ratio in np.ndenumerate(values)
    ]
    columns = ["agent", "rho", "run", "cost", "transport", "penalty", "opt_cost", "ratio"]
    return pd.DataFrame(rows, columns=columns)


def test_agents_are_ranked_with_their_worst_level():
    summary = summarize(episodes(slow=[[2, 4], [2, 2]], quick=[[1.5, 1], [1.1, 1.2]]))
    assert summary["agent"].tolist() == ["quick", "slow"]
    assert summary["mean_ratio"].tolist() == pytest.approx([1.2, 2.5])
    assert summary["worst_rho"].tolist() == [0.1, 0.2]
    assert summary["ratio_at_worst_rho"].tolist() == pytest.approx([1.3, 3])


@pytest.mark.parametrize("runs", [2, 4, 10, 30])
def test_intervals_cover_the_true_mean_95_times_in_100(runs):
    low, high = interval(np.random.default_rng(1).normal(size=(runs, 3000)))
    assert np.mean((low < 0) & (high > 0)) == pytest.approx(0.95, abs=0.015)


def test_more_levels_of_the_same_runs_do_not_narrow_the_interval():
    runs = np.random.default_rng(0).uniform(1, 2, (20, 1))
    summary = summarize(episodes(one=runs, twelve=np.tile(runs, 12)))
    assert summary["ci_low"][0] == pytest.approx(summary["ci_low"][1])


def test_pairing_shows_a_difference_that_the_separate_intervals_hide():
    rng = np.random.default_rng(0)
    runs = rng.uniform(1, 2, (30, 1))
    better, base = summarize(
        episodes(a=runs, b=runs - rng.uniform(0, 0.02, (30, 1))), "a"
    ).itertuples()
    assert better.ci_high > base.ci_low
    assert -0.02 < better.difference_low < better.difference < better.difference_high < 0


def test_there_is_no_interval_where_runs_agree_or_a_ratio_is_infinite():
    summary = summarize(episodes(once=[[1.5]], same=[[2], [2]], endless=[[1], [np.inf]]))
    assert summary["ci_low"].isna().all()
    assert summary["mean_ratio"].tolist() == [1.5, 2, np.inf]
    assert summary["infinite_ratios"].tolist() == summary["zero_opt"].tolist() == [0, 0, 1]
