import numpy as np
import pytest
from scipy import stats

import agents
from agents.censored import DemandLaw, beyond
from ossa_gym import InputError, Instance, run_episode


def first_shipment(history, hub=10**6, price=0.0, pack=1, lead_time=0, **options):
    """What is shipped when the last row of `history` has left each site with one unit."""
    history = np.array(history)
    ones = np.ones(history.shape[1], int)
    instance = Instance(
        ones * price * pack, ones * pack, ones, 1, hub, history[-1:], history[-1] + 1,
        lead_time=lead_time, history=history[:-1], hide_lost=True, show_hub=True,
    )  # fmt: skip
    return run_episode(agents.Newsvendor(**options), instance).received[0]


@pytest.mark.parametrize("shape", [0.7, 2, 10, 100])
def test_the_closed_form_is_near_the_gamma_laws_mean_beyond_a_point(shape):
    law = stats.gamma(shape)
    points = law.ppf([0, 0.1, 0.5, 0.9, 0.999])
    exact = shape * stats.gamma(shape + 1).sf(points) / law.sf(points)
    assert np.abs(beyond(points, shape, shape) - exact).max() < 0.35 * law.std()


def test_the_mean_and_the_spread_are_recovered_although_half_of_the_steps_run_out():
    rng, law = np.random.default_rng(0), DemandLaw((200,), memory=50)
    for _ in range(300):
        demand, stock = rng.gamma(4, 25, 200), rng.uniform(30, 170, 200)
        law.learn(np.minimum(demand, stock), demand >= stock)
    assert np.minimum(demand, stock).mean() < 80
    assert law.mean.mean() == pytest.approx(100, rel=0.1)
    assert np.sqrt(law.variance.mean()) == pytest.approx(50, rel=0.2)


@pytest.mark.parametrize(("price", "lead_time"), [(0, 0), (0.5, 0), (0.1, 2)])
def test_a_rich_hub_fills_a_site_to_the_critical_quantile(price, lead_time):
    history = [[500], [1500]] * 300
    options = {"memory": 250, "doubt": 0, "waste": 1, "reserve": 0.01}
    shipped = first_shipment(history, price=price, lead_time=lead_time, **options)
    demand = stats.gamma(4 * (lead_time + 1), scale=250)  # a mean of 1000 and a deviation of 500
    assert shipped[0] == pytest.approx(demand.isf(price + 0.01), rel=0.03)


def test_a_short_hub_favours_cheap_sites_and_leaves_out_those_not_worth_serving():
    history = [[50] * 3, [150] * 3] * 6
    cheap, dear, too_dear = first_shipment(history, hub=150, price=np.array([0.01, 0.3, 1.2]))
    assert cheap > dear > too_dear == 0
    assert cheap + dear >= 149


def test_a_site_that_uses_far_less_than_a_pack_still_gets_one():
    assert first_shipment([[2, 200]] * 12, pack=100)[0] == 100


@pytest.mark.parametrize("option", ["memory=0.5", "waste=2", "reserve=0", "probe=-1", "doubt=-1"])
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=option.replace("=", " is ")):
        agents.make(f"newsvendor:{option}")
