"""The folders that release 0.3.0 wrote for methods of several seeds. Never change the samples."""

from pandas.testing import assert_frame_equal

import agents
from ossa_gym import evaluate, load_results
from ossa_gym.study.suite.folder import load_suite
from ossa_gym.study.suite.scores import run_suite
from tests.support import STORED

TEAM = {"pair": [agents.FairShare(), agents.MaxMin()], "always-fill": agents.AlwaysFill()}


def test_a_results_folder_of_version_3_opens_whole_and_its_study_repeats():
    stored = load_results(STORED / "results-3")
    assert stored.run["arguments"]["seeds"] == {"pair": [0, 1]}
    assert stored.summary.set_index("agent")["seeds"].to_dict() == {"pair": 2, "always-fill": 1}
    assert (set(stored.summary["against"]), len(stored.service)) == ({"always-fill"}, 6)
    again = evaluate(TEAM, "clinics:sites=3", [0.5, 1.1], runs=3)
    assert_frame_equal(again[stored.episodes.columns], stored.episodes)


def test_a_suites_folder_of_version_1_opens_whole_and_its_scores_repeat():
    stored = load_suite(STORED / "suite-1")
    assert stored.ranking["score"].isna().tolist() == [False, True, False, False]
    assert "needs to see the hub's stock" in stored.details["why_blank"][1]
    assert stored.chances[["method", "other"]].values.tolist() == [
        ["pair", "always-fill"], ["always-fill", "pair"],
    ]  # fmt: skip
    on_clinics = stored.scores[stored.scores["task"] == "clinics"].reset_index(drop=True)
    assert_frame_equal(run_suite(TEAM, "v1", tasks="clinics"), on_clinics)
