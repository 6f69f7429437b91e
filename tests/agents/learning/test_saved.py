import json
import pickle
import shutil

import pytest

import agents
from agents.learning.saved import PRETRAINED
from ossa_gym import InputError, evaluate


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(PRETRAINED / "ppo", tmp_path / "my policy")


def edit(folder, change):
    record = json.loads((folder / "policy.json").read_text())
    change(record)
    (folder / "policy.json").write_text(json.dumps(record))


def weights(folder):
    return next(folder.glob("*.safetensors"))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (
            lambda f: weights(f).write_bytes(weights(f).read_bytes()[:-1] + b"\x01"),
            "checksum differs",
        ),
        (lambda f: weights(f).write_bytes(pickle.dumps(print)), "checksum differs"),
        (lambda f: weights(f).unlink(), "are missing; copy the whole folder"),
        (lambda f: (f / "policy.json").unlink(), "holds no policy.json"),
        (lambda f: (f / "policy.json").write_text('{"format": '), "is damaged"),
        (lambda f: (f / "policy.json").write_text("[]"), "does not describe ossa-gym policy"),
        (lambda f: edit(f, lambda r: r.update(format_version=4)), "version 4.*upgrade ossa-gym"),
        (lambda f: edit(f, lambda r: r.pop("weights")), "is damaged.*weights"),
        (lambda f: edit(f, lambda r: r.update(shield=1)), "shield is 1"),
        (lambda f: edit(f, lambda r: r["coding"].update(version=9)), "coding has version 9"),
        (lambda f: edit(f, lambda r: r["coding"]["site_features"].reverse()), "site_features"),
        (lambda f: edit(f, lambda r: r["network"].update(activation="tanh")), "activation 'tanh'"),
    ],
)
def test_a_damaged_or_mismatched_policy_is_refused_with_the_reason(folder, damage, message):
    damage(folder)
    with pytest.raises(InputError, match=message):
        agents.make(folder)


def test_a_folder_takes_a_shield(folder):
    assert (agents.make(folder).bound, agents.make(f"{folder}:shield=1.6").bound) == (None, 1.6)


def test_the_pretrained_agents_are_small_and_saw_generated_demand_only():
    bounds = {"ppo": None, "ppo-shielded": 1.5, "ppo-ledger": 4 / 3, "ppo-field": 4 / 3}
    for name, bound in (bounds | {"pathwise-clinics": None, "ppo-clinics": None}).items():
        record = json.loads((PRETRAINED / name / "policy.json").read_text())
        assert (agents.make(name).bound, record["training"]["period"]) == (bound, None)
        assert record["training"]["scenario"].split(":")[0] in ("mixed", "field", "clinics")
        assert sum(path.stat().st_size for path in (PRETRAINED / name).iterdir()) < 300_000


@pytest.mark.parametrize("scenario", ["synthetic", "synthetic:sites=50,steps=300"])
def test_the_pretrained_agents_beat_gpa_at_any_size(scenario):
    episodes = evaluate([agents.make(s) for s in ("ppo", "ppo-shielded", "gpa")], scenario, runs=10)
    free, shielded, gpa = episodes.groupby("agent", sort=False)["ratio"].mean()
    assert free < shielded < gpa - 0.02


@pytest.mark.parametrize(
    ("name", "scenario"), [("ppo-ledger", "synthetic"), ("ppo-field", "field")]
)
def test_a_pretrained_agent_in_a_ledger_beats_the_rules_and_holds_on_stress(name, scenario):
    team = [agents.make(spec) for spec in (name, "cutoff", "max-min", "back-off", "gpa")]
    assert evaluate(team, scenario).groupby("agent")["ratio"].mean().idxmin() == name
    assert evaluate(team[0], "stress")["ratio"].max() <= 1.345
