"""Lead times and a restocked hub, in the instance, the step and OPT."""

import copy
import json
import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import agents
from ossa_gym import Agent, InputError, Instance, OSSAEnv, as_policy, evaluate, opt, run_episode
from ossa_gym.model.simulation import Simulation
from ossa_gym.study.parts import split
from ossa_gym.study.plan import Study
from tests.support import CASES, changed, field_instances, play, small

FIELD_EPISODES = json.loads((CASES / "field-episodes.json").read_text())


class Watched(Agent):
    def __init__(self, agent):
        self.agent, self.views = agent, []

    def start(self, briefing):
        super().start(briefing)
        self.agent.start(briefing)

    def act(self, view):
        self.views.append(view)
        return self.agent.act(view)


@pytest.mark.parametrize("case", FIELD_EPISODES)
def test_the_harness_and_the_env_match_the_independent_implementation(case):
    instance = Instance(**case["instance"])
    assert opt(instance).cost == pytest.approx(case["opt"], rel=1e-12)
    env = gym.make("OSSA-v0", instance=instance, action="units")
    for spec, expected in case["agents"].items():
        episode = run_episode(agents.make(spec), instance)
        assert episode.received.tolist() == expected["received"], spec
        assert episode.cost == pytest.approx(expected["cost"], rel=1e-12), spec
        short = [step for step, signal in enumerate(expected["signal"], 1) if signal]
        assert episode.exhausted_at == min(short, default=None), spec

        _, rewards, infos = play(env, as_policy(agents.make(spec), env))
        assert [info["received"].tolist() for info in infos] == expected["received"], spec
        assert [info["exhausted"] for info in infos] == expected["signal"], spec
        assert -sum(rewards) == pytest.approx(expected["cost"]), spec
        assert infos[-1]["opt_cost"] == pytest.approx(case["opt"])
        assert infos[-1]["supply"] == instance.supply + sum(case["instance"].get("restock", []))
    assert env.unwrapped.instance == instance


def linear_programme(instance):
    """The variables are the units shipped, and then those lost, by step and site."""
    steps, sites = instance.demand.shape
    lead = np.zeros(sites, int) if instance.lead_time is None else instance.lead_time
    arrived = instance.supply + np.cumsum(
        np.zeros(steps) if instance.restock is None else instance.restock
    )
    rows, limits = [], []
    for step in range(steps):
        row = np.zeros((2, steps, sites))
        row[0, : step + 1] = 1
        rows.append(row.ravel())
        limits.append(arrived[step])
        for site in range(sites):
            row = np.zeros((2, steps, sites))
            row[0, : max(step - lead[site], 0), site] = row[1, : step + 1, site] = -1
            rows.append(row.ravel())
            limits.append(instance.initial_stock[site] - instance.demand[: step + 1, site].sum())
    shipping = np.tile(instance.shipment_cost / instance.capacity, steps)
    return linprog(np.append(shipping, np.full(steps * sites, instance.penalty)), rows, limits).fun


@settings(max_examples=150)
@given(field_instances())
def test_opt_equals_a_linear_programme(instance):
    assert opt(instance).cost == pytest.approx(linear_programme(instance), abs=1e-7)


@given(field_instances(), st.sampled_from(["refill", "top-up"]), st.booleans())
def test_regret_is_never_a_gain_and_sums_to_the_gap_from_opt(instance, action, end_early):
    end_early &= instance.restock is None
    env = OSSAEnv(instance=instance, action=action, reward="regret", end_on_exhaustion=end_early)
    observations, rewards, infos = play(env)
    scale = instance.penalty * instance.demand_bound.sum() or 1
    gap = infos[-1]["cost"] - linear_programme(instance)
    assert sum(rewards) == pytest.approx(-gap / scale, abs=1e-7)
    assert max(rewards) <= 1e-9
    assert all(observation in env.observation_space for observation in observations)


@given(field_instances().filter(lambda one: one.restock is None))
def test_stopping_at_the_signal_still_delivers_what_is_on_the_road(instance):
    whole, cut = (OSSAEnv(instance=instance, end_on_exhaustion=end) for end in (False, True))
    assert play(cut)[2][-1]["cost"] == play(whole)[2][-1]["cost"]


@settings(max_examples=40)
@given(field_instances().filter(lambda one: one.restock is None))
def test_exact_opt_with_lead_times_lies_between_opt_and_any_agent(instance):
    exact = opt(instance, exact=True).cost
    assert opt(instance).cost - 1e-9 <= exact <= run_episode(agents.GPA(), instance).cost + 1e-9


@given(field_instances().filter(lambda one: one.restock is not None), st.data())
def test_nothing_tells_of_a_delivery_before_it_changes_a_shipment(instance, data):
    step = data.draw(st.integers(0, instance.steps - 1))
    other = changed(instance, restock=instance.restock + 50 * (np.arange(instance.steps) == step))
    first, second = (play(OSSAEnv(instance=one)) for one in (instance, other))
    short = [info["exhausted"] and at >= step for at, info in enumerate(first[2])]
    alike = short.index(True) if any(short) else instance.steps - 1
    np.testing.assert_equal(first[0][: alike + 1], second[0][: alike + 1])
    np.testing.assert_equal([x[:alike] for x in first[1:]], [x[:alike] for x in second[1:]])

    watched = [Watched(agents.AlwaysFill()) for _ in range(2)]
    for agent, one in zip(watched, (instance, other), strict=True):
        run_episode(agent, one)
    assert watched[0].briefing.granted == {}
    np.testing.assert_equal(*(agent.briefing.records for agent in watched))
    np.testing.assert_equal(*([view.records for view in one.views[: step + 1]] for one in watched))


def test_an_agent_is_told_the_lead_times_and_sees_what_is_on_the_road():
    agent = Watched(agents.AlwaysFill())
    run_episode(agent, small(supply=99, lead_time=[2, 0], restock=[0, 0, 0]))
    briefing = agent.briefing
    assert (briefing.lead_time.tolist(), briefing.cover.tolist()) == ([2, 0], [9, 4])
    assert (briefing.initial_stock.tolist(), briefing.restocked) == ([9, 4], True)
    assert [view.on_the_road.tolist() for view in agent.views] == [[0, 0], [4, 0], [6, 0]]
    assert [view.position.tolist() for view in agent.views] == [[6, 0], [8, 0], [7, 3]]


def test_a_level_scales_the_arrivals_and_rounds_their_running_total():
    instance = small(supply=1, restock=[0, 1, 1]).at_level(1)  # The net demand is 10.
    assert (instance.supply, instance.restock.tolist()) == (3, [0, 3, 4])


def test_scaling_large_deliveries_does_not_overflow():
    large = 10**17
    instance = Instance([1], [1], [large], 2, 0, [[large]] * 3, restock=[large, 2 * large, 0])
    assert instance.at_level(1).restock.tolist() == [2 * large // 3, 2 * large - 2 * large // 3, 0]


def test_the_road_takes_one_slot_for_each_step_of_lead_time():
    instance = small(demand=[[1, 1]] * 5000, lead_time=[3000, 7])
    assert Simulation.single(instance).hidden.road.shape == (1, 3007)


def test_a_copy_keeps_the_field_conditions():
    instance = small(lead_time=2, restock=[1, 0, 2])
    assert copy.deepcopy(instance) == instance != changed(instance, restock=None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lead_time": [1, -1]}, r"lead_time\[1\] is -1"),
        ({"lead_time": [0.5, 1]}, r"lead_time\[0\] is 0.5"),
        ({"lead_time": [10**9, 1]}, "from 0 to 100,000"),
        ({"lead_time": [math.nan, 1]}, r"lead_time\[0\] is nan"),
        ({"lead_time": [1, 1, 1]}, "one value a site"),
        ({"lead_time": 99, "demand_bound": [10**17, 4]}, "count in larger units"),
        ({"restock": [0, -2, 0]}, r"restock\[1\] is -2"),
        ({"restock": [0, 0.5, 0]}, r"restock\[1\] is 0.5"),
        ({"restock": [1, 2]}, "one quantity a step"),
        ({"restock": [10**18] * 3}, "count in larger units"),
    ],
)
def test_a_bad_lead_time_or_delivery_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        small(**changes)


def test_what_a_restocked_hub_cannot_offer_is_refused():
    instance = small(restock=[0, 1, 0])
    with pytest.raises(InputError, match="end_on_exhaustion"):
        OSSAEnv(instance=instance, end_on_exhaustion=True)
    with pytest.raises(InputError, match="exact OPT"):
        opt(instance, exact=True)
    with pytest.raises(InputError, match="exact OPT"):
        evaluate(agents.GPA(), instance, exact_opt=True)
    with pytest.raises(InputError, match="at least one delivery"):
        small(supply=0, restock=[0, 0, 0]).at_level(1)


def test_a_study_counts_the_road_in_its_memory_and_warns_of_a_supply_of_zero():
    with pytest.warns(UserWarning, match="every level rho gives a supply of 0"):
        study = Study.of(agents.GPA(), "synthetic:lead_time=100000", runs=200)
    assert {len(part.runs) for part in split(study)} == {1}
    with pytest.raises(InputError, match="the lead times sum to 120,000,000"):
        Study.of(agents.GPA(), "synthetic:sites=100,lead_time=100000")
