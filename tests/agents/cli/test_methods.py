import json
import shutil
import warnings
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import agents
from agents.cli.evaluate import main
from agents.cli.methods import make_methods
from ossa_gym import InputError, Instance, evaluate, load_results, make_scenario
from ossa_gym.play.worst_case import WorstCase
from ossa_gym.scenarios.base import Table
from tests.support import STORED

SCENARIO = "synthetic:sites=3,steps=20"
STUDY = ["--scenario", SCENARIO, "--runs", "3", "--rho", "0.5", "1", "--out", "out"]

pytestmark = pytest.mark.usefixtures("here", "plain_report")


def policy(folder, seed, **training):
    shutil.copytree(STORED / "policy-1", folder, ignore=shutil.ignore_patterns("training.json"))
    record = json.loads((path := Path(folder, "policy.json")).read_text())
    record["training"] |= {"seed": seed, **training}
    path.write_text(json.dumps(record))


def training(folder, **arguments):
    record = json.loads((STORED / "policy-1" / "training.json").read_text())
    record["arguments"] |= arguments
    Path(folder, "training.json").write_text(json.dumps(record))


def specs(*words):
    return {
        name: {seed: agent.name for seed, agent in seeds.items()}
        for name, seeds in make_methods(words).items()
    }


def test_a_folder_of_seeds_is_one_method_whose_options_reach_every_seed():
    for seed in (10, 2):
        policy(f"several/seed-{seed}", seed)
    expected = {2: "several/seed-2:ledger=2", 10: "several/seed-10:ledger=2"}
    assert specs("several/:ledger=2") == {"several/:ledger=2": expected}


def test_names_and_sums_are_told_apart_from_options_and_paths():
    policy("lr=0.1", 7)
    policy("a+b", 8)
    assert specs("lr=0.1", "gpa:tau=0.5", "x=a+b", "y=cutoff:price=1e+3+gpa:tau=+1") == {
        "lr=0.1": {7: "lr=0.1"},
        "gpa:tau=0.5": {0: "gpa:tau=0.5"},
        "x": {8: "a+b"},
        "y": {0: "cutoff:price=1e+3", 1: "gpa:tau=+1"},
    }


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["empty"], "empty holds no policy.json and no seed-N folders"),
        (["m=a+b"], "different recipes, since scenario is"),
        (["m=a+c:ledger=2"], "different recipes, since ledger is None in a and 2 in c"),
        (["m=c+d"], "different recipes, since steps is 5 in c and 6 in d"),
        (["m=gpa+"], "write a method as name=spec1+spec2"),
        (["m=gpa", "m=cutoff"], "names 'm' 2 times"),
        (["cutoff", "--against", "cutof"], "'cutof', which is none of the methods (cutoff)"),
    ],
)
def test_a_method_that_makes_no_sense_is_refused(words, message, capsys):
    Path("empty").mkdir()
    policy("a", 1)
    policy("b", 2, scenario="mixed")
    for folder, steps in (("c", 5), ("d", 6)):
        policy(folder, steps)
        training(folder, seeds=[steps], steps=steps)
    assert main([*STUDY, "--agents", *words]) == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


def test_seeds_that_are_repeated_missing_or_unfinished_are_warned_of():
    policy("several/seed-0", 0)
    policy("several/seed-1", 1)
    training("several", seeds=[0, 1, 2])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        make_methods(["m=several+several/seed-0"])
    said = " ".join(str(one.message) for one in caught)
    assert "was asked for seed 2" in said
    assert "several/seed-1 has not finished" in said
    assert "the same seed more than once" in said


def test_a_study_pools_a_methods_seeds_and_claims_only_what_holds_for_all(monkeypatch):
    hard = Instance([0, 1], [1, 1], [1, 1], 1, 9, [[0, 1]] * 10 + [[1, 0]] * 10)
    monkeypatch.setattr("ossa_gym.report.hard_cases.stress", lambda: make_scenario(hard))
    words = ["m=gpa+always-fill", "gpa", "always-fill", "ppo", "--against", "cutoff"]
    assert main([*STUDY, "--agents", *words]) == 0
    results = load_results("out")
    summary, episodes = results.summary.set_index("agent"), results.episodes
    method, alone = summary.loc["m"], summary.loc[["gpa", "always-fill"]]
    assert method["mean_ratio"] == pytest.approx(alone["mean_ratio"].mean())
    assert method["difference"] == pytest.approx(
        method["mean_ratio"] - summary["mean_ratio"]["cutoff"]
    )
    assert method["worst_stress_ratio"] == alone["worst_stress_ratio"].max()
    assert alone["worst_stress_ratio"].nunique() == 2
    assert summary["bound"][["gpa", "m"]].isna().tolist() == [False, True]
    assert (method["seeds"], set(summary["against"])) == (2, {"cutoff"})
    assert summary.index[summary["seeds_note"] != ""].tolist() == ["ppo"]
    in_python = evaluate({"m": [agents.GPA(), agents.AlwaysFill()]}, SCENARIO, [0.5, 1], runs=3)
    assert_frame_equal(episodes[episodes["agent"] == "m"], in_python)


def test_the_worst_case_of_a_method_is_replayed_by_its_seeds_own_spec(monkeypatch):
    def search(agent, *_):
        instance = Instance([1], [1], [1], 2, 0, [[1], [1]])
        return WorstCase(instance, None, {"gpa": 1.3, "always-fill": 5.0}[agent.name], 1, 0), []

    monkeypatch.setattr("ossa_gym.report.hard_cases._search", search)
    assert main([*STUDY, "--agents", "m=gpa+always-fill", "--worst-case", "--skip-stress"]) == 0
    row = load_results("out").summary.iloc[0]
    assert row["worst_found_ratio"] == 5
    assert "--scenario out/worst-case-2.json --agents always-fill" in row["replay"]


def test_the_shares_met_belong_to_their_own_episodes():
    instance = Instance([1, 0], [1, 1], [4, 2], penalty=2, supply=0, demand=[[4, 2]] * 3)
    table = Table(instance, "two sites", (1, 3), "")
    episodes = evaluate(agents.AlwaysFill(), table, rho=[1, 0, 0.25])
    assert (episodes["share_met"] * 18).tolist() == pytest.approx([18, 6, 9])
    assert episodes["worst_tenth_met"].tolist() == pytest.approx([1, 1 / 3, 5 / 12])
    assert episodes["opt_worst_tenth_met"].tolist() == pytest.approx([1, 1 / 3, 1 / 3])


def test_a_method_with_a_failing_seed_has_no_results(capsys, forget_modules):
    words = ["m=gpa+broken_seed:Broken", "cutoff", "--against", "m", "--skip-stress"]
    Path("broken_seed.py").write_text("import agents\nclass Broken(agents.GPA): act = None\n")
    assert main([*STUDY, "--agents", *words]) == 1
    assert "'m (seed 1)' failed" in capsys.readouterr().err
    summary = load_results("out").summary
    assert (summary["agent"].tolist(), summary["difference"].isna().all()) == (["cutoff"], True)


@pytest.mark.parametrize(
    ("given", "message"), [({"m": []}, "has no seeds"), ([[agents.GPA()]], "needs a name")]
)
def test_a_list_of_seeds_needs_a_name_and_a_seed(given, message):
    with pytest.raises(InputError, match=message):
        evaluate(given)


@pytest.mark.parametrize("status", ["complete", "running"])
def test_resuming_an_older_study_plays_its_agents_and_not_todays_defaults(status, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("agents.cli.evaluate.default_names", lambda _: ("gpa", "backlog"))
        assert main([*STUDY, "--skip-stress"]) == 0
    record = json.loads((path := Path("out/run.json")).read_text())
    record |= {"status": status, "format_version": 2, "versions": {"ossa-gym": "0.1.0"}}
    del record["arguments"]["seeds"], record["arguments"]["against"]
    path.write_text(json.dumps(record))
    assert main([*STUDY, "--skip-stress", "--resume"]) == 0
    assert set(load_results("out").episodes["agent"]) == {"gpa", "backlog"}


@pytest.mark.parametrize(
    ("seeds", "message"),
    [
        ([agents.GPA()] * 2, "one agent more than once"),
        ([agents.GPA(), agents.Cutoff()], "Cutoff and GPA"),
    ],
)
def test_agents_that_cannot_be_seeds_of_one_recipe_are_warned_of(seeds, message):
    with pytest.warns(UserWarning, match=message):
        evaluate({"mine": seeds}, "synthetic:sites=2,steps=5", 0.5, runs=2)
