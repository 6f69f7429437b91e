import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
from ossa_gym import InputError, Instance, make_scenario, opt, run_episode
from ossa_gym.model.optimum import ratio
from tests.support import EPISODES, SPECS, instances, small


@pytest.mark.parametrize("case", EPISODES)
def test_both_optima_match_the_independent_implementation(case):
    instance = Instance(**case["instance"])
    assert opt(instance).cost == pytest.approx(case["opt"], rel=1e-12)
    assert opt(instance, exact=True).cost == pytest.approx(case["exact_opt"], rel=1e-12)


@given(instances(), st.sampled_from(SPECS))
def test_relaxed_opt_is_at_most_exact_opt_which_is_at_most_any_cost(instance, spec):
    relaxed, exact = opt(instance).cost, opt(instance, exact=True).cost
    assert relaxed - 1e-9 <= exact <= run_episode(agents.make(spec), instance).cost + 1e-9


@settings(max_examples=60)
@given(instances().filter(lambda instance: instance.sites <= 3))
def test_exact_opt_is_the_best_of_all_allocations(instance):
    first_loss = np.maximum(instance.demand[0] - instance.initial_stock, 0)
    need = np.maximum(instance.demand.sum(axis=0) - first_loss - instance.initial_stock, 0)
    plans = np.array(list(itertools.product(*(range(units + 1) for units in need))))
    plans = plans[plans.sum(axis=1) <= instance.supply]
    transport = np.ceil(plans / instance.capacity) @ instance.shipment_cost
    best = (transport + instance.penalty * (need + first_loss - plans).sum(axis=1)).min()
    assert opt(instance, exact=True).cost == pytest.approx(best)


def test_exact_opt_at_the_papers_size_is_within_a_shipment_a_site():
    instance = make_scenario("paper").sample(np.random.default_rng(0)).at_level(0.5)
    gap = opt(instance, exact=True).cost - opt(instance).cost
    assert 0 < gap < instance.shipment_cost.sum()


@pytest.mark.parametrize("exact", [False, True])
def test_opt_never_ships_to_a_site_dearer_than_the_penalty(exact):
    assert opt(small(penalty=1.0, supply=99), exact).allocation.tolist() == [0, 5]


def test_a_ratio_over_zero_is_one_or_infinite():
    assert ratio([0, 2, 3], [0, 0, 2]).tolist() == [1, np.inf, 1.5]


@pytest.mark.parametrize(("size", "shipments"), [(10**7, 4), (1000, 10**5)])
def test_exact_opt_is_right_at_large_sizes(size, shipments):
    rng = np.random.default_rng(0)
    for _ in range(40):
        capacity = rng.integers(size // 3, size, 2)
        need = rng.integers(1, capacity * shipments)
        cost, supply = capacity * rng.random(2), int(need.sum() * rng.random())
        # Try every count of shipments to the first site, and the two that could suit the second.
        first = np.arange(shipments + 1)[:, None]
        sent = np.minimum(first * capacity[0], min(need[0], supply))
        room = np.minimum(need[1], supply - sent)
        second = room // capacity[1] + [0, 1]
        lost = need.sum() - sent - np.minimum(second * capacity[1], room)
        best = (first * cost[0] + second * cost[1] + lost).min()
        instance = Instance(cost, capacity, need, 1, supply, [need, need])
        assert opt(instance, exact=True).cost == pytest.approx(best, rel=1e-11)


def test_exact_opt_refuses_sizes_that_its_solver_gets_wrong():
    need = [4 * 10**9, 6 * 10**9]
    instance = Instance([2e8, 1e8], [3 * 10**9 + 1] * 2, need, 1, 5 * 10**9 + 2, [need, need])
    with pytest.raises(InputError, match="count in larger units"):
        opt(instance, exact=True)
