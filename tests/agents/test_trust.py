import numpy as np
import pytest
from hypothesis import given, settings

import agents
from agents.trust import TestAndAct
from ossa_gym import Advice, InputError, Instance, evaluate, opt, run_episode
from ossa_gym.scenarios.base import Cases
from ossa_gym.scenarios.catalog import make_scenario
from tests.support import changed, field_instances, instances, small

STEPS = 200


def steady(supply, **fields):
    """Four sites that ask for one unit a step. `cutoff` serves the second and the third."""
    demand = [[1] * 4] * STEPS
    return Instance([0.9, 0.1, 0.5, 1.2], [1] * 4, [1] * 4, 1, supply, demand, **fields)


def shipped(agent, instance):
    return run_episode(agent, instance).received


@pytest.mark.parametrize("supply", [0, 120, 199, 300, 500, 2000])
@pytest.mark.parametrize("lead_time", [None, [2, 0, 3, 1]])
def test_with_a_true_forecast_of_steady_demand_it_ships_what_opt_ships(supply, lead_time):
    instance = steady(supply, lead_time=lead_time)
    received = shipped(TestAndAct(), instance).sum(axis=0)
    assert received.tolist() == opt(instance).allocation.tolist()


@pytest.mark.parametrize(
    "demand", [[0] * 4, [STEPS / 2.3] * 4, [STEPS * 2.3] * 4, [4 * STEPS, 0, 0, 0]]
)
def test_with_a_forecast_that_the_demand_refutes_it_is_cutoff(demand):
    agent, instance = TestAndAct(Advice(150, demand), price=0.6), steady(300)
    assert (shipped(agent, instance) == shipped(agents.Cutoff(0.6), instance)).all()


def test_the_room_for_error_shrinks_as_the_horizon_passes():
    # The forecast is 45% above the truth, and 0.2 + 0.5 (1 - t/T) is that at t = T/2.
    agent = TestAndAct(Advice(9999, [1.45 * STEPS] * 4), tolerance=0.2, early=0.5)
    assert shipped(agent, steady(9999))[:, 0].tolist() == [1] * 100 + [0] * 100


def test_a_forecast_wins_trust_back_when_the_demand_catches_up():
    instance = Instance([0.9], [1], [2], 1, 999, [[0]] * 100 + [[2]] * 100)
    # At step t the projection is 400 (1 - 100/t). The forecast of 200 is 1.5 times that at t = 150.
    received = shipped(TestAndAct(tolerance=0.5, early=0), instance)[:, 0]
    assert (np.flatnonzero(received) + 1).tolist() == list(range(150, 200))


def test_it_stops_rationing_once_the_hub_has_sent_more_than_was_forecast():
    received = shipped(TestAndAct(Advice(50, [STEPS] * 4)), steady(9999))
    assert received.tolist() == [[0, 1, 0, 0]] * 51 + [[0, 1, 1, 0]] * 149


def test_it_takes_advice_as_la_gpa_does():
    own, given = TestAndAct(Advice(7, [8, 9])), agents.make("test-and-act:error=2,ledger=4/3")
    assert (own.needs, own.background, own.bound) == (("horizon",), ("its own forecast",), None)
    assert (given.needs, given.advice_error, given.bound) == (("horizon", "advice"), 2, 4 / 3)
    told = run_episode(TestAndAct(), small(), advice=own.advice)
    assert told.received.tolist() == shipped(own, small()).tolist()
    with pytest.raises(InputError, match="there are 4 sites"):
        run_episode(own, steady(9))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": -1}, "error is -1"),
        ({"advice": [1, 2]}, "give an ossa_gym.Advice"),
        ({"advice": Advice(1, [1]), "error": 1}, "drop it, or drop advice"),
        ({"tolerance": "wide"}, "tolerance is 'wide'"),
        ({"early": float("nan")}, "early is nan"),
        ({"price": -1}, "price is -1"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        TestAndAct(**options)


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(instances() | field_instances())
def test_it_plays_any_instance_and_never_serves_a_site_that_is_not_worth_it(instance):
    dear = instance.shipment_cost > instance.penalty * instance.capacity * (1 + 1e-9)
    assert not shipped(TestAndAct(error=0.5), instance)[:, dear].any()


@pytest.mark.parametrize("scenario", ["mixed:steps=40", "field:steps=40"])
def test_neither_the_batch_nor_the_order_of_the_sites_changes_an_episode(scenario):
    source = make_scenario(scenario)
    cases = [source.sample(np.random.default_rng(seed)).at_level(0.5) for seed in range(4)]
    together = evaluate(TestAndAct(), Cases(cases, "cases", True))["cost"].tolist()
    by_site = ["shipment_cost", "capacity", "demand_bound", "initial_stock", "demand"]
    by_site += ["lead_time"] * source.field_conditions.lead_times
    for case, cost in zip(cases, together, strict=True):
        mirrored = changed(case, **{name: getattr(case, name)[..., ::-1] for name in by_site})
        assert run_episode(TestAndAct(), mirrored).cost == cost


@pytest.mark.parametrize(("error", "most"), [(0, 1.02), (0.5, 1.032), (2, 1.055), (10, 1.058)])
def test_in_a_ledger_it_beats_la_gpa_at_every_error(error, most):
    team = [agents.make(f"{spec}error={error}") for spec in ("test-and-act:ledger=4/3,", "la-gpa:")]
    ours, theirs = evaluate(team, runs=20).groupby("agent", sort=False)["ratio"].mean()
    assert ours <= most
    assert ours < theirs
