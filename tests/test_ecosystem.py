"""What goes wrong for users of RL environments, and is not tested nearer to its code.

The rest: snippets in test_docs.py, vector envs in test_vector.py and test_vec_env.py, learning
in test_rounds.py, and each site's costs and the last step's flags in test_env.py.
"""

import pickle
import tomllib

import cloudpickle
import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from packaging.requirements import Requirement
from stable_baselines3 import PPO

import agents
from ossa_gym import InputError, Instance, OSSAEnv, evaluate
from tests.support import ROOT, Constant, instances, play, python


def test_dependencies_are_ranges_that_admit_gymnasium_1_1():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lists = [project["dependencies"], *project["optional-dependencies"].values()]
    needs = {(need := Requirement(line)).name: need for lines in lists for line in lines}
    assert not [name for name, need in needs.items() if "==" in str(need.specifier)]
    assert list(needs["gymnasium"].specifier.filter(["1.0", "1.1", "1.4", "2"])) == ["1.1", "1.4"]


def test_each_sites_costs_add_up_to_the_reward():
    _, rewards, infos = play(gym.make("OSSA-v0"))
    totals = [-(info["site_transport"] + info["site_penalty"]).sum() for info in infos]
    assert totals == pytest.approx(rewards)


def test_a_saved_policy_repeats_its_score_in_a_new_process_without_torch_or_pickle():
    script = """
import pickle, sys
sys.modules["torch"] = sys.modules["stable_baselines3"] = None
import agents, ossa_gym
heavy = [name for name in ("matplotlib", "pandas") if name in sys.modules]
real, pickle.load, pickle.loads = (pickle.load, pickle.loads), None, None
agent = agents.make("ppo")
pickle.load, pickle.loads = real
print(heavy, ossa_gym.evaluate([agent], runs=3)["cost"].sum())
try:
    agents.OSSAVecEnv
except ImportError as error:
    print(error)
"""
    score, advice = python("-c", script).splitlines()
    assert score == f"[] {evaluate([agents.make('ppo')], runs=3)['cost'].sum()}"
    assert "pip install '.[rl]'" in advice


def test_subprocess_workers_find_the_id_under_spawn_and_forkserver():
    script = """
import gymnasium as gym
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv
for method in ("spawn", "forkserver"):
    ours = gym.make_vec("ossa_gym:OSSA-v0", 1, "async", {"context": method})
    theirs = make_vec_env("ossa_gym:OSSA-v0", 1, 3, vec_env_cls=SubprocVecEnv,
                          vec_env_kwargs={"start_method": method})
    print(float(ours.reset(seed=3)[0].sum()), float(theirs.reset().sum()))
    for envs in (ours, theirs):
        envs.set_attr("rho", 0)
        envs.reset()
        print(envs.get_attr("instance")[0].supply)
    ours.close(), theirs.close()
"""
    expected = float(OSSAEnv().reset(seed=3)[0].sum())
    assert python("-c", script).split() == ([str(expected)] * 2 + ["0"] * 2) * 2


HUGE = Instance([0, 1e90], [1, 10**17], [10**17, 1], 1e-9, 10**18, [[10**17, 0], [0, 1]] * 4)


@given(instances() | st.just(HUGE), st.sampled_from([0, 1, 10**18]), st.booleans())
def test_observations_keep_their_type_and_bounds_under_extremes(instance, units, end_early):
    env = OSSAEnv(instance=instance, action="units", end_on_exhaustion=end_early)
    observations, rewards, _ = play(env, Constant([units] * instance.sites))
    assert all(one.dtype == np.float32 and one in env.observation_space for one in observations)
    assert all(type(reward) is float and np.isfinite(reward) for reward in rewards)


def test_ppo_runs_on_the_plain_env_and_at_first_both_ships_and_abstains():
    env = gym.make("OSSA-v0", rho=1.2)
    model = PPO("MlpPolicy", env, seed=0)
    shipped = np.array([info["received"] > 0 for info in play(env, model)[2]])
    assert 0.3 < shipped.mean() < 0.7
    assert model.learn(1).num_timesteps == 2048


def test_one_seed_gives_one_instance_whatever_the_actions():
    seen = []
    for action in (-1, 1):
        env = OSSAEnv(end_on_exhaustion=True)
        play(env, Constant([action] * 10), seed=8)
        first = env.instance
        env.reset()
        seen.append([first, env.instance])
    assert seen[0] == seen[1]
    assert seen[0][0] != seen[0][1]


def test_the_training_env_has_the_spaces_and_the_factory_that_rllib_needs():
    def factory(config):
        return gym.make("ossa_gym:OSSA-Train-v0", **config)

    env = pickle.loads(cloudpickle.dumps(factory))({"rho": [0.2, 0.8]})
    assert env.action_space == gym.spaces.MultiDiscrete([2] * 10)
    assert (type(env.observation_space), env.observation_space.shape) == (gym.spaces.Box, (98,))
    with pytest.raises(InputError, match=r"scenario is a dict.*\*\*config"):
        OSSAEnv({"rho": 0.5})
