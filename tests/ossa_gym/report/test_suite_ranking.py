import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ossa_gym import InputError
from ossa_gym.report.suite.ranking import chances, profile, rank_methods, tables_of


def scores(**methods):
    """A table from each method's scores, with a row a seed and a column an instance."""
    rows = [
        (name, seed, "toy", instance, score)
        for name, table in methods.items()
        for (seed, instance), score in np.ndenumerate(table)
    ]
    return pd.DataFrame(rows, columns=["method", "seed", "task", "instance", "score"])


def test_methods_are_ranked_and_paired_by_instance_whatever_the_order_of_the_rows():
    rule = np.array([[0.1, 0.5, 0.6, 0.9]])
    table = scores(rule=rule, mine=rule + np.array([[0.01, 0.011, 0.012, 0.011]]))
    mine, rule = rank_methods(table.sample(frac=1, random_state=0), "rule").itertuples()
    expected = stats.ttest_1samp([0.01, 0.011, 0.012, 0.011], 0).confidence_interval()
    assert (mine.method, rule.score, rule.iqm) == (
        "mine",
        pytest.approx(0.525),
        pytest.approx(0.55),
    )
    assert (mine.difference_low, mine.difference_high) == pytest.approx(expected)
    assert rule.high == 1


def test_the_chance_of_a_win_is_mann_and_whitneys_statistic_by_instance():
    rng = np.random.default_rng(0)
    ours, theirs = rng.integers(0, 4, (3, 6)) / 4, rng.integers(0, 4, (5, 6)) / 4
    found = chances(tables_of(scores(a=ours, b=theirs))).set_index("method")["chance"]
    expected = stats.mannwhitneyu(ours, theirs, axis=0).statistic.mean() / 15
    assert (found["a"], found["b"]) == pytest.approx((expected, 1 - expected))


def test_seven_wins_out_of_seven_leave_doubt_and_a_losing_seed_leaves_more():
    rule, wins = np.zeros((1, 7)), np.ones((1, 7))
    table = scores(sure=wins, lucky=np.vstack([wins, wins, -wins]), rule=rule)
    found = chances(tables_of(table)).set_index(["method", "other"])
    expected = stats.binomtest(7, 7).proportion_ci()
    assert found.loc["sure", "rule"][["low", "high"]].tolist() == pytest.approx(expected)
    assert found.loc["lucky", "rule"][["chance", "low"]].tolist() == pytest.approx([2 / 3, 0])


def test_a_profile_counts_the_seeds_and_instances_above_each_score():
    curve = profile(pd.DataFrame([[0.1, 0.5], [0.6, 0.9]]), np.array([0, 0.5, 0.7, 1]))
    assert curve["mean"].tolist() == [1, 0.5, 0.25, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [(lambda table: pd.concat([table, table]), "one seed twice"),
     (lambda table: table[1:], "lacks a score"),
     (lambda table: table.drop(columns="seed"), "no column 'seed'")],
)  # fmt: skip
def test_scores_that_would_mislead_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        rank_methods(change(scores(a=[[0.1, 0.2]], b=[[0.3, 0.4]])))


def test_a_reference_that_was_not_played_is_refused():
    table = scores(mine=[[0.5, 0.6]])
    with pytest.raises(InputError, match="typo"):
        rank_methods(table, dict.fromkeys(table["task"], "typo"))
