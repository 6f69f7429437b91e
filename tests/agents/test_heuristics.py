import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
from ossa_gym import Agent, Instance, evaluate, opt, run_episode
from ossa_gym.model.batch import Batch
from ossa_gym.model.guarantee import NoGuarantee
from ossa_gym.scenarios.base import Cases
from ossa_gym.scenarios.catalog import make_scenario
from tests.agents.hostile import CONDITIONS, under
from tests.support import field_instances, instances, long_instances, small


def shipped(spec, instance):
    return run_episode(agents.make(spec), instance).received.tolist()


def test_cutoff_serves_a_site_at_exactly_its_price():
    # As floats, 2.1 / 3 is above 0.7.
    instance = Instance([2.1, 2.11, 0], [3, 3, 3], [3, 3, 3], 1, 99, [[3, 3, 3]])
    assert shipped("cutoff:price=0.7", instance) == [[3, 0, 3]]
    assert shipped("cutoff:price=0", instance) == [[0, 0, 3]]


class ExactMaxMin(Agent):
    def __init__(self, low, high, window):
        self.low, self.high, self.window, self.demands = low, high, window, []

    def act(self, view):
        self.demands.append(view.demand.tolist())
        means = [Fraction(sum(d), len(d)) for d in zip(*self.demands[-self.window :], strict=True)]
        sites = zip(means, view.stock.tolist(), self.briefing.capacity.tolist(), strict=True)
        return [
            math.ceil((self.high * mean - position) / c) * c if position < self.low * mean else 0
            for mean, position, c in sites
        ]


@settings(max_examples=60)
@given(
    instances(),
    st.sampled_from(["3", "1.1", "4/3", "0.123456789012"]),
    st.sampled_from(["3", "3.3", "10/3"]),
    st.integers(1, 5),
    st.sampled_from([1, 10**15 + 1]),
)
def test_max_min_follows_its_definition_in_exact_arithmetic(instance, low, high, window, scale):
    costs, capacity, bound = instance.shipment_cost, instance.capacity, instance.demand_bound
    instance = Instance(costs, capacity, bound * scale, 1, 200 * scale, instance.demand * scale)
    expected = run_episode(ExactMaxMin(Fraction(low), Fraction(high), window), instance).received
    assert shipped(f"max-min:low={low},high={high},window={window}", instance) == expected.tolist()


def test_rounding_decides_no_tie_of_max_min():
    # As floats, 1.1 · 50 is above 55.
    assert shipped("max-min:low=1.1,high=2", Instance([1], [1], [105], 9, 999, [[50]])) == [[0]]
    assert shipped("max-min:low=1.1,high=1.1", Instance([1], [1], [50], 9, 999, [[50]])) == [[55]]


def test_max_min_asks_for_no_more_than_can_be_counted():
    instance = Instance([1], [1], [10**18], 9, 10**18, [[10**18]])
    assert shipped("max-min", instance) == [[10**18]]


def test_max_min_forgets_the_last_episode():
    agent, instance = agents.MaxMin(), Instance([1], [1], [9], 9, 999, [[9], [0], [1], [7]])
    assert np.array_equal(*(run_episode(agent, instance).received for _ in range(2)))


class ExactBackOff(Agent):
    def __init__(self, down, up):
        self.down, self.up, self.share = down, up, 1

    def act(self, view):
        share = self.share * (1 - self.down) if view.exhausted else self.share + self.up
        self.share = min(max(share, Fraction(1, 20)), Fraction(6, 5))
        cost, demand = self.briefing.shipment_cost / self.briefing.capacity, view.total_demand
        served = [int(demand[cost < own].sum()) <= self.share * int(demand.sum()) for own in cost]
        return view.refill * served * self.briefing.worthwhile


@settings(max_examples=80)
@given(field_instances(), st.sampled_from(["0.05", "0.5", "1"]), st.sampled_from(["0.2", "0"]))
def test_back_off_follows_its_definition_in_exact_arithmetic(instance, down, up):
    expected = run_episode(ExactBackOff(Fraction(down), Fraction(up)), instance).received
    assert shipped(f"back-off:down={down},up={up}", instance) == expected.tolist()


def test_back_off_drops_the_dear_sites_after_a_short_step_and_takes_them_back_together():
    # The share is 1.1, then 0.22 after the short step, and then 0.32 and 0.42. The cheap site
    # holds a third of the demand.
    instance = Instance([5, 1, 5], [1] * 3, [1] * 3, 9, 0, [[1] * 3] * 4, restock=[0, 99, 0, 0])
    assert shipped("back-off:down=0.8,up=0.1", instance) == [
        [0, 0, 0],
        [0, 1, 0],
        [0, 1, 0],
        [1, 1, 1],
    ]


@pytest.mark.parametrize("spec", ["cutoff", "max-min", "back-off:down=0.3"])
def test_a_batch_plays_each_episode_as_it_would_be_played_alone(spec):
    scenario = make_scenario("field")
    cases = [scenario.sample(np.random.default_rng(seed)).at_level(0.5) for seed in range(3)]
    together = evaluate(agents.make(spec), Cases(cases, "cases", True))["cost"]
    assert together.tolist() == [run_episode(agents.make(spec), case).cost for case in cases]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("cutoff:price=-1", "price is -1"),
        ("cutoff:price=cheap", "price is 'cheap'"),
        ("max-min:low=7", "high is 6, below low"),
        ("max-min:low=0", "low is 0"),
        ("max-min:window=0", "window is 0"),
        ("max-min:window=2.5", "window is 2.5"),
        ("back-off:down=2", "down is 2"),
        ("back-off:up=nan", "up is nan"),
    ],
)
def test_a_bad_constant_is_named(spec, message):
    with pytest.raises(ValueError, match=message):
        agents.make(spec)


@pytest.mark.parametrize(
    ("price", "bound"), [(0.8, 1.8), (0.5, 2), (0.25, 4), (1, 2), (0, None), (1.1, None)]
)
def test_cutoff_has_a_bound_for_a_price_above_zero_and_up_to_one(price, bound):
    class Other(agents.Cutoff):
        pass

    batch = Batch.of([small(initial_stock=[0, 9], lead_time=[1, 0], restock=[0, 4, 0])])
    assert agents.Cutoff(price).bound == bound
    assert getattr(agents.Cutoff(price).guarantee_on(batch), "alpha", None) == bound
    assert (Other(price).bound, Other(price).guarantee_on(batch)) == (None, NoGuarantee())


@pytest.mark.parametrize("conditions", CONDITIONS)
@settings(max_examples=15)
@given(data=st.data(), price=st.sampled_from([0.7, 0.45, 0.95, 1]))
def test_cutoff_keeps_its_bound_under_any_stock_and_conditions(conditions, data, price):
    instance = data.draw(under(conditions, long_instances() | instances()))
    limit = max(1 + price, 1 / price) * opt(instance).cost + agents.additive_term(instance)
    assert run_episode(agents.Cutoff(price), instance).cost <= limit


@pytest.mark.parametrize(("price", "dear"), [(0.8, 0.8), (0.4, 0.4001)])
def test_cutoff_reaches_its_bound(price, dear):
    agent, demand = agents.Cutoff(price), [[0, 1]] * 500 + [[1, 0]] * 500
    instance = Instance([0, dear], [1, 1], [1, 1], 1, 499 if dear <= price else 999, demand)
    ratio = run_episode(agent, instance).cost / opt(instance).cost
    assert ratio == pytest.approx(agent.bound, abs=0.01)
