import json
from dataclasses import replace

import numpy as np
import pytest

import agents
from ossa_gym import AgentError, InputError, Instance, evaluate, make_scenario
from ossa_gym.scenarios.keys import study_keys
from ossa_gym.scenarios.synthetic import Synthetic
from ossa_gym.study.plan import Design
from ossa_gym.study.suite.digest import digest_of
from ossa_gym.study.suite.scores import run_suite
from ossa_gym.study.suite.tasks import SUITES
from tests.support import CASES
from tests.toy_suite import add_toy_suite

# What was published under the name v1. A change of instances needs a new version of the suite.
V1 = {
    "paper": (50, "6f73d1994eee3ebf"),
    "field": (50, "dbd59c3f6f2955cc"),
    "vaccines": (5, "524ad9cb690e827c"),
    "clinics": (100, "4865651d1330e25c"),
    "contraceptives": (7, "b3c69a384fa93ff8"),
}


@pytest.fixture
def toy(monkeypatch):
    return add_toy_suite(monkeypatch)


@pytest.mark.parametrize("name", V1)
def test_the_instances_of_v1_never_change(name, request):
    task = SUITES["v1"][name]
    if task.runs == 1:
        request.getfixturevalue("real_data")
    assert (task.instances, task.digest) == V1[name]
    assert digest_of(task.designs().values(), task.runs) == task.digest


def test_the_fixed_rules_score_on_contraceptives_as_in_the_independent_implementation(real_data):
    cases = json.loads((CASES / "programme-data.json").read_text())
    rules = ("always-fill", "max-min", "fair-share", "fair-share:window=12")
    with pytest.warns(UserWarning, match="backlog is left blank on contraceptives.*lost demand"):
        scores = run_suite(map(agents.make, (*rules, "backlog")), "v1", tasks=["contraceptives"])
    assert len(scores) == 7 * len(rules)
    for row in scores.itertuples():
        levels = cases[f"contraceptives:product={row.instance}"]["cost_by_rho"].values()
        idle, cost, opt = (
            sum(at[key] for at in levels) for key in ("never-ship", row.method, "opt")
        )
        assert row.score == pytest.approx((idle - cost) / (idle - opt), rel=1e-9)
    assert round(scores.groupby("method")["score"].mean()["fair-share"], 3) == 0.829


def test_a_digest_notices_every_field_but_not_the_last_bit_of_a_cost():
    def digest(level=1, **changes):
        instance = Instance([0.1, 0.7], [2, 2], [4, 4], 1, 0, [[4, 4], [4, 2]], restock=[1, 2])
        return digest_of([Design(make_scenario(replace(instance, **changes)), (level,))], 1)

    assert digest() == digest(shipment_cost=np.nextafter([0.1, 0.7], 1))
    changes = {
        "shipment_cost": [0.1, 0.70001], "capacity": [2, 3], "demand_bound": [4, 5], "penalty": 2,
        "demand": [[4, 2], [4, 4]], "initial_stock": [4, 3], "lead_time": 1, "restock": [2, 1],
        "level": 2,
    }  # fmt: skip
    digests = {digest(), *(digest(**{name: value}) for name, value in changes.items())}
    assert len(digests) == len(changes) + 1


def test_a_changed_generator_is_refused(toy, monkeypatch):
    draw = Synthetic.draw
    monkeypatch.setattr(Synthetic, "draw", lambda self, keys: draw(self, keys + np.uint64(1)))
    with pytest.raises(InputError, match="task plain are not those of the suite toy"):
        run_suite([agents.GPA()], "toy")


def test_no_training_validation_or_usual_study_meets_the_generated_instances():
    for task in SUITES["v1"].values():
        keys = set(study_keys(task.seed, range(task.runs), "evaluation").tolist())
        assert {key >> 62 for key in keys} == {0b11}
        assert not keys & set(study_keys(0, range(task.runs), "evaluation").tolist())


def test_a_score_is_the_share_of_opts_saving_with_both_summed_over_the_levels(toy):
    team = {"idle": agents.NeverShip(), "pair": [agents.GPA(), agents.Random()]}
    scores = run_suite(team, "toy", tasks="rough")
    episodes = evaluate(team, "field:sites=4,steps=40", [0.5, 1], runs=4, seed=7)
    sums = episodes.groupby(["agent", "seed", "run"])[["cost", "opt_cost"]].sum()
    idle = np.tile(sums["cost"]["idle"], 3)
    expected = (idle - sums["cost"]) / (idle - sums["opt_cost"])
    assert list(scores) == ["method", "seed", "task", "instance", "score"]
    assert scores["score"].tolist() == pytest.approx(expected.tolist())
    assert scores["seed"].tolist() == [0] * 8 + [1] * 4


def test_what_cannot_be_played_is_named_and_the_rest_is_scored(toy):
    class ThreeSites(agents.AlwaysFill):
        fixed_sites = 3

    toy["lost"] = replace(toy["plain"], name="lost", scenarios={"": "no-such-file.json"})
    with pytest.warns(UserWarning, match="left blank") as caught:
        scores = run_suite({"three": ThreeSites(), "gpa": agents.GPA()}, "toy")
    lost, three = (str(one.message) for one in caught)
    assert lost.startswith("The task lost is left blank")
    assert three.startswith("three is left blank on rough: three serves exactly 3 sites")
    pairs = set(zip(scores["method"], scores["task"], strict=True))
    assert pairs == {("three", "plain"), ("gpa", "plain"), ("gpa", "rough")}


def test_a_fault_in_one_seed_is_raised_with_the_other_methods_scores(toy):
    class Broken(agents.GPA):
        act = None

    team = {"mine": [agents.GPA(), Broken()], "gpa": agents.GPA()}
    with pytest.warns(UserWarning, match="mine is left"), pytest.raises(AgentError) as caught:
        run_suite(team, "toy")
    assert "'mine (seed 1)' failed" in str(caught.value)
    assert set(caught.value.results["method"]) == {"gpa"}


@pytest.mark.parametrize(
    ("options", "message"),
    [({"suite": "v0"}, "unknown suite 'v0'; choose one of: v1"), ({"tasks": []}, "tasks is empty"),
     ({"tasks": ["papers"]}, "unknown task 'papers'; choose one of: paper, field")],
)  # fmt: skip
def test_an_unknown_suite_or_task_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        run_suite([agents.GPA()], **options)
