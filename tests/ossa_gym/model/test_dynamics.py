import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
from ossa_gym import Agent, Instance, opt, run_episode
from tests.support import SPECS, instances, small


class Asks(Agent):
    def __init__(self, *requests):
        self.requests, self.views = requests, []

    def act(self, view):
        self.views.append(view)
        return self.requests[view.step - 1]


def test_the_hub_serves_the_cheapest_site_first_and_charges_whole_shipments():
    episode = run_episode(Asks([4, 4]), small(supply=7))
    assert episode.received.tolist() == [[3, 4], [0, 0], [0, 0]]
    assert (episode.transport, episode.penalty, episode.exhausted_at) == (2 * 3 + 2 * 1, 3 * 2, 1)


@pytest.mark.parametrize("flip", [1, -1])
def test_ties_go_in_the_callers_order_even_where_floats_differ(flip):
    tied = small(shipment_cost=[0.1, 0.3][::flip], capacity=[1, 3][::flip], supply=1)
    assert run_episode(Asks([1, 1]), tied).received[0].tolist() == [1, 0]


def test_an_empty_hub_gives_no_signal_until_the_next_request():
    assert run_episode(Asks([3, 4], [0, 0], [0, 0]), small()).exhausted_at is None
    assert run_episode(Asks([3, 4], [0, 0], [1, 0]), small()).exhausted_at == 3


def test_a_view_that_is_kept_stays_as_it_was():
    agent = Asks([2, 0], [0, 0], [0, 0])
    run_episode(agent, small())
    assert [view.total_unmet.tolist() for view in agent.views] == [[0, 0], [0, 4], [3, 5]]
    assert [view.refill.tolist() for view in agent.views] == [[4, 4]] * 3


@given(instances(), st.integers(0, 99))
def test_units_are_conserved(instance, seed):
    env = gym.make("OSSA-v0", instance=instance, action="units")
    env.reset()
    rng = np.random.default_rng(seed)
    stock = instance.initial_stock - np.minimum(instance.initial_stock, instance.demand[0])
    lost = np.maximum(instance.demand[0] - instance.initial_stock, 0)
    left, short = instance.supply, False
    for demand in [*instance.demand[1:], 0]:
        asked = rng.integers(0, 9, instance.sites)
        info = env.step(asked)[4]
        received = info["received"]
        assert (received <= asked).all()
        assert received.sum() == min(asked.sum(), left)
        short |= bool(asked.sum() > left)
        left -= received.sum()
        lost = lost + np.maximum(demand - stock - received, 0)
        stock = np.maximum(stock + received - demand, 0)
        assert info["exhausted"] is short
        assert info["site_penalty"] == pytest.approx(instance.penalty * lost)
        shipments = np.ceil(received / instance.capacity)
        assert info["site_transport"] == pytest.approx(instance.shipment_cost * shipments)
        lost = 0


@given(instances(distinct_prices=True), st.sampled_from(SPECS), st.randoms())
def test_reordering_sites_with_distinct_prices_changes_nothing(instance, spec, random):
    order = random.sample(range(instance.sites), instance.sites)
    fields = {
        k: v[..., order] if isinstance(v, np.ndarray) else v for k, v in vars(instance).items()
    }
    shuffled = Instance(**fields)
    before, after = (run_episode(agents.make(spec), one) for one in (instance, shuffled))
    assert (after.received == before.received[:, order]).all()
    assert (after.cost, after.exhausted_at) == (before.cost, before.exhausted_at)
    assert (opt(shuffled).allocation == opt(instance).allocation[order]).all()
