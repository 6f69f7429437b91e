import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.coverage import SPREADS, coverage
from ossa_gym import summarize
from ossa_gym.report.statistics import interval

THREE_SEEDS = np.array([[1.04], [1.08], [1.12]])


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


def seeded(**methods):
    """A table from each method's ratios, with a row a seed and a column a run."""
    tables = [
        episodes(**{name: ratios[:, None]}).assign(seed=seed)
        for name, table in methods.items()
        for seed, ratios in enumerate(np.asarray(table, float))
    ]
    return pd.concat(tables)


@pytest.mark.parametrize("seeds", [3, 5])
@pytest.mark.parametrize("spread", SPREADS)
def test_an_interval_covers_the_truth_whether_seeds_or_runs_vary_more(seeds, spread):
    assert min(coverage(seeds, 8, spread, trials=100)) >= 0.9


def test_seeds_that_differ_widen_the_interval_to_students():
    ratios = np.array([1.04, 1.07, 1.08, 1.10, 1.115])
    row = summarize(seeded(mine=np.tile(ratios[:, None], 30))).iloc[0]
    expected = stats.ttest_1samp(ratios, 0).confidence_interval()
    assert (row["ci_low"], row["ci_high"]) == pytest.approx(expected)
    assert (row["seeds"], row["runs"]) == (5, 30)


def test_a_lead_that_is_smaller_than_the_spread_of_seeds_is_no_win():
    runs = np.random.default_rng(0).uniform(0, 0.01, 30)
    table = seeded(mine=runs + THREE_SEEDS, rule=[runs + 1.1])
    mine, rule = summarize(table, "rule").itertuples()
    assert mine.difference_low < mine.difference < 0 < mine.difference_high
    against_mine = summarize(table, "mine")
    assert against_mine["difference_low"][1] == pytest.approx(-mine.difference_high)
    assert (rule.difference, against_mine["difference"][0]) == (0, 0)
    assert np.isnan(against_mine["difference_low"][0])


def test_several_policies_under_one_name_are_warned_of_and_count_as_seeds():
    table = seeded(mine=np.random.default_rng(0).uniform(0, 0.01, 30) + THREE_SEEDS)
    with pytest.warns(UserWarning, match="'mine' has up to 3 rows for one episode"):
        unlabelled = summarize(table.drop(columns="seed"))
    pd.testing.assert_frame_equal(unlabelled, summarize(table))


def test_rows_of_two_studies_under_one_name_are_warned_of():
    first, second = episodes(a=[[1.1], [1.2]]), episodes(a=[[1.3], [1.6]]).assign(opt_cost=2.0)
    with pytest.warns(UserWarning, match="rows from several studies"):
        assert summarize(pd.concat([first, second]))["mean_ratio"][0] == pytest.approx(1.3)
