"""The harness gives the cost of the user's own loop under a programme's conditions too."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
import stable_baselines3 as sb3
import torch
from gymnasium import wrappers
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import agents
from ossa_gym import InputError, as_policy, opt, read_observation, run_episode, worst_case
from tests.agents.adapters.loops import FIELD, harness_cost, lively, make, own_cost

CLINICS = replace(FIELD, history=FIELD.demand[:5], hide_lost=True, show_hub=True)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def a2c(env, policy="MlpPolicy"):
    return lively(sb3.A2C(policy, env, seed=0, policy_kwargs={"net_arch": [16]}))


def by_checksum(observation):
    values = np.ravel(observation).astype(float)
    return np.sin(1000 * values @ np.sqrt(np.arange(2, len(values) + 2)) + np.arange(3)) / 2 - 0.3


def stacked(env):
    return wrappers.FrameStackObservation(wrappers.RecordEpisodeStatistics(env), 2)


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(-2), np.float32(2))


@pytest.mark.parametrize("policy", ["MlpPolicy", agents.SitePolicy])
def test_a_model_trained_on_the_clinics_id_costs_the_same_also_from_its_zip(policy, here):
    env = gym.make("OSSA-Clinics-v0")
    model = a2c(env, policy).learn(5)
    model.save("model")
    cost = own_cost(model, env)
    for agent in (agents.from_sb3(model), agents.from_policy(model), agents.make("model.zip")):
        assert run_episode(agent, env.unwrapped.instance).cost == cost


@pytest.mark.parametrize("wrap", [None, stacked])
@pytest.mark.parametrize("action", ["target", "refill", "top-up"])
def test_a_zip_knows_its_action(action, wrap, here):
    env = (wrap or gym.Wrapper)(make(CLINICS, action=action))
    model = a2c(env)
    model.save("model")
    agent = agents.from_sb3(sb3.A2C.load("model"), wrap=wrap)
    assert harness_cost(agent, CLINICS) == own_cost(model, env)


def test_a_guard_and_statistics_carry_over_from_the_native_vector():
    settings = {"instance": CLINICS, "action": "target", "ledger": 2}
    envs = VecNormalize(agents.OSSAVecEnv(**settings))
    model = a2c(envs, agents.SitePolicy).learn(30)
    envs.training = False
    assert harness_cost(agents.from_sb3(model), CLINICS) == own_cost(model, envs)


def test_target_is_never_taken_for_refill_in_silence(here):
    target, refill = (make(CLINICS, action=action) for action in ("target", "refill"))
    model = a2c(target)
    with pytest.raises(ValueError, match="Action spaces do not match"):
        model.set_env(refill)
    with pytest.raises(InputError, match=r'not those of .* action="refill"'):
        agents.from_policy(model, action="refill")
    with pytest.raises(InputError, match="needs to see the hub's stock"):
        run_episode(agents.from_policy(by_checksum, action="target"), FIELD)
    with pytest.warns(UserWarning, match='read as "refill"'):
        cost = run_episode(agents.from_policy(by_checksum), CLINICS).cost
    assert cost == own_cost(by_checksum, refill) != own_cost(by_checksum, target)

    model = a2c(rescaled(refill))
    cost = own_cost(model, rescaled(refill))
    assert harness_cost(agents.from_sb3(model, wrap=rescaled), CLINICS) == cost
    model.env = None  # as in a zip
    with pytest.warns(UserWarning, match='action="target" .* assumed'):
        agents.from_sb3(model, wrap=rescaled)
    assert harness_cost(agents.from_policy(model, action="refill", wrap=rescaled), CLINICS) == cost


@pytest.mark.parametrize("wrap", [None, stacked, lambda env: DummyVecEnv([lambda: env])])
@pytest.mark.parametrize(
    "instance",
    [CLINICS, replace(CLINICS, hide_lost=False, history=None), replace(CLINICS, restock=None)],
)
def test_a_function_costs_the_same(instance, wrap):
    in_sb3 = wrap not in (None, stacked)
    policy = (lambda seen: by_checksum(seen)[None]) if in_sb3 else by_checksum
    env = (wrap or gym.Wrapper)(make(instance, action="target"))
    agent = agents.from_policy(policy, action="target", wrap=wrap)
    assert harness_cost(agent, instance) == own_cost(policy, env)


def test_a_wrapper_that_shows_the_reward_is_refused_where_lost_demand_is_hidden():
    class Shows(gym.Wrapper):
        def step(self, action):
            observation, reward, *rest = super().step(action)
            return observation + reward, reward, *rest

    agent = agents.from_policy(by_checksum, action="target", wrap=Shows)
    with pytest.raises(InputError, match="show the policy its reward"):
        run_episode(agent, CLINICS)


@pytest.mark.parametrize("action", ["units", "target"])
def test_an_agent_plays_in_the_users_loop(action):
    env, agent = make(CLINICS, action=action), agents.FairShare()
    assert own_cost(as_policy(agent, env), env) == run_episode(agent, CLINICS).cost


def test_a_site_policy_switches_off_no_site():
    env = make(replace(CLINICS, initial_stock=[300] * 3), action="target")
    policy, observation = a2c(env, agents.SitePolicy).policy, env.reset()[0]
    assert (read_observation(observation)["periods_in_stock"] > 1).all()
    assert policy.mlp_extractor.forward_actor(torch.tensor(observation[None])).all()


def test_the_search_shows_the_hub_to_an_agent_that_needs_it():
    agent = agents.FairShare()
    found = worst_case(agent, budget=0.1, sites=2)
    assert run_episode(agent, found.instance).cost / opt(found.instance).cost == found.ratio
