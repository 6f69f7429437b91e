"""The history, hidden lost demand and the shown hub, against independent values."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
from ossa_gym import Agent, InputError, Instance, OSSAEnv, as_policy, evaluate, opt, run_episode
from ossa_gym.model.batch import Batch
from tests.support import (
    CASES,
    Constant,
    changed,
    field_instances,
    play,
    programme_instances,
    small,
)

EPISODES = json.loads((CASES / "programme-episodes.json").read_text())


class Reads(Agent):
    """Asks for two units at each site, and notes one attribute of each view."""

    def __init__(self, name):
        self.attribute, self.seen = name, []

    def act(self, view):
        self.seen.append(np.asarray(getattr(view, self.attribute)).tolist())
        return np.full_like(view.stock, 2)


def seen(name, instance):
    run_episode(agent := Reads(name), instance)
    return agent.seen


@pytest.mark.parametrize("case", EPISODES)
def test_an_expected_episode_matches_in_the_harness_and_in_the_env(case):
    instance = Instance(**case["instance"])
    assert opt(instance).cost == pytest.approx(case["opt"])
    table = evaluate({spec: agents.make(spec) for spec in case["agents"]}, instance)
    for spec, expected in case["agents"].items():
        assert table.set_index("agent").loc[spec, "cost"] == pytest.approx(expected["cost"])
        assert run_episode(agents.make(spec), instance).received.tolist() == expected["received"]
        env = OSSAEnv(instance=instance, action="target" if "fair" in spec else "units")
        observations, rewards, infos = play(env, as_policy(agents.make(spec), env))
        assert [info["received"].tolist() for info in infos] == expected["received"]
        assert (-sum(rewards), infos[-1]["opt_cost"]) == pytest.approx(
            (expected["cost"], case["opt"])
        )
        assert all(observation in env.observation_space for observation in observations)


def test_a_view_counts_only_what_was_served():
    instance = small(demand=[[9, 1], [0, 9], [5, 0]], supply=99, hide_lost=True)
    assert seen("demand", instance) == [[3, 1], [0, 5], [4, 0]]
    assert seen("total_demand", instance) == [[3, 1], [3, 6], [7, 6]]
    assert seen("recent_demand", instance) == [[3, 1], [2.25, 2], [2.6875, 1.5]]
    assert seen("ran_out", instance) == [[True, False], [False, True], [True, False]]
    for name in ("unmet", "total_unmet"):
        with pytest.raises(InputError, match=f"read {name}, but lost demand is hidden"):
            seen(name, instance)


def test_the_hubs_stock_counts_this_steps_delivery_and_no_later_one():
    instance = small(supply=1, restock=[5, 0, 30], show_hub=True)
    assert seen("hub_stock", instance) == [6, 2, 30]
    with pytest.raises(InputError, match="does not show its stock"):
        seen("hub_stock", small())


def test_an_agent_that_needs_the_hub_is_refused_by_name():
    with pytest.raises(InputError, match=r"^mine needs to see the hub's stock.*show_hub=true"):
        evaluate({"mine": agents.FairShare()}, "synthetic")
    with pytest.raises(InputError, match="FairShare needs to see the hub's stock"):
        run_episode(agents.FairShare(), small())
    with pytest.raises(InputError, match='action="target" fits the targets'):
        gym.make("OSSA-v0", action="target")


def test_the_briefing_holds_a_history_that_cannot_be_changed():
    run_episode(agent := Reads("step"), small())
    assert agent.briefing.history.shape == (0, 2)
    run_episode(agent, small(history=[[7, 0]]))
    assert (agent.briefing.history.tolist(), agent.briefing.history.flags.writeable) == (
        [[7, 0]],
        0,
    )


@given(field_instances(), st.integers(0, 9))
def test_the_three_fields_change_neither_a_cost_nor_opt(instance, seed):
    told = changed(instance, history=instance.demand, hide_lost=True, show_hub=True)
    # Where lost demand is hidden, b is only a figure for planning.
    results = [
        (run_episode(Reads("step"), one, seed).cost, opt(one).cost)
        for one in (instance, told, changed(told, demand_bound=0 * told.demand_bound))
    ]
    assert results[0] == results[1] == results[2]


@given(programme_instances())
def test_an_instance_survives_a_batch_a_pickle_and_an_env(instance):
    env = OSSAEnv(instance=instance)
    env.reset()
    copies = Batch.of([instance]).instance(0), pickle.loads(pickle.dumps(instance)), env.instance
    assert copies == (instance,) * 3


def test_each_level_is_played_apart_where_the_hub_is_shown():
    scenario = "synthetic:sites=4,steps=30,show_hub=true"
    together = evaluate(agents.FairShare(), scenario, [0.3, 0.9], runs=3)
    apart = [evaluate(agents.FairShare(), scenario, rho, runs=3)["cost"] for rho in (0.3, 0.9)]
    assert together.sort_values(["rho", "run"])["cost"].tolist() == [*apart[0], *apart[1]]


def test_only_the_last_info_tells_of_the_penalty():
    instance = small(demand=[[9, 1], [0, 9]], hide_lost=True)
    _, rewards, infos = play(OSSAEnv(instance=instance), Constant([-1, -1]))
    assert rewards == [-2.0 * (6 + 6), 0]
    assert set(infos[0]) == {"received", "exhausted", "transport", "site_transport"}
    assert (infos[1]["penalty"], infos[1]["site_penalty"].tolist()) == (24, [12, 12])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"history": [1, 2]}, r"history has shape \(2,\); give \(steps, 2\)"),
        ({"history": [[1, 2, 3]]}, r"history has shape \(1, 3\)"),
        ({"history": [[1, -2]]}, r"history\[0, 1\] is -2"),
        ({"history": [[1.5, 2]]}, r"history\[0, 0\] is 1.5"),
        ({"hide_lost": "yes"}, "hide_lost is 'yes'"),
        ({"show_hub": None}, "show_hub is None"),
        ({"demand": [[9, 0]], "show_hub": True}, "above its demand_bound"),
    ],
)
def test_a_bad_field_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        small(**changes)


def test_an_env_refuses_an_instance_that_would_tell_it_something_else():
    with pytest.raises(InputError, match="the instance has hidden lost demand, but the env"):
        OSSAEnv(instance=small()).reset(options={"instance": small(hide_lost=True)})
