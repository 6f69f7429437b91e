import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import agents
from ossa_gym import InputError, as_policy, run_episode
from tests.support import SPECS, play, small


@pytest.mark.parametrize("spec", SPECS)
def test_a_policy_costs_exactly_what_the_harness_reports(spec):
    env = gym.make("OSSA-v0", scenario="mixed", action="units" if spec == "random" else "refill")
    policy = as_policy(agents.make(spec), env)
    for seed in (3, 4):
        infos = play(env, policy, seed)[2]
        episode = run_episode(agents.make(spec), env.unwrapped.instance, seed)
        assert infos[-1]["cost"] == episode.cost
        assert (np.array([info["received"] for info in infos]) == episode.received).all()


def test_it_runs_in_sb3s_evaluate_policy():
    env = Monitor(gym.make("OSSA-v0", instance=small(), action="binary"))
    mean, spread = evaluate_policy(as_policy(agents.Backlog(), env), env, n_eval_episodes=3)
    assert (mean, spread) == (-run_episode(agents.Backlog(), small()).cost, 0)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_it_serves_each_lane_of_a_vector_env(mode):
    envs, single = gym.make_vec("OSSA-v0", 3, mode), gym.make("OSSA-v0")
    policy, observations = as_policy(agents.Backlog(), envs), envs.reset(seed=7)[0]
    for _ in range(100):
        policy.predict(observations)  # Asking twice must not count the backlog twice.
        observations, _, _, _, info = envs.step(policy.predict(observations)[0])
    alone = as_policy(agents.Backlog(), single)
    assert info["cost"].tolist() == [play(single, alone, seed)[2][-1]["cost"] for seed in (7, 8, 9)]


@pytest.mark.parametrize(("spec", "action"), [("random", "refill"), ("rho-greedy", "binary")])
def test_a_request_that_the_action_cannot_express_points_to_units(spec, action):
    env = gym.make("OSSA-v0", action=action, rho=0.3)
    with pytest.raises(InputError, match='action="units"'):
        play(env, as_policy(agents.make(spec), env))


def test_another_env_is_refused():
    with pytest.raises(InputError, match="cannot read a CartPoleEnv"):
        as_policy(agents.GPA(), gym.make("CartPole-v1"))


def test_one_agent_can_serve_two_envs_at_once():
    agent, envs = agents.GPA(), [gym.make("OSSA-v0") for _ in range(2)]
    policies = [as_policy(agent, env) for env in envs]
    observations = [env.reset(seed=seed)[0] for seed, env in enumerate(envs)]
    for _ in range(100):
        turns = zip(envs, policies, observations, strict=True)
        infos = [env.step(policy.predict(seen)[0])[4] for env, policy, seen in turns]
    expected = [run_episode(agent, env.unwrapped.instance).cost for env in envs]
    assert [info["cost"] for info in infos] == expected
