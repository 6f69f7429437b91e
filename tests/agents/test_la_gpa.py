import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
from agents.cli.reproduce import measure_tradeoff
from ossa_gym import Advice, InputError, Instance, opt, run_episode
from tests.support import long_instances, small

UPPER = (1.1**0.5 - 0.1**0.5) ** 2


@pytest.mark.parametrize(
    ("supply", "demand", "shares"),
    [
        (300, [101, 101, 101], [UPPER, UPPER / 0.8, UPPER / 0.6]),
        (150, [101, 101, 101], [0.1, 0.5, UPPER / 0.6]),
        (101, [101, 101, 101], [0.1, 0.1 / 0.8, UPPER / 0.6]),
        (0, [101, 101, 0], [0.1, 0.1 / 0.8, 0.1 / 0.6]),
    ],
)
def test_shares_follow_algorithm_2(supply, demand, shares):
    instance = Instance([1, 0.8, 0.6], [1] * 3, [1] * 3, 1, 0, [[1] * 3])
    run_episode(agent := agents.LAGPA(0.1, Advice(supply, demand)), instance)
    assert agent.shares[0] == pytest.approx(shares)


@given(
    long_instances(),
    st.sampled_from([0.02, 0.1, 1 / 3]),
    st.sampled_from([0, 0.05, 3]),
    st.randoms(),
)
def test_cost_is_within_both_bounds(instance, distrust, noise, random):
    truth = np.append(instance.supply, instance.demand.sum(axis=0))
    guess = truth * np.array([random.uniform(max(1 - noise, 0), 1 + noise) for _ in truth])
    cost = run_episode(agents.LAGPA(distrust, Advice(guess[0], guess[1:])), instance).cost
    best, slack = opt(instance).cost, agents.additive_term(instance)
    eta = np.abs(guess - truth).sum()
    assert cost <= agents.la_gpa_robustness(distrust) * best + slack
    assert cost <= agents.la_gpa_consistency(distrust) * best + 3 * eta * instance.penalty + slack


def test_both_bounds_are_tight_on_the_papers_pair():
    (row,) = measure_tradeoff([0.1]).itertuples()
    assert (row.consistency_bound, row.robustness_bound) == pytest.approx((1.1, 3.025))
    assert (row.consistency, row.robustness) == pytest.approx((1.1, 3.025), abs=0.005)


def test_full_distrust_is_gpa():
    instance = small(demand=[[3, 4]] * 40, supply=150)
    wary, plain = (
        run_episode(agents.make(s), instance) for s in ("la-gpa:distrust=1/3,error=5", "gpa")
    )
    assert (wary.received == plain.received).all()


def test_advice_for_other_sites_is_refused():
    with pytest.raises(InputError, match="there are 2 sites"):
        run_episode(agents.LAGPA(0.1, Advice(5, [1, 2, 3])), small())
