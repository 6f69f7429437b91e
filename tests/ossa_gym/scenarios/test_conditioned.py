import numpy as np
import pandas as pd
import pytest

from ossa_gym import Advice, InputError, Scenario, make_scenario, read_table
from ossa_gym.scenarios.base import Table
from ossa_gym.scenarios.conditioned import Terms, conditioned, describe_deliveries
from ossa_gym.scenarios.windows import Windows
from tests.support import changed, small

DEMAND = [[1, 0], [2, 0], [3, 4], [0, 1]]
TABLE = small(demand=DEMAND, supply=0, restock=[5, 0, 6, 7])


def first(spec, **options):
    return make_scenario(spec, **options).draw(np.ones(1, np.uint64)).instance(0)


def under(instance=TABLE, advice=None, **terms):
    return conditioned(Table(instance, "table", (1, 4), "", advice), Terms(**terms))


class Own(Scenario):
    def sample(self, rng):
        return TABLE


def test_a_history_takes_the_first_steps_and_their_deliveries():
    table = under(history=2, show_hub=True)
    expected = small(demand=DEMAND[2:], supply=0, restock=[6, 7], history=DEMAND[:2], show_hub=True)
    assert (table.instance, table.shape) == (expected, (2, 2))
    assert table.name == "table:history=2,show_hub=true"
    assert "the 5 units that were delivered during the history are left out" in table.description


def test_with_lost_demand_hidden_b_and_the_first_stock_come_from_the_history():
    instance = under(history=2, hide_lost=True, lead_time=1).instance
    assert (instance.demand_bound.tolist(), instance.initial_stock.tolist()) == ([2, 0], [4, 0])
    # The level counts the 8 units that are played, less the cover of 4.
    assert instance.at_level(1).total_supply == 4


def test_a_bound_or_a_stock_that_the_user_gave_stays():
    terms = Terms(history=2, hide_lost=True)
    instance = terms.on_instance(TABLE, "demand", np.array([False, True]), np.array([True, False]))
    assert (instance.demand_bound.tolist(), instance.initial_stock.tolist()) == ([2, 4], [3, 4])
    assert conditioned(Own(), terms).sample(np.random.default_rng(0)).demand_bound.tolist() == [
        3,
        4,
    ]


def test_the_description_gives_the_deliveries_that_are_played():
    table = Table(TABLE, "table", (1, 4), "\n".join(describe_deliveries(TABLE)))
    assert "`supply=18`" in table.description
    description = conditioned(table, Terms(history=2)).description
    assert ("`supply=13`" in description, "18" in description) == (True, False)


def test_training_windows_keep_a_stated_bound_that_equals_the_default():
    demand = pd.DataFrame({"week": range(1, 9), "A": [2, 2, *[50] * 6], "B": [3, 3, *[9] * 6]})
    sites = pd.DataFrame({"site": ["A", "B"], "shipment_cost": 1, "capacity": 1})
    table = read_table(demand, sites.assign(demand_bound=[2, None]), history=2, hide_lost=True)
    window = Windows(table, range(3, 6), 2).sample(np.random.default_rng(0))
    assert window.demand_bound.tolist() == [2, 9]


def test_the_given_scenario_is_left_as_it_was():
    table = Table(TABLE, "table", (1, 4), "as read")
    conditioned(table, Terms(history=1))
    assert (table.instance, table.shape, table.name) == (TABLE, (4, 2), "table")


@pytest.mark.parametrize("name", ["synthetic:steps=30", "mixed:steps=30", "field:steps=30"])
def test_a_generator_gives_its_own_instances_under_the_terms(name):
    plain, told = first(name), first(f"{name},history=3,hide_lost=true,show_hub=true")
    np.testing.assert_array_equal(np.vstack([told.history, told.demand]), plain.demand)
    np.testing.assert_array_equal(told.demand_bound, plain.demand[:3].max(axis=0))
    assert (told.hide_lost, told.show_hub) == (True, True)
    assert make_scenario(name, history=3).shape[0] == 27


def test_a_programme_keeps_what_it_has_and_can_drop_it():
    clinics = first("clinics")
    assert first("clinics:history=12,hide_lost=true,show_hub=true") == clinics
    assert under(clinics, history=3).instance == changed(clinics, history=clinics.history[9:])
    seen = first("clinics:hide_lost=false")
    assert (seen.hide_lost, seen.demand.tolist()) == (False, clinics.demand.tolist())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: under(hide_lost=True), "would leak the future"),
        (lambda: make_scenario("field:hide_lost=true"), "would leak the future"),
        (lambda: under(history=4), "history is 4, which leaves none of the 4 steps to play"),
        (lambda: make_scenario("synthetic:history=-1"), "history is -1"),
        (lambda: make_scenario("synthetic:history=1.5"), "history is 1.5"),
        (lambda: make_scenario("synthetic:show_hub=maybe"), "show_hub is 'maybe'"),
        (lambda: make_scenario("synthetic:hide_loss=true"), "no option 'hide_loss'.*hide_lost"),
        (lambda: under(advice=Advice(1, [1, 1]), history=1), "forecast of table covers"),
    ],
)
def test_terms_that_cannot_hold_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
