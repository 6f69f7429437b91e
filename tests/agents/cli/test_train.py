import json
import shlex
import shutil
import signal
import subprocess
import sys

import pandas as pd
import pytest

import agents
from agents.cli import evaluate
from agents.cli.train import main
from agents.learning.rounds import run_round
from agents.learning.validation import validation_ratio
from ossa_gym import load_results, make_scenario
from tests.support import ROOT, STORED, wait_until

pytestmark = pytest.mark.usefixtures("undrawn")

TINY = ["--scenario", "synthetic:sites=3,steps=20", "--algo", "a2c"]
PATHWISE = ["--algo", "pathwise", "--scenario", "clinics:sites=3,steps=8"]
CLINICS = [
    f"--{name}={ROOT / 'examples' / 'clinics' / f'{name}.csv'}" for name in ("demand", "sites")
]


def outcome(folder):
    files = [*folder.glob("**/weights-*"), *folder.glob("learning_curve.csv")]
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def test_seeds_train_alike_in_one_process_and_on_a_cluster(here, cluster):
    command = [*TINY, "--steps", "20000", "--seed", "1", "2", "--shield", "3/2", "--tensorboard"]
    assert main([*command, "--out", "local"]) == 0
    assert main([*command, "--out", "remote", "--cluster", cluster]) == 0
    local = outcome(here / "local")
    assert local == outcome(here / "remote")
    assert len(set(local.values())) == 3
    assert agents.make("remote/seed-2").bound == 1.5
    assert list(here.glob("remote/seed-1/tensorboard/events*"))
    assert pd.read_csv("local/learning_curve.csv")["steps"].tolist() == [0, 10240, 20480] * 2
    with pytest.raises(ValueError, match="name one of: local/seed-1, local/seed-2"):
        agents.make("local")


@pytest.mark.parametrize(
    ("options", "version", "bound"),
    [
        ([], 1, None),
        (["--ledger", "4/3", "--floor", "0.2"], 2, 4 / 3),
        (["--scenario", "field:sites=3,steps=20"], 2, None),
    ],
)
def test_a_policy_that_an_older_release_would_misplay_has_a_newer_format(
    here, options, version, bound
):
    assert main([*TINY, *options, "--steps", "1", "--out", "run"]) == 0
    assert json.loads((here / "run" / "policy.json").read_text())["format_version"] == version
    agent = agents.make("run")
    assert agent.bound == bound
    if bound:
        assert (type(agent), agent.floor) == (agents.Ledger, 0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--ledger", "1.1"], "4/3"),
        (["--credit"], "only a ledger gives credit"),
        (["--floor", "0.2"], "only a ledger keeps a floor"),
        (["--ledger", "4/3", "--floor", "0.5"], "floor is 0.5"),
        (["--ledger", "4/3", "--shield", "1.5"], "keep one"),
    ],
)
def test_a_guard_without_a_proof_is_refused_before_training(here, capsys, options, message):
    assert main([*TINY, *options, "--steps", "1", "--out", "run"]) == 2
    assert message in capsys.readouterr().err
    assert not (here / "run").exists()


@pytest.mark.parametrize("name", ["training-1", "training-2", "training-3-ppo"])
def test_a_stored_training_resumes_as_if_it_had_never_stopped(here, name):
    shutil.copytree(STORED / name, here / name)
    command = json.loads((here / name / "policy.json").read_text())["training"]["command"]
    words = shlex.split(command)[2:]
    assert main([*words, "--resume"]) == 0
    assert main([*words, "--out", "whole"]) == 0
    resumed, whole = (pd.read_csv(f"{one}/learning_curve.csv") for one in (name, "whole"))
    # Another processor may round the stored rounds differently.
    pd.testing.assert_frame_equal(resumed, whole, atol=2e-3)


def test_a_killed_training_keeps_its_best_policy_and_resumes_to_the_same_weights(here, capsys):
    command = [*TINY, "--steps", "60000"]
    curve = here / "killed" / "learning_curve.csv"
    with subprocess.Popen(
        [sys.executable, ROOT / "train.py", *command, "--out", "killed"]
    ) as process:
        wait_until(lambda: curve.exists() and len(curve.read_text().splitlines()) > 2, process)
        process.send_signal(signal.SIGKILL)
    assert agents.make("killed").needs == ("horizon",)
    assert main([*command, "--out", "killed"]) == 2
    assert main([*command, "--out", "killed", "--resume", "--policy", "mlp"]) == 2
    assert "policy was site and is now mlp" in capsys.readouterr().err
    assert main([*command, "--out", "killed", "--resume"]) == 0
    assert main([*command, "--out", "whole"]) == 0
    assert outcome(here / "killed") == outcome(here / "whole")
    training = json.loads((here / "whole" / "policy.json").read_text())["training"]
    assert training["validation_ratio"] == pytest.approx(pd.read_csv(curve)["ratio"][1:].min())
    assert not list(here.glob("*/checkpoint*"))


def test_a_stored_pathwise_training_goes_on_from_its_checkpoint(here):
    folder = shutil.copytree(STORED / "training-3", here / "training-3")
    training = json.loads((folder / "policy.json").read_text())["training"]
    played = validation_ratio(agents.make(folder), make_scenario(training["scenario"]))
    assert played == pytest.approx(training["validation_ratio"], abs=1e-6)
    assert main([*shlex.split(training["command"])[2:], "--resume"]) == 0
    untrained, stored, resumed = pd.read_csv(folder / "learning_curve.csv")["ratio"]
    assert stored == pytest.approx(training["validation_ratio"])
    assert resumed < stored + 0.02 < untrained


def test_a_stored_policy_keeps_its_credit():
    assert agents.make(STORED / "policy-3").credit


def test_pathwise_resumes_to_the_same_weights_even_under_a_newer_release(here, monkeypatch, capsys):
    monkeypatch.setattr("agents.learning.recipes._SHORTEST_ROUND", 512)
    command = [*PATHWISE, "--steps", "1024", "--out"]

    def stop_in_the_last_round(job, index, previous):
        if index == 2:
            raise KeyboardInterrupt
        return run_round(job, index, previous)

    with monkeypatch.context() as patch:
        patch.setattr("agents.learning.training.run_round", stop_in_the_last_round)
        patch.setattr("agents.learning.training.versions", lambda: {"ossa-gym": "0.0.1"})
        assert main([*command, "stopped"]) == 130
    assert main([*command, "stopped", "--resume"]) == 0
    assert "began under ossa-gym 0.0.1" in capsys.readouterr().err
    assert main([*command, "whole"]) == 0
    assert outcome(here / "stopped") == outcome(here / "whole")


def test_pathwise_trains_on_a_table_that_shows_the_hub(here):
    terms = ["--history", "6", "--hide-lost", "--show-hub", "--window", "12", "--end", "2025-03-31"]
    assert main([*CLINICS, *terms, "--algo", "pathwise", "--steps", "1", "--out", "run"]) == 0
    agent = agents.make("run")
    assert (agent.needs, str(agent.seen_period[1])) == (("hub",), "2025-03-31")
    assert list(pd.read_csv("run/learning_curve.csv"))[-2:] == [
        "fair_share_ratio",
        "newsvendor_ratio",
    ]


def test_a_policy_records_its_dates_and_an_overlap_is_warned_of(here, capsys):
    command = [*CLINICS, "--end", "2025-04-30", "--steps", "1", "--policy", "mlp", "--hide-horizon"]
    assert main([*command, "--out", "policy"]) == 0
    assert [str(day) for day in agents.make("policy").seen_period] == ["2025-01-01", "2025-04-30"]
    for start, overlaps in {"2025-04-30": True, "2025-05-01": False}.items():
        assert (
            evaluate.main([*CLINICS, "--start", start, "--agents", "policy", "--out", start]) == 0
        )
        assert ("overlaps" in capsys.readouterr().err) is overlaps
        assert ("overlaps" in (here / start / "report.html").read_text()) is overlaps
    (row,) = load_results("2025-05-01").summary.itertuples()
    assert row.knows == "its training distribution"
    assert pd.isna(row.worst_stress_ratio)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--steps", "0"], "steps is 0"),
        (["--seed", "1", "1"], "give each seed once"),
        (["--seed", "-1"], "seed is -1"),
        (["--shield", "1.2"], "use an alpha from 4/3"),
        (["--window", "5"], "--window cuts up a table"),
        ([*CLINICS, "--window", "5000"], "window is 5000"),
        (["--scenario", "synthetic:steps=1"], "OPT is 0 on every validation instance"),
        (["--scenario", "synthetic:sites=500,steps=100000"], "above the limit"),
        (["--algo", "pathwise"], "does not show it; add show_hub=true"),
        ([*PATHWISE, "--policy", "mlp"], "drop --policy mlp"),
        ([*PATHWISE, "--ledger", "4/3"], "no gradient flows through a guard"),
        ([*PATHWISE, "--scenario", "clinics:steps=501"], "up to 500 steps"),
        ([*PATHWISE, "--scenario", "clinics:steps=5,lead_time=4"], "nothing to learn"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing_behind(arguments, message, here, capsys):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
    assert not list(here.iterdir())
