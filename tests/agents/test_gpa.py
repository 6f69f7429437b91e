import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
from ossa_gym import InputError, Instance, make_scenario, opt, run_episode
from tests.support import long_instances, small

TAUS = st.sampled_from([1 / 3, 0.1, 0.6, 1.0])


def totals(instance, received):
    """L, D and the stock after each step's shipment, and each site's lost units."""
    stock, lost, stocks = instance.initial_stock, 0, []
    for demand, units in zip(instance.demand, received, strict=True):
        lost = lost + np.maximum(demand - stock, 0)
        stock = np.maximum(stock - demand, 0) + units
        stocks.append(stock)
    return received.cumsum(axis=0), instance.demand.cumsum(axis=0), np.array(stocks), lost


def test_the_bounds_have_the_papers_values():
    assert [agents.gpa_bound(tau) for tau in (1 / 3, 0.2, 1)] == pytest.approx([4 / 3, 1.8, 2])
    assert agents.additive_term(small()) == 3 * 2 * (3 + 4 + 2 + 2)


@given(long_instances(), TAUS)
def test_cost_is_within_the_bound_for_any_tau(instance, tau):
    limit = agents.gpa_bound(tau) * opt(instance).cost + agents.additive_term(instance)
    assert run_episode(agents.GPA(tau), instance).cost <= limit


@pytest.mark.parametrize("tau", [0.25, 0.45])
def test_another_tau_breaks_the_bound_of_four_thirds(tau):
    def excess(case):
        allowed = 4 / 3 * opt(case).cost + agents.additive_term(case)
        return run_episode(agents.GPA(tau), case).cost - allowed

    assert max(map(excess, make_scenario("stress").instances[14:22])) > 0


@given(long_instances(), TAUS)
def test_the_structural_lemmas_hold(instance, tau):
    episode = run_episode(agents.GPA(tau), instance)
    received, demand, stock, lost = totals(instance, episode.received)
    w, c, b, p = instance.shipment_cost, instance.capacity, instance.demand_bound, instance.penalty
    served = w <= p * c
    gamma = np.where(served, tau * p * c / np.maximum(w, tau * p * c), 0)
    assert (stock <= b + c).all()
    assert (received <= gamma * demand + b + c + 1e-6).all()

    best = opt(instance)
    best_lost = np.maximum(demand[-1] - b, 0) - best.allocation
    transport = w * np.ceil(episode.received / c).sum(axis=0)
    assert (transport <= gamma * demand[-1] * w / c + p * (b + 2 * c) + 1e-6).all()
    gap = transport - w * best.allocation / c
    assert (gap <= tau * p * best_lost + 2 * p * (b + c) + 1e-6).all()
    if episode.exhausted_at is None:
        assert (received >= gamma * demand + np.maximum(stock - b, 0) - 1e-6).all()
        assert (lost <= (1 - gamma) * demand[-1] + c + 1e-6).all()
    else:
        assert episode.penalty - best.penalty <= p * (b + c).sum()


def test_a_tie_counts_as_within_the_share():
    # 0.58 x 50 is 29, but a little less as floats.
    instance = Instance([1], [1], [1], 9, 99, [[1]] * 50)
    assert 0.58 * 50 < 29
    assert run_episode(agents.GPA(gamma=0.58), instance).received.sum() == 30


def test_shares_can_be_given_site_by_site():
    received = run_episode(agents.GPA(gamma=[1, 0]), small(supply=99)).received
    assert received.tolist() == [[4, 4], [2, 0], [2, 0]]
    with pytest.raises(InputError, match="gamma has 3 shares"):
        run_episode(agents.GPA(gamma=[1, 1, 1]), small())
