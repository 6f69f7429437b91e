"""The harness gives the cost that the user's own loop gives."""

import cloudpickle
import gymnasium as gym
import numpy as np
import pytest
import sb3_contrib as contrib
import stable_baselines3 as sb3
from gymnasium import wrappers
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import agents
from ossa_gym import evaluate, read_observation
from ossa_gym.model.simulation import Simulation
from ossa_gym.study.plan import Study
from tests.agents.adapters.loops import AMPLE, FIELD, SCARCE, harness_cost, lively, make, own_cost

TINY = {"policy_kwargs": {"net_arch": [16]}}


def plain(env):
    return env


def vector(env):
    return DummyVecEnv([lambda: env])


def stacked(env):
    return wrappers.FrameStackObservation(env, 3)


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(1))


def ppo(env, kind=sb3.PPO):
    return lively(kind("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=0, **TINY))


def of_model(wrap=None, kind=sb3.PPO, **options):
    def case(instance):
        env = (wrap or plain)(make(instance, **options))
        model = ppo(env, kind)
        model.save("model")
        agent = agents.from_sb3(kind.load("model"), wrap=wrap)
        return agent, own_cost(model, env, masks=kind is contrib.MaskablePPO)

    return case


def recurrent(instance):
    settings = {"lstm_hidden_size": 8, "net_arch": []}
    model = contrib.RecurrentPPO("MlpLstmPolicy", make(instance), policy_kwargs=settings)
    lively(model).save("model")
    return agents.make("model.zip"), own_cost(model, make(instance))


def normalized(outside=plain, inside=plain, wrap=None):
    def case(instance):
        statistics = VecNormalize(inside(vector(make(instance))))
        env = outside(statistics)
        model = ppo(env).learn(32)
        model.save("model")
        statistics.save("stats.pkl")
        statistics.training = False
        if wrap is None:
            return agents.make("model.zip:normalize=stats.pkl"), own_cost(model, env)
        reloaded = sb3.PPO.load("model")
        return agents.from_sb3(reloaded, normalize="stats.pkl", wrap=wrap), own_cost(model, env)

    return case


def of_function(function, wrap=None, **options):
    def case(instance):
        env = (wrap or plain)(make(instance, **options))
        return agents.from_policy(function, wrap=wrap, **options), own_cost(function, env)

    return case


def by_share(observation):
    features = read_observation(observation)
    return 1.1 - features["received_share"] - features["price"] + features["load"]


def by_checksum(observation):
    """Any change to any value that it is shown changes its actions."""
    values = np.ravel(observation).astype(float)
    return np.sin(1000 * values @ np.sqrt(np.arange(2, len(values) + 2)) + np.arange(3))


class ShowsRewardAndInfo(gym.Wrapper):
    def reset(self, **options):
        return np.zeros(1), super().reset(**options)[1]

    def step(self, action):
        _, reward, terminated, truncated, info = super().step(action)
        keys = ["received", "exhausted", "transport", "penalty", "site_transport", "site_penalty"]
        return np.hstack([reward, *(info[key] for key in keys)]), 0, terminated, truncated, info


class Repeats(gym.Wrapper):
    def step(self, action):
        for _ in range(4):
            result = super().step(action)
            if result[2]:
                break
        return result


class InShipments(gym.ActionWrapper):
    def action(self, action):
        return (action > 0) * self.unwrapped.instance.capacity


def frozen(env):
    env = wrappers.NormalizeObservation(env)
    env.obs_rms.mean += 0.3
    env.update_running_mean = False
    return env


def frames(env):
    return VecFrameStack(env, 3)


def never_the_last_site(env):
    return ActionMasker(env, lambda _: np.array([1, 1, 1, 1, 1, 0], bool))


CASES = {
    "PPO": of_model(),
    "PPO, units": of_model(
        lambda env: wrappers.TransformAction(env, np.ceil, None), action="units"
    ),
    "PPO, no horizon": of_model(action="binary", show_horizon=False),
    "RecurrentPPO": recurrent,
    "MaskablePPO": of_model(kind=contrib.MaskablePPO, action="discrete"),
    "own masks": of_model(never_the_last_site, contrib.MaskablePPO, action="discrete"),
    "normalised and reloaded": normalized(),
    "frame stacking": of_model(stacked),
    "rescaled action": of_model(rescaled),
    "VecFrameStack": of_model(lambda env: frames(vector(env))),
    "stacked, then normalised": normalized(inside=frames, wrap=lambda env: frames(vector(env))),
    "normalised, then stacked": normalized(outside=frames, wrap=lambda env: frames(vector(env))),
    "function": of_function(by_share),
    "function of every value": of_function(by_checksum),
    "function, no horizon": of_function(by_checksum, show_horizon=False),
    "function, stacked": of_function(by_checksum, lambda env: rescaled(stacked(env))),
    "reward and info": of_function(by_checksum, ShowsRewardAndInfo),
    "repeated actions": of_function(by_checksum, Repeats),
    "the sites' parameters": of_function(by_checksum, InShipments, action="units"),
    "frozen statistics": of_function(by_checksum, frozen),
    "a limit at the horizon": of_function(by_share, lambda env: wrappers.TimeLimit(env, 30)),
}


IN_THE_FIELD = ["PPO", "RecurrentPPO", "MaskablePPO", "normalised and reloaded", "frame stacking"]
IN_THE_FIELD += ["function of every value", "function, no horizon", "reward and info"]


@pytest.mark.parametrize(
    ("case", "instance"),
    [pytest.param(case, SCARCE, id=name) for name, case in CASES.items()]
    + [pytest.param(CASES[name], FIELD, id=f"{name}, in the field") for name in IN_THE_FIELD],
)
@pytest.mark.filterwarnings("error::UserWarning:agents")
def test_the_harness_gives_the_cost_of_a_hand_written_loop(case, instance, here):
    agent, cost = case(instance)
    assert harness_cost(agent, instance) == cost


def test_each_episode_of_a_batch_has_its_own_memory(here):
    agent, _ = recurrent(SCARCE)
    model = contrib.RecurrentPPO.load("model")
    episodes = evaluate([agent], "synthetic:sites=3,steps=20", [0.3, 2], runs=2)
    design = Study.of([agent], "synthetic:sites=3,steps=20", [0.3, 2], runs=2).design
    batch, supplies = design.draw(range(2))
    lanes = Simulation.of(batch, np.array([0, 0, 1, 1]), supplies.ravel())
    expected = [own_cost(model, make(lanes.instance(lane))) for lane in range(4)]
    assert episodes["cost"].tolist() == expected


def test_a_wrapped_policy_that_has_played_can_be_pickled_for_a_worker():
    agent = agents.from_policy(
        lambda frames: 1 - 3 * frames[0, :3],
        wrap=lambda env: wrappers.FrameStackObservation(env, 2),
    )
    harness_cost(agent, AMPLE)
    alone = evaluate([agent], "synthetic:sites=3,steps=10", 0.5, runs=3)
    sent = cloudpickle.loads(cloudpickle.dumps(agent))
    assert evaluate([sent], "synthetic:sites=3,steps=10", 0.5, runs=3).equals(alone)
