import numpy as np
import pytest

import agents
from agents.guards import Guards
from agents.learning import snapshot
from agents.learning.models import actor_of, build_model
from agents.learning.recipes import Job
from agents.learning.rounds import run_round
from agents.learning.saved import as_agent, load_policy, save_policy
from agents.learning.twin_env import TWINS, TwinEnv
from agents.learning.validation import training_and_validation
from ossa_gym import Instance, evaluate, make_scenario
from ossa_gym.scenarios.base import Table

SMALL = make_scenario("synthetic:sites=4,steps=40")


def mean_ratio(agent, scenario):
    return evaluate([agent], scenario)["ratio"].mean()


@pytest.mark.parametrize(
    ("algorithm", "policy", "steps"),
    [
        ("ppo", "site", 60_000),
        ("ppo", "mlp", 200_000),
        ("a2c", "site", 250_000),
        ("sac", "site", 14_000),
        ("td3", "site", 14_000),
    ],
)
def test_training_improves_on_the_untrained_policy_and_beats_gpa(algorithm, policy, steps):
    job = Job(SMALL, SMALL, algorithm, policy, steps, seed=0)
    untrained = result = run_round(job, 0, None)
    for index in range(1, len(job.milestones)):
        result = run_round(job, index, result.snapshot)
    before, after = (
        mean_ratio(as_agent(one.network, Guards()), SMALL) for one in (untrained, result)
    )
    assert after < before - 0.03
    assert after < mean_ratio(agents.GPA(), SMALL)


def test_ppo_learns_to_name_better_targets_on_clinics():
    clinics = make_scenario("clinics:sites=5")
    job = Job(clinics, clinics, "ppo", "site", 80_000, seed=0)
    model = build_model(job, 0)
    untrained = as_agent(actor_of(job, model), Guards())
    trained = as_agent(actor_of(job, model.learn(job.steps)), Guards())
    team = {"untrained": untrained, "trained": trained, "rule": agents.FairShare()}
    table = evaluate(team, clinics, [0.5, 0.8, 1.1, 1.4], runs=200)
    sums = table.groupby(["agent", "run"])[["cost", "opt_cost"]].sum()
    ratios = (sums["cost"] / sums["opt_cost"]).groupby("agent").mean()
    assert ratios["trained"] < ratios["untrained"] - 0.005 < ratios["rule"]


@pytest.mark.parametrize("algorithm", ["ppo", "a2c", "sac", "td3"])
def test_a_saved_policy_names_the_targets_that_its_model_does(algorithm, tmp_path):
    clinics = make_scenario("clinics:sites=3,steps=12")
    model = build_model(job := Job(clinics, clinics, algorithm, "site", 1, seed=0), 0)
    for weights in model.policy.parameters():
        weights.data += 0.03  # This spreads the outputs to where tanh and clipping differ.
    save_policy(tmp_path, actor_of(job, model), Guards(), {"period": None})
    observations = model.env.reset()
    theirs = model.predict(observations, deterministic=True)[0]
    assert ((abs(theirs) > 0.3) & (abs(theirs) < 0.99)).any()
    ours = load_policy(tmp_path).decide(observations, np.ones_like(theirs, bool))
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


def test_twin_lanes_share_an_instance_and_are_rewarded_only_for_their_differences():
    env = TwinEnv(2 * TWINS, make_scenario("clinics:sites=3,steps=5"), action="target")
    env.seed(0)
    env.reset()
    actions, paid = np.zeros((2 * TWINS, 3)), 0
    actions[0] = -1  # The first lane ships nothing.
    for _ in range(12):
        paid += env.step(actions)[1]
    instances = env.get_attr("instance")
    assert instances == [instances[0]] * TWINS + [instances[-1]] * TWINS != instances[::-1]
    assert paid[0] < 0 < paid[1]
    np.testing.assert_allclose(paid[TWINS:], 0, atol=1e-9)


def assert_a_restored_twin_learns_alike(model, twin, steps):
    twin.env.reset()
    snapshot.restore(twin, snapshot.take(model))
    for one in (model, twin):
        one.set_random_seed(5)
        one.learn(steps, reset_num_timesteps=False)
    for pair in zip(model.policy.parameters(), twin.policy.parameters(), strict=True):
        np.testing.assert_array_equal(*(weights.detach() for weights in pair))


@pytest.mark.parametrize("policy", ["site", "mlp"])
@pytest.mark.parametrize("algorithm", ["ppo", "a2c", "sac", "td3"])
def test_the_saved_actor_acts_as_the_model_does_and_a_snapshot_holds_everything(algorithm, policy):
    job = Job(SMALL, SMALL, algorithm, policy, 10**6, seed=0, show_horizon=policy == "site")
    model = build_model(job, 0).learn(300)
    observations = (
        model.replay_buffer.observations[5] if algorithm in ("sac", "td3") else model._last_obs
    )
    matters = observations[:, 1:36:9] < 1
    ours = actor_of(job, model)(observations, matters)
    theirs = model.predict(observations, deterministic=True)[0]
    np.testing.assert_allclose(ours[matters], theirs[matters], atol=1e-5)

    twin = build_model(job, 1)
    assert_a_restored_twin_learns_alike(model, twin, 200)


@pytest.mark.parametrize(
    ("scenario", "policy", "guards"),
    [
        ("field:sites=4,steps=12", "site", Guards(ledger=4 / 3)),
        ("synthetic:sites=4,steps=12,lead_time=2", "mlp", Guards(ledger="best", floor=0.2)),
        ("clinics:sites=4,steps=12", "site", Guards()),
    ],
)
def test_a_snapshot_holds_the_road_the_deliveries_and_the_ledgers_accounts(
    scenario, policy, guards
):
    source = make_scenario(scenario)
    job = Job(source, source, "a2c", policy, 10**6, seed=0, guards=guards)
    model, twin = build_model(job, 0).learn(2000), build_model(job, 1)
    matters = model._last_obs[:, 1:60:15] < 1
    theirs = model.predict(model._last_obs, deterministic=True)[0]
    assert len(np.unique(theirs[matters])) > 1
    ours = actor_of(job, model)(model._last_obs, matters)
    assert np.isclose(ours, theirs, atol=1e-5)[matters].mean() > 0.99

    assert_a_restored_twin_learns_alike(model, twin, 2000)


def test_a_tables_validation_steps_are_never_trained_on():
    ramp = Instance([1], [1], [100], 1, 0, np.arange(1, 101)[:, None])
    training, validation = training_and_validation(Table(ramp, "ramp", (1, 100), ""), None)
    rng = np.random.default_rng(0)
    assert max(training.sample(rng).demand.max() for _ in range(300)) == 80
    assert min(validation.sample(rng).demand.min() for _ in range(300)) == 81
