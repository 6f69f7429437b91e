import pickle

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete
from hypothesis import assume, given
from hypothesis import strategies as st

from ossa_gym import InputError, OSSAEnv, parallel_env, read_observation
from ossa_gym.envs.actions import ACTIONS
from tests.support import changed, field_instances, instances, modes_of, programme_instances, small

checks = pytest.importorskip("pettingzoo.test")


def play(env, seed=0):
    """Play random actions. Return what reset gave, and each step's actions and results."""
    first, steps = env.reset(seed=seed), []
    for place, agent in enumerate(env.agents):
        env.action_space(agent).seed(seed + place)
    while env.agents:
        actions = {agent: env.action_space(agent).sample() for agent in env.agents}
        steps.append((actions, *env.step(actions), env.state()))
    return first, steps


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"reward": "regret", "team_reward": True, "end_on_exhaustion": True},
        *({"scenario": "field:sites=3,steps=12", "action": action} for action in ACTIONS[:-1]),
        *({"scenario": "clinics:sites=3,steps=12", "action": action} for action in ACTIONS),
    ],
)
def test_pettingzoos_own_tests_pass(arguments):
    checks.parallel_api_test(parallel_env(**arguments))
    checks.parallel_seed_test(lambda: parallel_env(**arguments))


@given(
    instances() | field_instances() | programme_instances(),
    st.sampled_from(ACTIONS),
    st.sampled_from(["cost", "regret"]),
    st.booleans(),
)
def test_the_sites_share_out_the_gymnasium_envs_step(instance, action, reward, end_early):
    assume(action in modes_of(instance.conditions))
    arguments = {"instance": instance, "action": action, "reward": reward}
    arguments["end_on_exhaustion"] = end_early and instance.restock is None
    whole, sites = OSSAEnv(**arguments), parallel_env(**arguments)
    team = play(parallel_env(**arguments, team_reward=True))[1]
    whole.reset()
    for ours, shared in zip(play(sites)[1], team, strict=True):
        actions, observations, rewards, ends, _, infos, state = ours
        observation, total, ended, _, info = whole.step(np.ravel([*actions.values()]))
        assert sum(rewards.values()) == pytest.approx(total, abs=1e-9)
        assert (set(shared[2].values()), set(ends.values())) == ({total}, {ended})
        np.testing.assert_array_equal(state, observation)
        for site, agent in enumerate(sites.possible_agents):
            assert observations[agent] in sites.observation_space(agent)
            expected = [v[site] if v.ndim else v for v in read_observation(observation).values()]
            np.testing.assert_array_equal(observations[agent], expected)
            assert infos[agent]["received"] == info["received"][site]
    assert ended


def test_a_site_is_charged_for_its_own_shipments_and_losses():
    cost, regret = (parallel_env(instance=small(), reward=name) for name in ("cost", "regret"))
    cost.reset()
    regret.reset()
    actions = {"site_0": 1, "site_1": 0}
    # The dear site gets two shipments at 3 each, and the cheap one loses 4 units at 2 each.
    assert cost.step(actions)[1] == {"site_0": -6, "site_1": -8}
    # At best they would have cost 9 and 2.5. Now the best is 6 + 2 x 0 + 1.5 and 8 + 0.5.
    assert regret.step(actions)[1] == pytest.approx({"site_0": 1.5 / 14, "site_1": -6 / 14})


@given(instances() | field_instances(), st.integers(1, 30), st.data())
def test_no_site_can_tell_the_supply_or_the_future(instance, extra, data):
    known = data.draw(st.integers(1, instance.steps))
    other = changed(
        instance,
        supply=instance.supply + extra,
        demand=np.vstack(
            [instance.demand[:known], instance.demand_bound - instance.demand[known:]]
        ),
        restock=None if instance.restock is None else instance.restock + extra,
    )
    (first, poor), (second, rich) = (play(parallel_env(instance=x)) for x in (instance, other))
    np.testing.assert_equal(first, second)
    for one, two in zip(poor[: known - 1], rich, strict=False):
        if one[5]["site_0"]["exhausted"]:
            break
        np.testing.assert_equal(one, two)


def test_masks_curricula_and_copies_work_as_in_the_gymnasium_env():
    env = parallel_env("synthetic:sites=2", render_mode="ansi")
    assert env.action_space("site_1") == Discrete(2)
    _, infos = env.reset(options={"instance": small(demand=[[0, 4], [1, 1]])})
    assert [info["action_mask"].tolist() for info in infos.values()] == [[1, 0], [1, 1]]
    env.rho = 0.3
    twin = pickle.loads(pickle.dumps(env))
    np.testing.assert_equal(play(twin), play(env))
    assert (twin.instance, twin.render()) == (env.instance.at_level(0.3), env.render())


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({"site_0": 1}, "lacks 'site_1'"),
        ({"site_0": 1, "site_1": 1, 2: 1}, "holds 2, which is no agent"),
        ({"site_0": 1, "site_1": [1, 1]}, "site_1 has 2 values"),
        ({"site_0": 1, "site_1": 2}, r"action\[1\] is 2"),
        ([1, 1], "give a dict"),
    ],
)
def test_bad_actions_are_named(actions, message):
    env = parallel_env(instance=small())
    with pytest.raises(ResetNeeded):
        env.step(actions)
    env.reset()
    with pytest.raises(InputError, match=message):
        env.step(actions)
