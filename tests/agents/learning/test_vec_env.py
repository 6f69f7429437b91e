import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib.common.maskable.utils import get_action_masks, is_masking_supported
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv

import agents
from agents.learning.vec_env import TrainingEnv
from ossa_gym import InputError, opt, run_episode
from tests.support import small


@pytest.mark.filterwarnings("ignore:a time limit")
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
        {"scenario": "field:sites=3,steps=10", "action": "top-up", "reward": "regret"},
        {"scenario": "mixed:steps=12", "fixed_info": True, "max_episode_steps": 8},
        {"scenario": "synthetic:steps=9", "end_on_exhaustion": True, "max_episode_steps": 5},
        {"scenario": "clinics:sites=3,steps=7", "action": "target"},
        {"scenario": "clinics:sites=3,steps=7", "fixed_info": True},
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
            np.testing.assert_equal(ours.reset_infos, theirs.reset_infos)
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


def test_a_curriculum_options_and_masks_equal_dummy_vec_envs():
    settings = {"scenario": "synthetic:sites=2,steps=4", "action": "discrete"}
    envs = [agents.OSSAVecEnv(3, **settings), make_vec_env("OSSA-v0", 3, env_kwargs=settings)]
    for env in envs:
        assert is_masking_supported(env)
        env.seed(0)
        env.set_attr("rho", 0.25, indices=[0, -1])
        env.env_method("set_wrapper_attr", "rho", (2, 3), indices=1)
        env.set_options([{}, {"rho": 0.5}, {"instance": small()}])
        env.reset()
    first, second, third = envs[0].get_attr("instance")
    assert (first, second, third) == (first.at_level(0.25), second.at_level(0.5), small())
    for step in range(12):
        assert envs[0].get_attr("instance") == envs[1].get_attr("instance")
        np.testing.assert_array_equal(*map(get_action_masks, envs), strict=True)
        np.testing.assert_array_equal(*(env.step(np.ones((3, 2), int))[0] for env in envs))
        if step == 6:
            np.testing.assert_array_equal(*(env.reset() for env in envs))
    assert [env.get_attr("rho") for env in envs] == [[0.25, (2, 3), 0.25]] * 2


def test_what_cannot_take_effect_is_refused():
    env = agents.OSSAVecEnv(2)
    with pytest.raises(AttributeError, match="reward is fixed"):
        env.set_attr("reward", "regret")
    with pytest.raises(AttributeError, match="cannot set 'render_mode' on a lane"):
        env.set_attr("render_mode", "ansi", indices=0)
    env.set_options({"instance": small()})
    with pytest.raises(InputError, match="the instance has 2 sites"):
        env.reset()
    assert env.reset().shape == (2, 98)
