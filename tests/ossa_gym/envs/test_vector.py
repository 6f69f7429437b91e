import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from ossa_gym import InputError
from ossa_gym.envs.vector import OSSAVectorEnv

SETTINGS = [
    {"scenario": "synthetic:sites=3,steps=6"},
    {"scenario": "mixed:sites=4,steps=15", "action": "binary", "reward": "regret"},
    {"scenario": "synthetic:steps=9", "end_on_exhaustion": True, "show_horizon": False},
    {"scenario": "stress:length=3", "action": "units", "end_on_exhaustion": True},
]


def assert_same(ours, theirs):
    assert type(ours) is type(theirs)
    if isinstance(theirs, dict):
        assert set(ours) == set(theirs)
        for key in theirs:
            assert_same(ours[key], theirs[key])
    elif isinstance(theirs, tuple) or getattr(theirs, "dtype", None) == np.dtype(object):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(ours, theirs, strict=True)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("settings", SETTINGS)
def test_it_equals_sync_vector_env_across_episode_ends(settings, mode):
    ours = gym.make_vec("OSSA-v0", 4, autoreset_mode=mode, **settings)
    theirs = gym.make_vec("OSSA-v0", 4, "sync", {"autoreset_mode": mode}, **settings)
    assert isinstance(ours, OSSAVectorEnv)
    assert ours.metadata["autoreset_mode"] is mode
    assert (ours.action_space, ours.observation_space) == (
        theirs.action_space,
        theirs.observation_space,
    )
    ours.action_space.seed(0)
    ends = 0
    for seed in (5, [9, None, 2, 2], None):
        assert_same(ours.reset(seed=seed), theirs.reset(seed=seed))
        for _ in range(40):
            actions = ours.action_space.sample()
            result = ours.step(actions)
            assert_same(result, theirs.step(actions))
            ends += result[2].sum()
            if mode is AutoresetMode.DISABLED and result[2].any():
                assert_same(
                    *(env.reset(options={"reset_mask": result[2]}) for env in (ours, theirs))
                )
    assert ends > 20


def test_a_bad_action_names_its_lane_and_changes_no_lane():
    env, twin = (gym.make_vec("OSSA-v0", 3) for _ in range(2))
    env.reset(seed=0)
    twin.reset(seed=0)
    actions = np.ones((3, 10))
    actions[2, 4] = np.nan
    with pytest.raises(ValueError, match=r"action\[2, 4\] is nan"):
        env.step(actions)
    assert_same(env.step(np.ones((3, 10))), twin.step(np.ones((3, 10))))


def test_misuse_is_refused():
    env = gym.make_vec("OSSA-v0", 2, scenario="synthetic:steps=1", autoreset_mode="Disabled")
    with pytest.raises(ResetNeeded):
        env.step(np.ones((2, 10)))
    with pytest.raises(InputError, match="seed has 3 entries"):
        env.reset(seed=[1, 2, 3])
    with pytest.raises(InputError, match="reset_mask"):
        env.reset(options={"reset_mask": [0, 1]})
    env.reset()
    env.step(np.ones((2, 10)))
    with pytest.raises(ResetNeeded, match="env 0 has ended"):
        env.step(np.ones((2, 10)))
    with pytest.raises(InputError, match="use fewer envs"):
        gym.make_vec("OSSA-Paper-v0", 100_000)
    with pytest.raises(TypeError, match="no argument 'sites'"):
        gym.make_vec("OSSA-v0", 2, sites=3)
