"""What a release has promised. Add to these lists and to tests/stored, and never change them."""

import json

import gymnasium as gym
import numpy as np
import pytest

import agents
import ossa_gym
from tests.support import CASES, STORED

OSSA_GYM = """Advice Agent AgentError Briefing InputError Instance OSSAEnv Scenario View as_policy
evaluate load_results make_scenario opt read_observation read_table run_episode summarize
parallel_env worst_case
load_suite rank_methods run_suite"""
AGENTS = """GPA LAGPA AlwaysFill Backlog NeverShip Random RhoCoinFlip RhoGreedy Shield additive_term
from_sb3 gpa_bound la_gpa_consistency la_gpa_robustness make
BackOff Cutoff Ledger MaxMin best_bound from_policy
FairShare Newsvendor TestAndAct plan"""


@pytest.mark.parametrize(("package", "names"), [(ossa_gym, OSSA_GYM), (agents, AGENTS)])
def test_the_public_names_stay(package, names):
    assert set(names.split()) <= set(package.__all__)
    assert all(callable(getattr(package, name)) for name in package.__all__)


@pytest.mark.parametrize("path", sorted(STORED.glob("OSSA-*.json")), ids=lambda path: path.stem)
def test_a_recorded_trajectory_replays(path):
    recorded = json.loads(path.read_text())
    env = gym.make(path.stem)
    observation, _ = env.reset(seed=recorded["seed"])
    for number, step in enumerate(recorded["steps"]):
        if "before" in step:
            np.testing.assert_allclose(observation, step["before"], atol=1e-5, err_msg=str(number))
        observation, reward, terminated, _, info = env.step(step["action"])
        assert (info["received"].tolist(), terminated) == (step["received"], step["terminated"])
        assert reward == pytest.approx(step["reward"], rel=1e-9)
        if terminated:
            observation, _ = env.reset()


@pytest.mark.parametrize(("version", "site_rows"), [(1, 40), (2, 12)])
def test_a_stored_results_folder_opens_whole_and_its_study_repeats(monkeypatch, version, site_rows):
    monkeypatch.chdir(STORED)
    stored = ossa_gym.load_results(f"results-{version}")
    arguments = stored.run["arguments"]
    assert f"policy-{version}" in arguments["agents"]
    assert (len(stored.episodes), len(stored.summary), len(stored.service)) == (24, 4, site_rows)
    team = [agents.make(spec) for spec in arguments["agents"]]
    again = ossa_gym.evaluate(team, arguments["scenario"], arguments["rho"], runs=3)
    for column, values in stored.episodes.items():
        expected = pytest.approx(values.tolist()) if values.dtype == float else values.tolist()
        assert again[column].tolist() == expected, column


def test_a_stored_policy_keeps_its_ledger():
    agent = agents.make(STORED / "policy-2")
    assert (type(agent), agent.bound, agent.floor) == (agents.Ledger, 4 / 3, 0.1)


@pytest.mark.parametrize("version", [1, 2])
def test_each_study_of_a_stored_reproduction_opens(version):
    folder = STORED / f"reproduction-{version}"
    studies = json.loads((folder / "run.json").read_text())["studies"]
    opened = {name: ossa_gym.load_results(folder / name).summary for name in studies}
    worst = opened["stress"].set_index("agent")["max_ratio"]
    assert (len(opened), round(worst["gpa"], 3), round(worst["always-fill"], 3)) == (5, 1.335, 2)


def test_a_stored_instance_replays_with_its_advice():
    episodes = ossa_gym.evaluate(agents.make("la-gpa"), str(STORED / "instance-1.json"))
    assert episodes["ratio"].tolist() == pytest.approx([2.9016485192403256])


def test_a_stored_instance_keeps_its_history_and_what_it_hides():
    expected = json.loads((CASES / "programme-episodes.json").read_text())[2]
    scenario = ossa_gym.make_scenario(str(STORED / "instance-2.json"))
    assert scenario.instances == (ossa_gym.Instance(**expected["instance"]),)
    cost = ossa_gym.evaluate(agents.FairShare(), scenario)["cost"].item()
    assert cost == pytest.approx(expected["agents"]["fair-share"]["cost"])
