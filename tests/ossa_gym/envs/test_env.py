import copy
import inspect
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

from ossa_gym import InputError, OSSAEnv, make_scenario, opt
from tests.support import (
    IDS,
    Constant,
    changed,
    instances,
    modes_of,
    play,
    programme_instances,
    small,
)

MODES = ["refill", "binary", "units"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("library", ["gymnasium", "stable_baselines3"])
@pytest.mark.parametrize("env_id", IDS)
def test_both_checkers_are_silent_in_every_action_mode(env_id, library, request):
    if env_id in ("OSSA-Taxi-v0", "OSSA-Vaccines-v0"):
        request.getfixturevalue("real_data")
    spec = gym.spec(env_id).kwargs["scenario"]
    scenario = make_scenario("taxi:start=2025-12,color=green" if spec == "taxi" else spec)
    if library == "gymnasium":
        check = check_env
    else:
        check = pytest.importorskip("stable_baselines3.common.env_checker").check_env
    for action in modes_of(scenario.field_conditions):
        env = gym.make(env_id, scenario=scenario, action=action).unwrapped
        with warnings.catch_warnings():
            if action == "units":
                # The checkers advise against any box but floats in [-1, 1], which "refill" is.
                warnings.filterwarnings("ignore", ".*(symmetric and normalized|using np.float32)")
            check(env, skip_render_check=(env_id, action) != ("OSSA-v0", "refill"))


def test_every_registered_id_is_tested():
    assert sorted(name for name in gym.registry if name.startswith("OSSA")) == sorted(IDS)


def test_an_episode_of_t_demands_takes_t_steps_and_charges_the_first_loss_first():
    env = gym.make("OSSA-v0", instance=small(initial_stock=[1, 4]))
    _, rewards, infos = play(env, Constant([-1, -1]))
    assert rewards == [-2.0 * (2 + 2 + 4), -2.0 * (3 + 1), 0]
    every_step = {"received", "exhausted", "transport", "penalty", "site_transport", "site_penalty"}
    assert [set(info) for info in infos[:2]] == [every_step] * 2
    last = {key: infos[-1][key] for key in set(infos[-1]) - every_step}
    # OPT sends 5 to the second site at 0.5 and 2 to the first at 1.5, and loses 2 + 3.
    assert last == {"cost": 24, "opt_cost": 15.5, "ratio": 24 / 15.5, "supply": 7}


@given(
    instances() | programme_instances(), st.sampled_from(MODES), st.booleans(), st.integers(0, 9)
)
def test_rewards_sum_as_promised(instance, action, end_early, seed):
    end_early = end_early and instance.restock is None
    arguments = {"instance": instance, "action": action}
    cost = play(OSSAEnv(**arguments), seed=seed)[2][-1]["cost"]
    scale = instance.penalty * instance.demand_bound.sum() or 1
    for reward, total in {"cost": -cost, "regret": -(cost - opt(instance).cost) / scale}.items():
        env = OSSAEnv(**arguments, reward=reward, end_on_exhaustion=end_early)
        _, rewards, infos = play(env, seed=seed)
        assert sum(rewards) == pytest.approx(total, abs=1e-9)
        assert max(rewards) <= 1e-12
        signals = [info["exhausted"] for info in infos]
        ends = signals.index(True) + 1 if end_early and any(signals) else instance.steps
        assert len(rewards) == ends


@given(instances(), st.sampled_from(MODES), st.integers(1, 30), st.integers(0, 9))
def test_nothing_tells_the_supply_before_the_signal(instance, action, extra, seed):
    envs = [
        OSSAEnv(instance=changed(instance, supply=instance.supply + more), action=action)
        for more in (0, extra)
    ]
    poor, rich = (play(env, seed=seed) for env in envs)
    quiet = sum(not info["exhausted"] for info in poor[2][:-1])
    assert_alike(envs, poor, rich, steps=quiet)


@given(instances(), st.sampled_from(MODES), st.data())
def test_nothing_tells_future_demand(instance, action, data):
    known = data.draw(st.integers(1, instance.steps))
    demand = np.vstack([instance.demand[:known], instance.demand_bound - instance.demand[known:]])
    envs = [
        OSSAEnv(instance=changed(instance, demand=d), action=action)
        for d in (instance.demand, demand)
    ]
    assert_alike(envs, play(envs[0]), play(envs[1]), steps=known - 1)


@given(instances())
def test_nothing_tells_a_hidden_horizon(instance):
    longer = changed(instance, demand=np.vstack([instance.demand] * 2))
    envs = [OSSAEnv(instance=one, show_horizon=False) for one in (instance, longer)]
    assert_alike(envs, play(envs[0]), play(envs[1]), steps=instance.steps - 1)


def assert_alike(envs, first, second, steps):
    assert envs[0].observation_space == envs[1].observation_space
    assert envs[0].action_space == envs[1].action_space
    np.testing.assert_equal(first[0][: steps + 1], second[0][: steps + 1])
    np.testing.assert_equal([x[:steps] for x in first[1:]], [x[:steps] for x in second[1:]])


@pytest.mark.parametrize("bits", ["PCG64", "MT19937", "Philox", "SFC64"])
def test_drawn_supply_levels_cover_their_range_evenly(bits):
    env, levels, dearest = OSSAEnv(), [], []
    env.np_random = np.random.Generator(getattr(np.random, bits)(0))
    for _ in range(1500):
        env.reset()
        instance = env.instance
        levels.append(instance.supply / (instance.demand.sum() - instance.demand_bound.sum()))
        dearest.append(instance.shipment_cost[0])
    assert np.quantile(levels, [0, 0.25, 0.5, 1]) == pytest.approx(
        [0.05, 0.35, 0.65, 1.25], abs=0.04
    )
    assert abs(np.corrcoef(levels, dearest)[0, 1]) < 0.08


def test_a_fixed_rho_changes_the_supply_alone():
    drawn, fixed = OSSAEnv(), OSSAEnv(rho=0.7)
    drawn.reset(seed=3)
    fixed.reset(seed=3)
    assert fixed.instance == drawn.instance.at_level(0.7)


def test_a_copy_goes_on_by_itself():
    env = OSSAEnv()
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    ours = [env.step(np.ones(10)) for _ in range(3)]
    np.testing.assert_equal([twin.step(np.ones(10)) for _ in range(3)], ours)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"action": "fill"}, "unknown action 'fill'; choose one of: refill, binary, units"),
        ({"reward": "profit"}, "cost, regret"),
        ({"scenario": "sinthetic"}, "synthetic, paper, mixed, stress"),
        ({"rho": -0.1}, "rho is -0.1"),
        ({"rho": (0.9, 0.1)}, "put the low end first"),
        ({"rho": (0.1, 0.5, 0.9)}, r"a range as \(low, high\)"),
        ({"rho": (0.1, np.inf)}, "an end of rho's range is inf"),
        ({"rho": "0.5"}, "rho is '0.5'"),
        ({"fixed_info": "yes"}, "use True or False"),
        ({"show_horizon": "false"}, "use True or False"),
        ({"instance": small(), "rho": 0.5}, "brings its own supply"),
        ({"instance": small(), "scenario": "paper"}, "both an instance and the scenario"),
        ({"instance": {}}, "give an ossa_gym.Instance"),
        ({"render_mode": "gif"}, "human, rgb_array, ansi"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        OSSAEnv(**arguments)


def test_unknown_keywords_and_reset_options_are_refused():
    with pytest.raises(
        TypeError, match="unexpected keyword argument 'sites'; its arguments are: scenario"
    ):
        gym.make("OSSA-v0", sites=3)
    with pytest.raises(InputError, match="reset has no option 'sites'"):
        OSSAEnv().reset(options={"sites": 1})


def test_stepping_outside_an_episode_is_refused():
    env = OSSAEnv(instance=small())
    with pytest.raises(ResetNeeded):
        env.step([0, 0])
    play(env)
    with pytest.raises(ResetNeeded):
        env.step([0, 0])


def test_the_signature_and_the_docstring_list_every_argument():
    parameters = inspect.signature(OSSAEnv).parameters
    assert list(parameters)[:4] == ["scenario", "instance", "rho", "action"]
    assert (parameters["action"].default, parameters["fixed_info"].default) == ("refill", False)
    assert [name for name in parameters if f"`{name}`" not in OSSAEnv.__doc__] == []


@given(instances(), st.booleans())
def test_fixed_info_keeps_its_keys_types_and_shapes_and_the_plain_values(instance, end_early):
    arguments = {"instance": instance, "end_on_exhaustion": end_early}
    env = OSSAEnv(**arguments, fixed_info=True)
    infos, plain = play(env)[2], play(OSSAEnv(**arguments))[2]
    first = env.reset()[1]

    def form(info):
        return [(key, type(v), np.shape(v), np.asarray(v).dtype) for key, v in info.items()]

    unknown = dict.fromkeys(["cost", "opt_cost", "ratio", "supply"], np.nan)
    assert all(form(info) == form(first) for info in infos)
    np.testing.assert_equal(infos, [unknown | info for info in plain])
    np.testing.assert_equal(first, dict.fromkeys(plain[0], 0) | unknown)


def test_masks_rule_out_a_refill_of_nothing_through_wrappers():
    env = gym.make("OSSA-Train-v0", instance=small(demand=[[0, 4], [1, 1]]))
    env.reset()
    assert env.get_wrapper_attr("action_masks")().tolist() == [True, False, True, True]


def test_the_training_id_names_the_way_to_a_restocked_hub():
    with pytest.raises(InputError, match="pass end_on_exhaustion=False"):
        gym.make("OSSA-Train-v0", scenario="field")
    env = gym.make("OSSA-Train-v0", scenario="field:steps=9", end_on_exhaustion=False)
    assert play(env)[2][-1]["ratio"] >= 1


def test_a_subclass_may_keep_its_own_attributes_under_the_names_of_arguments():
    class Remembers(OSSAEnv):
        def __init__(self, scenario, rho):
            self.scenario, self.rho = scenario, rho
            super().__init__(scenario, rho=rho)

        def step(self, action):
            self.action, result = action, super().step(action)
            self.reward = result[1]
            return result

    env = Remembers("synthetic:steps=5", 0.5)
    rewards = play(env)[1]
    assert rewards == play(OSSAEnv("synthetic:steps=5", rho=0.5))[1]
    assert (env.reward, env.scenario, env.rho) == (rewards[-1], "synthetic:steps=5", 0.5)
