import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.vec_env import DummyVecEnv

import agents
from agents.learning.vec_env import TrainingEnv
from ossa_gym import opt, run_episode


@pytest.mark.parametrize(
    "settings",
    [
        {"scenario": "synthetic:sites=3,steps=6"},
        {
            "scenario": "mixed:steps=15",
            "action": "binary",
            "reward": "regret",
            "end_on_exhaustion": True,
        },
    ],
)
def test_it_equals_dummy_vec_env_across_episode_ends(settings):
    ours = agents.OSSAVecEnv(3, **settings)
    theirs = DummyVecEnv([lambda: gym.make("OSSA-v0", **settings)] * 3)
    assert (ours.action_space, ours.observation_space) == (
        theirs.action_space,
        theirs.observation_space,
    )
    ours.action_space.seed(0)
    ends = 0
    for seed in (4, None):
        if seed is not None:
            assert ours.seed(seed) == theirs.seed(seed)
        np.testing.assert_array_equal(ours.reset(), theirs.reset(), strict=True)
        for _ in range(40):
            actions = np.array([ours.action_space.sample() for _ in range(3)])
            (*arrays, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
            for pair in zip(arrays, expected, strict=True):
                np.testing.assert_array_equal(*pair, strict=True)
            np.testing.assert_equal(infos, expected_infos)
            assert all(type(infos[0][key]) is type(expected_infos[0][key]) for key in infos[0])
            ends += arrays[2].sum()
    assert ends > 20
    assert ours.get_attr("instance") == theirs.get_attr("instance")


def test_training_rewards_sum_to_the_ratio_of_the_shielded_agent():
    env = TrainingEnv(1, rho=0.6, action="binary", shield=1.5)
    env.seed(0)
    env.reset()
    (instance,), total, done = env.get_attr("instance"), 0.0, False
    while not done:
        _, (reward,), (done,), _ = env.step(np.ones((1, 10)))
        total += reward
    cost = run_episode(agents.make("always-fill:shield=1.5"), instance).cost
    assert cost != run_episode(agents.AlwaysFill(), instance).cost
    assert total == pytest.approx(-100 * (cost / opt(instance).cost - 1), rel=1e-5)
