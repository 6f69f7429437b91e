import copy
import dataclasses

import numpy as np
import pytest

from ossa_gym import InputError, Instance
from tests.support import small


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shipment_cost": [3, -1]}, r"shipment_cost\[1\] is -1"),
        ({"shipment_cost": [np.nan, 1]}, r"shipment_cost\[0\] is nan"),
        ({"shipment_cost": []}, "shipment_cost has shape"),
        ({"capacity": [2, 0]}, r"capacity\[1\] is 0; use a whole number from 1"),
        ({"capacity": [2]}, "capacity has shape"),
        ({"capacity": ["2", "2"]}, "capacity holds '2'"),
        ({"demand_bound": [3, 4.5]}, r"demand_bound\[1\] is 4.5"),
        ({"penalty": -1}, "penalty is -1"),
        ({"penalty": np.inf}, "penalty is inf"),
        ({"supply": 1.5}, "supply is 1.5"),
        ({"supply": 2**63}, "supply is 9223372036854775808"),
        ({"demand": [[1, 1], [1]]}, "demand is not rectangular"),
        ({"demand": [[1, -1]]}, r"demand\[0, 1\] is -1"),
        ({"demand": [[1, 2**64]]}, r"demand\[0, 1\] is 18446744073709551616"),
        ({"demand": np.zeros((0, 2))}, "at least one step"),
        ({"demand": [[1, 1], [1, 5]]}, "demand is 5 at step 2 of 'site 2'"),
        ({"initial_stock": [1, -2]}, r"initial_stock\[1\] is -2"),
        ({"site_names": ["a", "a"]}, "'a' 2 times"),
        ({"site_names": "ab"}, "give a list of 2 names"),
        ({"demand_bound": [10**18, 0], "demand": [[10**18, 0]] * 10}, "demand sums to 1e\\+19"),
        ({"demand": np.broadcast_to(0, (3_000_000, 2))}, "3,000,000 steps, above the limit"),
    ],
)
def test_an_invalid_field_is_named_with_its_value(changes, message):
    with pytest.raises(InputError, match=message):
        small(**changes)


@pytest.mark.parametrize("duplicate", [lambda instance: instance, copy.deepcopy])
def test_an_instance_cannot_be_changed(duplicate):
    demand = np.array([[3, 4]])
    instance = duplicate(small(demand=demand))
    demand[0, 0] = 0
    assert instance.demand.tolist() == [[3, 4]]
    with pytest.raises(ValueError, match="read-only"):
        instance.demand[0, 0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.supply = 1


def test_defaults_and_types():
    instance = small(penalty=None, capacity=[2.0, 2.0])
    assert instance.penalty == 1.5 + 1e-6
    assert instance.initial_stock.tolist() == [3, 4]
    assert (instance.capacity.dtype, instance.shipment_cost.dtype) == (np.int64, np.float64)


@pytest.mark.parametrize(("rho", "supply"), [(0.7, 63), (np.float32(0.7), 63), (0, 0), (1.2, 108)])
def test_rho_is_read_as_the_decimal_typed(rho, supply):
    assert Instance([1], [1], [10], 1, 0, [[10]] * 10).at_level(rho).supply == supply


def test_supply_is_never_negative():
    assert small(demand=[[0, 1]]).at_level(0.5).supply == 0
