import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from ossa_gym import InputError, OSSAEnv
from ossa_gym.envs.vector import OSSAVectorEnv
from tests.support import small

SETTINGS = [
    {"scenario": "synthetic:sites=3,steps=6"},
    {"scenario": "mixed:sites=4,steps=15", "action": "binary", "reward": "regret"},
    {"scenario": "synthetic:steps=9", "end_on_exhaustion": True, "show_horizon": False},
    {"scenario": "stress:length=3", "action": "units", "end_on_exhaustion": True},
    {"scenario": "field:sites=3,steps=20", "action": "top-up", "reward": "regret"},
    {"scenario": "synthetic:steps=7", "action": "discrete", "fixed_info": True, "rho": (0.1, 2)},
    {"scenario": "synthetic:steps=9", "end_on_exhaustion": True, "max_episode_steps": 5},
    {"scenario": "mixed:steps=12", "fixed_info": True, "max_episode_steps": 8},
    {"scenario": "clinics:sites=3,steps=7", "action": "target"},
    {"scenario": "mixed:steps=25,history=2,hide_lost=true", "fixed_info": True, "reward": "regret"},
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
    elif contents_of(ours) != contents_of(theirs):  # Equal bytes spare the slower comparison.
        np.testing.assert_array_equal(ours, theirs, strict=True)


def contents_of(value):
    array = np.asarray(value)
    return array.dtype, array.shape, array.tobytes()


@pytest.mark.filterwarnings("ignore:a time limit")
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
            ended = result[2] | result[3]
            ends += ended.sum()
            if mode is AutoresetMode.DISABLED and ended.any():
                assert_same(*(env.reset(options={"reset_mask": ended}) for env in (ours, theirs)))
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
    with pytest.raises(TypeError, match="unexpected keyword argument 'sites'"):
        gym.make_vec("OSSA-v0", 2, sites=3)


def test_attributes_methods_and_reset_options_equal_sync_vector_envs():
    settings = {"scenario": "synthetic:sites=2,steps=4"}
    envs = [gym.make_vec("OSSA-Train-v0", 3, mode, **settings) for mode in (None, "sync")]
    some = np.array([True, False, True])
    for options in (None, {"rho": 0.9}, {"instance": small(), "reset_mask": some}):
        for env in envs:
            env.set_attr("rho", [0.2, None, (0.5, 0.6)])
        assert_same(*(env.reset(seed=1, options=options and dict(options)) for env in envs))
        for _ in range(8):
            for name in ("instance", "rho", "reward", "action_space"):
                assert envs[0].get_attr(name) == envs[1].get_attr(name)
            assert_same(*(env.call("action_masks") for env in envs))
            assert_same(envs[0].action_masks(), np.array(envs[1].call("action_masks")))
            assert_same(*(env.step(np.ones((3, 2), int)) for env in envs))


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_each_lane_answers_for_itself(mode):
    envs = gym.make_vec("OSSA-v0", 3, mode, scenario="synthetic:sites=2")
    envs.reset(seed=5)
    for env, rho in zip(envs.get_attr("unwrapped"), (0.2, 0.5, 0.9), strict=True):
        env.rho = rho
    assert (envs.get_attr("rho"), envs.get_attr("np_random_seed")) == ((0.2, 0.5, 0.9), (5, 6, 7))
    assert gym.make(envs.get_attr("spec")[1]).action_space.shape == (2,)


def test_a_lane_has_all_that_an_env_has_and_warns_of_what_is_the_whole_vectors():
    envs = gym.make_vec("OSSA-v0", 3)
    names = {name for name in dir(OSSAEnv()) if not name.startswith("_")}
    assert names - set(dir(envs.get_attr("unwrapped")[0])) == {"reset", "step", "close"}
    with pytest.warns(UserWarning, match="no num_envs of its own"):
        assert envs.get_attr("num_envs") == (3, 3, 3)


def test_a_refused_set_attr_changes_no_lane():
    env = gym.make_vec("OSSA-v0", 3, rho=0.5)
    with pytest.raises(InputError, match="rho is -1"):
        env.set_attr("rho", [0.1, 0.2, -1])
    with pytest.raises(InputError, match=r"\[\(low, high\)\] \* 3"):
        env.set_attr("rho", (0.1, 0.2))
    for name in ("reward", "scenario", "instance", "roh", "spec"):
        with pytest.raises(AttributeError, match=name):
            env.set_attr(name, "regret")
    with pytest.raises(AttributeError, match="no attribute 'step'"):
        env.call("step", np.ones(10))
    assert env.get_attr("rho") == (0.5, 0.5, 0.5)
    env.rho = (0.1, 0.2)
    assert env.get_attr("rho") == ((0.1, 0.2),) * 3


def test_a_generator_given_to_the_vector_seeds_every_lane():
    seen = []
    for seed in (1, 1, 2):
        env = gym.make_vec("OSSA-v0", 3)
        env.np_random = np.random.Generator(np.random.MT19937(seed))
        env.reset()
        seen.append(env.get_attr("instance"))
    assert seen[0] == seen[1]
    assert len({*seen[0], *seen[2]}) == 6


def test_many_lanes_and_sites_are_refused_even_with_few_steps():
    with pytest.raises(InputError, match=r"GB of demand and state.*use fewer envs"):
        gym.make_vec("OSSA-v0", 20_000, scenario="synthetic:sites=4000,steps=1")
