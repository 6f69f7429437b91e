import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.error import ResetNeeded
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import agents
from ossa_gym import InputError, as_policy, run_episode
from tests.agents.adapters.loops import FIELD, SCARCE, make, own_cost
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


def rescaled(env, low=0, high=1):
    return wrappers.RescaleAction(env, np.float32(low), np.float32(high))


def vector(env):
    return DummyVecEnv([lambda: env])


class Halves(gym.Wrapper):
    def step(self, action):
        return super().step(action / 2)


class Repeats(gym.Wrapper):
    def step(self, action):
        super().step(action)
        return super().step(action)


class LooksOn(gym.Wrapper):
    def step(self, action):
        return super().step(action)


HARMLESS = {
    "none": lambda env: env,
    "RescaleAction": rescaled,
    "rescaled twice": lambda env: wrappers.ClipAction(rescaled(rescaled(env), -5, 20)),
    "frames": lambda env: wrappers.FrameStackObservation(env, 4),
    "one frame": lambda env: wrappers.FrameStackObservation(env, 1),
    "NormalizeObservation": wrappers.NormalizeObservation,
    "a dict": lambda env: wrappers.TimeAwareObservation(wrappers.TimeLimit(env, 30), flatten=False),
    "ClipAction": wrappers.ClipAction,
    "statistics": lambda env: wrappers.RecordEpisodeStatistics(LooksOn(env)),
    "Monitor": Monitor,
    "VecNormalize": lambda env: VecFrameStack(VecNormalize(vector(rescaled(env))), 2),
    "frames in a vector": lambda env: vector(wrappers.FrameStackObservation(env, 4)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("instance", [SCARCE, FIELD], ids=["scarce", "field"])
@pytest.mark.parametrize("wrap", HARMLESS.values(), ids=HARMLESS)
def test_it_costs_the_same_under_wrappers(wrap, instance):
    agent, env = (
        agents.make("back-off" if instance is FIELD else "rho-greedy"),
        wrap(make(instance)),
    )
    agent = agents.Shield(agent, 2) if instance is SCARCE else agent
    assert own_cost(as_policy(agent, env), env) == run_episode(agent, instance).cost


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("wrap", [wrappers.NormalizeObservation, lambda e: VecNormalize(vector(e))])
def test_observations_may_be_rescaled_after_it_is_bound(wrap):
    env = make()
    cost = own_cost(as_policy(agents.GPA(), env), wrap(env))
    assert cost == run_episode(agents.GPA(), SCARCE).cost


def test_it_undoes_the_rescaling_of_a_whole_vector():
    bounds = np.float32(0), np.float32(1)
    envs = wrappers.vector.RescaleAction(gym.make_vec("OSSA-v0", 2, instance=SCARCE), *bounds)
    policy, observations = as_policy(agents.GPA(), envs), envs.reset(seed=0)[0]
    for _ in range(30):
        observations, _, _, _, info = envs.step(policy.predict(observations)[0])
    assert info["cost"].tolist() == [run_episode(agents.GPA(), SCARCE).cost] * 2


@pytest.mark.parametrize(
    ("wrap", "name"),
    [
        (lambda env: wrappers.TransformAction(env, np.negative, None), "TransformAction"),
        (lambda env: wrappers.StickyAction(env, 0.9), "StickyAction"),
        (lambda env: wrappers.MaxAndSkipObservation(env, 30), "MaxAndSkipObservation"),
        (lambda env: LooksOn(Halves(Monitor(env))), "Halves"),
        (lambda env: vector(Repeats(env)), "Repeats"),
    ],
)
def test_a_wrapper_that_changes_the_requests_is_named(wrap, name):
    env = wrap(make())
    with pytest.warns(UserWarning, match=f"not be that agent's.*the env is in .*{name}"):
        own_cost(as_policy(agents.GPA(), env), env)


def test_a_caller_may_take_other_actions_and_is_warned_once():
    env = LooksOn(make())
    expert = as_policy(agents.AlwaysFill(), env)
    with pytest.warns(UserWarning, match="did not follow AlwaysFill") as caught:
        own_cost(lambda observation: -expert.predict(observation)[0], env)
    assert len(caught) == 1


@pytest.mark.parametrize("wrap", [lambda env: env, wrappers.NormalizeObservation])
def test_a_copy_of_its_env_is_noticed(wrap):
    env = wrap(gym.make("OSSA-v0"))
    policy = as_policy(agents.GPA(), env)
    with pytest.raises(ResetNeeded, match="a copy of an env is another env"):
        play(copy.deepcopy(env), policy)
    env.reset(seed=0)
    with pytest.warns(UserWarning, match="a copy of an env is another env"):
        play(copy.deepcopy(env), policy)
    env, policy = copy.deepcopy((env, policy))
    assert (
        play(env, policy)[2][-1]["cost"] == run_episode(agents.GPA(), env.unwrapped.instance).cost
    )


def test_another_envs_observation_is_noticed_at_once():
    env, other = gym.make("OSSA-v0"), gym.make("OSSA-v0")
    env.reset(seed=0)
    with pytest.warns(UserWarning, match="not from the policy's env"):
        as_policy(agents.GPA(), env).predict(other.reset(seed=1)[0])


def test_frames_that_were_stacked_after_binding_are_told_from_a_vector():
    env = make()
    with pytest.raises(InputError, match="with all its wrappers"):
        own_cost(as_policy(agents.GPA(), env), wrappers.FrameStackObservation(env, 4))
