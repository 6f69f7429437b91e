"""What --overwrite, --resume and the lock do to the files in a training folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy

import agents
from agents.cli.train import main
from agents.guards import Guards
from agents.learning import saved, training
from agents.learning.network import Network
from agents.learning.rounds import Round
from tests.support import STORED, contents, write_files

COMMAND = ["--scenario", "synthetic:sites=3,steps=20", "--algo", "a2c", "--steps", "20000"]
MINE = {
    "weights-mine.safetensors": b"a",
    "weights-0123abcd.safetensors": b"b",
    "seed-0-published/policy.json": (STORED / "policy-1" / "policy.json").read_bytes(),
    "seed-0-published/checkpoint.safetensors": b"c",
    "seed-7/weights-d2f43f0b.safetensors": b"d",
    "tensorboard/events.out.tfevents.1.mine": b"e",
}


def network(number):
    """The stored policy's network, with biases that differ for each number."""
    tensors = safetensors.numpy.load_file(STORED / "policy-1" / "weights-d2f43f0b.safetensors")
    layers = ((tensors[f"{i}.weight"], tensors[f"{i}.bias"] + 1 + number) for i in range(3))
    return Network("site", tuple(layers), "binary", ("paper", "horizon"))


@pytest.fixture(autouse=True)
def before_round(here, monkeypatch):
    """Rounds that learn nothing, each with weights of its own. Maps a round to a call before it."""
    calls = {}

    def run_round(job, index, previous):
        calls.pop(index, lambda: None)()
        return Round({"round": np.array([index])}, network(index + 10 * job.seed), 9 - index, {})

    monkeypatch.setattr(training, "run_round", run_round)
    monkeypatch.setattr(training.Training, "_figure", lambda _: None)
    monkeypatch.setattr(training, "save", lambda _, stem: stem.with_suffix(".png").write_text("ok"))
    monkeypatch.setattr("agents.learning.validation.validation_ratio", lambda *_: 1.1)
    return calls


def train(*words, out="out"):
    return main([*COMMAND, "--out", out, *words])


def interrupt():
    raise KeyboardInterrupt


def seed_of(folder):
    assert agents.make(folder)
    return json.loads(Path(folder, "policy.json").read_text())["training"]["seed"]


@pytest.fixture(params=["this release", "release 0.1.0"])
def old(request, before_round):
    """The files of a finished training in out."""
    if request.param == "this release":
        assert train("--tensorboard") == 0
    else:
        shutil.copytree(STORED / "policy-1", "out")
    return contents("out")


@pytest.mark.parametrize("seeds", [["3"], ["0", "3"]])
def test_overwrite_replaces_our_files_and_no_others(old, seeds):
    write_files("out", MINE)
    assert train("--overwrite", "--seed", *seeds) == train("--seed", *seeds, out="fresh") == 0
    assert seed_of("out/seed-3" if len(seeds) > 1 else "out") == 3
    assert contents("out").keys() == contents("fresh").keys() | MINE.keys()
    assert MINE.items() <= contents("out").items()


def test_other_peoples_weights_do_not_block_a_training_and_outlast_it():
    write_files("out", MINE)
    assert train() == 0
    assert MINE.items() <= contents("out").items()


@pytest.mark.parametrize("flag", ["--overwrite", "--resume"])
@pytest.mark.parametrize("name", ["training.json", "policy.json", "checkpoint.safetensors"])
def test_a_file_that_no_run_wrote_is_never_replaced(name, flag):
    write_files("out", {name: "{}"})
    assert train(flag) == 2
    assert contents("out") == {name: b"{}"}


def test_a_policy_that_the_user_has_put_in_place_of_ours_is_theirs(old):
    shutil.copytree(saved.PRETRAINED / "ppo", "out", dirs_exist_ok=True)
    before = contents("out")
    assert train("--overwrite") == 2
    assert contents("out") == before


def test_a_seed_that_was_moved_away_and_linked_to_is_kept(here):
    assert train("--seed", "0", "1") == 0
    Path("out/seed-0").rename("published")
    Path("out/seed-0").symlink_to(here / "published")
    before = contents("published")
    assert train("--seed", "0", "1", "--overwrite") == 2
    assert train("--seed", "2", "--overwrite") == 0
    assert contents("published") == before
    assert not Path("out/seed-1").exists()


def test_the_old_policy_outlasts_a_stopped_overwrite_which_resumes(old, before_round, capsys):
    before_round[2] = interrupt
    assert train("--seed", "3", "--overwrite") == 130
    assert old.items() <= contents("out").items()
    before_round[1] = lambda: pytest.fail("a finished round ran again")
    assert train("--seed", "3", "--resume") == 0
    assert "Going on with the unfinished --overwrite" in capsys.readouterr().err
    assert seed_of("out") == 3
    assert len(contents("out")) == 5


def test_a_finished_training_is_resumed_without_a_change():
    assert train() == 0
    write_files("out", {"learning_curve.csv": "annotated"})
    before = contents("out")
    assert train("--resume") == 0
    assert contents("out") == before


def test_a_training_locks_its_folder_and_those_of_its_seeds(before_round, capsys):
    statuses = []
    before_round[1] = lambda: statuses.extend(
        train("--overwrite", out=out) for out in ("out", "out/seed-1")
    )
    assert train("--seed", "0", "1") == 0
    before_round[1] = lambda: statuses.append(train("--overwrite"))
    assert train("--overwrite", "--seed", "5", out="out/seed-1") == 0
    assert statuses == [2, 2, 2]
    assert capsys.readouterr().err.count("is in use by another command") == 3
    assert not list(Path().rglob(".*"))


def test_resume_notices_a_change_in_any_row_of_the_table(before_round, capsys):
    def table(changed):
        rows = (f"{day},{1 if day == changed else 3}\n" for day in range(1, 201))
        write_files(".", {"d.csv": "day,A\n" + "".join(rows)})

    write_files(".", {"s.csv": "site,shipment_cost,capacity\nA,1,3\n"})
    command = ["--demand", "d.csv", "--sites", "s.csv", "--window", "20", "--out", "out"]
    table(None)
    before_round[1] = interrupt
    assert main(command) == 130
    for day in (1, 80):
        table(day)
        assert main([*command, "--resume"]) == 2
        assert "cannot resume" in capsys.readouterr().err


def test_saving_a_policy_removes_only_the_weights_of_the_one_before(here):
    shutil.copytree(STORED / "policy-1", "out")
    write_files("out", MINE)
    saved.save_policy(here / "out", network(0), Guards(), {})
    assert MINE.items() <= contents("out").items()
    assert not Path("out/weights-d2f43f0b.safetensors").exists()
