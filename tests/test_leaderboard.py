import pandas as pd
import pytest

from agents.cli.suite import built_in_entrants
from benchmarks.leaderboard_page import PAGE, RANKING, SUITE, is_solved, page_of
from ossa_gym.study.results import read_csv
from ossa_gym.study.suite.tasks import tasks_of


def test_the_page_is_what_its_command_writes_from_the_ranking():
    assert PAGE.read_text("utf-8") == page_of(read_csv(RANKING))


def test_the_ranking_holds_every_built_in_agent_that_takes_no_advice():
    assert {*built_in_entrants(), "cutoff:ledger=4/3"} <= set(read_csv(RANKING)["method"])


@pytest.mark.parametrize("task", tasks_of(SUITE), ids=lambda task: task.name)
def test_a_tasks_reference_is_its_best_fixed_rule(task):
    ranking = read_csv(RANKING)
    rules = ranking[(ranking["task"] == task.name) & ranking["knows"].isin(["", "the hub's stock"])]
    assert rules.set_index("method")["score"].idxmax() == task.rule


@pytest.mark.parametrize(
    ("third", "low", "solved"), [(0.897, 0.897, True), (0.89, 0.897, False), (0.897, 0.85, False)]
)
def test_a_task_is_solved_when_three_algorithms_agree_on_a_sharp_best_score(third, low, solved):
    rows = {"score": [0.9, 0.899, third, 0.899], "seeds": [3, 3, 3, 1], "low": low}
    assert is_solved(pd.DataFrame(rows)) == solved
