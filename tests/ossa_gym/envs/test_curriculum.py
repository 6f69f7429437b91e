import warnings
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

from ossa_gym import InputError, OSSAEnv
from tests.support import play, small

PAIR = "synthetic:sites=2,steps=6"


def level(env):
    instance = env.unwrapped.instance
    return instance.total_supply / (instance.demand.sum() - instance.cover.sum())


@pytest.mark.parametrize("scenario", ["synthetic", "field"])
def test_levels_are_drawn_evenly_from_a_given_range(scenario):
    env, levels = OSSAEnv(scenario, rho=(0.4, 0.6)), []
    for seed in range(300):
        env.reset(seed=seed)
        if env.instance.total_supply > 200:
            levels.append(level(env))
    assert np.quantile(levels, [0, 0.5, 1]) == pytest.approx([0.4, 0.5, 0.6], abs=0.02)


@pytest.mark.parametrize(
    "assign",
    [
        lambda env: setattr(env.unwrapped, "rho", 0.3),
        lambda env: env.set_wrapper_attr("rho", 0.3),
        lambda env: setattr(env, "rho", 0.3),
    ],
    ids=["unwrapped", "set_wrapper_attr", "on the wrapper"],
)
def test_an_assigned_rho_takes_effect_at_the_next_reset(assign):
    env = gym.wrappers.RecordEpisodeStatistics(gym.make("OSSA-v0", rho=0.9))
    env.reset(seed=0)
    assign(env)
    assert level(env) == pytest.approx(0.9, abs=0.01)
    for _ in range(2):
        env.reset()
        assert level(env) == pytest.approx(0.3, abs=0.01)
    assert env.get_wrapper_attr("rho") == 0.3


@pytest.mark.parametrize(
    "name",
    ["scenario", "instance", "action", "reward", "end_on_exhaustion", "show_horizon", "fixed_info"],
)
def test_a_setting_that_cannot_change_says_so(name):
    env = gym.make("OSSA-v0")
    env.reset()
    with pytest.raises(AttributeError, match=f"{name} (is fixed|cannot be set)"):
        env.set_wrapper_attr(name, "regret")
    setattr(env, name, "regret")
    with pytest.warns(UserWarning, match=f"attribute {name}, which the env does not follow"):
        env.reset()
    assert getattr(env, name) == "regret"


@pytest.mark.parametrize("rho", [0.3, Fraction(1, 3), [0.3, 0.3]])
def test_a_wrapper_keeps_its_rho_and_the_later_assignment_counts(rho):
    env = gym.wrappers.ClipAction(gym.make("OSSA-v0"))
    env.rho = rho
    with warnings.catch_warnings(action="error"):
        env.reset(), env.reset()
    assert (env.rho, level(env)) == (rho, pytest.approx(0.32, abs=0.03))
    env.unwrapped.rho = 0.9
    with pytest.warns(UserWarning, match="ClipAction has an attribute rho"):
        env.reset()
    assert level(env) == pytest.approx(0.9, abs=0.01)
    env.rho = 0.6
    env.reset()
    assert level(env) == pytest.approx(0.6, abs=0.01)
    env.rho = "my label"
    with pytest.warns(UserWarning, match="does not follow; rho is 'my label'"):
        env.reset()


def test_a_rho_that_cannot_apply_is_refused_when_it_is_assigned():
    with pytest.raises(InputError, match="brings its own supply"):
        OSSAEnv(instance=small()).rho = 0.5
    with pytest.raises(InputError, match="rho is nan"):
        OSSAEnv().rho = np.nan


def test_a_users_wrapper_keeps_its_own_rho_and_is_warned_if_it_goes_unused():
    class Curriculum(gym.Wrapper):
        rho_is_passed = True

        def reset(self, *, seed=None, options=None):
            options = {"rho": self.rho} if self.rho_is_passed else None
            return self.env.reset(seed=seed, options=options)

    env = Curriculum(gym.make("OSSA-v0"))
    env.rho = 0.3
    with warnings.catch_warnings(action="error"):
        env.reset()
    assert (env.rho, env.unwrapped.rho, level(env)) == (0.3, None, pytest.approx(0.3, abs=0.01))
    env.rho_is_passed = False
    with pytest.warns(UserWarning, match="Curriculum has an attribute rho"):
        env.reset()


@pytest.mark.parametrize(
    ("scenario", "given"),
    [
        (PAIR, small(site_names=["north", "south"])),
        (PAIR, small(demand=[[3, 4]] * 40)),
        (f"{PAIR},lead_time=1", small(lead_time=[4, 0])),
        ("field:sites=2,steps=9", small(lead_time=[1, 2], restock=[0, 3, 1], supply=0)),
    ],
)
def test_reset_options_hold_for_one_episode(scenario, given):
    shared = {"reward": "regret", "render_mode": "ansi"}
    env, twin = OSSAEnv(scenario, **shared), OSSAEnv(scenario, **shared)
    own = OSSAEnv(instance=given, **shared)
    env.reset(seed=1, options={"rho": 0.5})
    twin.reset(seed=1)
    assert env.instance.total_supply == twin.instance.at_level(0.5).total_supply

    np.testing.assert_equal(env.reset(options={"instance": given}), own.reset())
    assert (env.instance, env.render()) == (given, own.render())
    for _ in range(given.steps):
        np.testing.assert_equal(env.step([1, 1]), own.step([1, 1]))

    twin.reset()
    np.testing.assert_equal(env.reset(), twin.reset())
    assert env.instance == twin.instance


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        ("synthetic", {"instance": small()}, "has 2 sites, but the env's spaces are for 10"),
        (PAIR, {"instance": small(lead_time=1)}, "has lead times, but .* no field conditions"),
        (PAIR, {"instance": small(restock=[1, 1, 1])}, "has a restocked hub, but"),
        ("field:sites=2", {"instance": small()}, "has no field conditions, but"),
        (PAIR, {"instance": small(), "rho": 1}, "both an instance and rho"),
        (PAIR, {"instance": "taxi"}, "give an ossa_gym.Instance"),
        (PAIR, {"rho": -1}, "rho is -1"),
        (PAIR, 0.5, "give a dict"),
    ],
)
def test_refused_options_leave_the_episode_and_the_seed_alone(scenario, options, message):
    env, twin = OSSAEnv(scenario), OSSAEnv(scenario)
    action = np.ones(env.action_space.shape)
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.reset(seed=5, options=options)
    np.testing.assert_equal([env.step(action), env.reset()], [twin.step(action), twin.reset()])


@pytest.mark.parametrize(
    "arguments",
    [
        {"instance": small(site_names=["north", "south"], shipment_cost=[0.1, 1 / 3])},
        {"instance": small(lead_time=[1, 0], restock=[0, 2, 1])},
        {"scenario": small()},
        {"rho": np.array([0.2, 0.4])},
        {"rho": np.float32(0.7)},
        {"rho": Fraction(1, 2)},
    ],
)
def test_the_spec_survives_json(arguments):
    env = gym.make("OSSA-v0", **arguments)
    twin = gym.make(EnvSpec.from_json(env.spec.to_json()))
    np.testing.assert_equal(play(twin), play(env))
    assert twin.unwrapped.instance == env.unwrapped.instance


def test_the_spec_keeps_the_arguments_as_they_were_given():
    assert gym.make("OSSA-v0", instance=small()).spec.kwargs["instance"].demand.shape == (3, 2)
    env = gym.make("OSSA-v0", rho=Fraction(1, 3))
    assert env.spec.kwargs["rho"] == Fraction(1, 3)
    twins = [env, gym.make(env.spec), gym.make(EnvSpec.from_json(env.spec.to_json()))]
    for seed in range(12):
        for twin in twins:
            twin.reset(seed=seed)
        assert len({twin.unwrapped.instance.supply for twin in twins}) == 1
    plain = gym.make("OSSA-v0", rho=0.5).spec
    assert EnvSpec.from_json(plain.to_json()) == plain


def test_a_vectors_spec_survives_json():
    envs = gym.make_vec("OSSA-v0", 2, instance=small(), autoreset_mode=AutoresetMode.SAME_STEP)
    twin = gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))
    twin.reset()
    assert (twin.autoreset_mode, twin.get_attr("instance")) == (envs.autoreset_mode, (small(),) * 2)


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_time_limit_that_hides_the_final_figures_is_explained_once(make):
    short, long = make("OSSA-v0", max_episode_steps=99), make("OSSA-v0", max_episode_steps=100)
    with pytest.warns(UserWarning, match=r"limit of 99 steps.*no cost, opt_cost, ratio"):
        short.reset()
    with warnings.catch_warnings(action="error"):
        short.reset()
        long.reset()
