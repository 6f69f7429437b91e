import numpy as np
import pytest

from ossa_gym import InputError, OSSAEnv, read_observation
from tests.support import Constant, changed, play, small


def test_each_feature_has_the_value_worked_out_by_hand():
    env = OSSAEnv(instance=small(supply=99), action="units")
    env.reset()
    features = read_observation(env.step([4, 2])[0])
    expected = {
        "price": [3 / 4, 1 / 4],
        "stock": [2 / 3, 0],
        "demand": [2 / 3, 1],
        "received_share": [4 / 5, 2 / 8],
        "shipment_size": [2 / 5, 2 / 6],
        "cheaper_share": [8 / 13, 0],
        "own_share": [5 / 13, 8 / 13],
        "mean_demand": [5 / 6, 1],
        "cheaper_price": [1 / 4, 0],
        "exhausted": 0,
        "drawn": 6 / 13,
        "mean_price": (5 * 3 / 4 + 8 / 4) / 13,
        "load": 6 / 7,
        "mean_load": 13 / 14,
        "elapsed": 2 / 3,
        "ending": 1 / 2,
        "spent": 6 / 13 * 2 / 3,
    }
    assert list(features) == list(expected)
    for name, value in expected.items():
        np.testing.assert_allclose(features[name], value, rtol=1e-6, err_msg=name)


def test_observations_do_not_depend_on_the_scale_of_units_or_costs():
    instance = small()
    units = ("capacity", "demand_bound", "initial_stock", "demand", "supply")
    scaled = {name: getattr(instance, name) * 7000 for name in units}
    large = changed(instance, **scaled, shipment_cost=instance.shipment_cost * 70, penalty=0.02)
    ours, theirs = (play(OSSAEnv(instance=one), Constant([1, 1]))[0] for one in (instance, large))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)


def test_a_batch_without_the_horizon_is_read_too():
    features = read_observation(play(OSSAEnv(show_horizon=False))[0])
    assert (features["stock"].shape, features["drawn"].shape) == ((101, 10), (101,))
    assert not {"elapsed", "ending", "spent"} & set(features)
    with pytest.raises(InputError, match="no OSSA observation has 4 values"):
        read_observation(np.zeros(4))
