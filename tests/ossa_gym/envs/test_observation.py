import numpy as np
import pytest

from ossa_gym import InputError, OSSAEnv, read_observation
from ossa_gym.envs.observation import ObservationLayout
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


def test_no_two_layouts_have_the_same_length():
    """`read_observation` is given a bare array, so a new group must keep the lengths apart."""
    layouts = [one for sites in range(1, 200) for one in ObservationLayout.every(sites)]
    assert [ObservationLayout.of(one.size) for one in layouts] == layouts


def test_a_programmes_features_have_the_values_worked_out_by_hand():
    instance = small(
        demand=[[8, 0], [1, 1]],
        history=[[2, 0], [6, 0]],
        initial_stock=[4, 0],
        lead_time=[2, 0],
        supply=20,
        hide_lost=True,
        show_hub=True,
    )
    features = read_observation(OSSAEnv(instance=instance, show_horizon=False).reset()[0])
    # The first site served 4 and ran out, which counts as 5. The second one's report says nothing.
    use, least = (2 + 6 + 5) / 3, 0.25
    both = use + least
    expected = {
        "price": [3 / 4, 1 / 4],
        "lead_time": [1 / 2, 0],
        "volume": [use / (use + 5), least / (least + 5)],
        "pack_size": [2 / (2 + use), 2 / (2 + least)],
        "periods_in_stock": [0, 0],
        "periods_in_position": [0, 0],
        "latest_use": [4 / (2 * use), 0],
        "fast_use": [1 / 2, 0],
        "slow_use": [1 / 2, 0],
        "spread": [(0 + 4 + 1) / 3 / use, 0],
        "idle": [0, 1],
        "run_outs": [1 / 3, 0],
        "exhausted": 0,
        "periods_at_sites": 0,
        "use_trend": use / (2 * both),
        "out_of_stock": 1,
        "hub_empty": 0,
        "periods_at_hub": 20 / (20 + 3 * both),
        "periods_in_all": 20 / (20 + 6 * both),
        "fills_3": 1,
        "fills_6": 20 / (6 * both),
        "fills_12": 20 / (12 * both),
    }
    assert list(features) == list(expected)
    for name, value in expected.items():
        np.testing.assert_allclose(features[name], value, atol=1e-6, err_msg=name)


def test_a_programmes_features_depend_neither_on_b_nor_on_where_the_history_ends():
    use = [[3, 0], [9, 1], [0, 4], [5, 2]]
    plenty = small(initial_stock=[99, 99], hide_lost=True, show_hub=True)
    early = changed(plenty, history=use[:1], demand=[*use[1:], [0, 0]])
    late = changed(plenty, history=use[:3], demand=use[3:], initial_stock=[90, 94])
    first, second = (
        play(OSSAEnv(instance=one, show_horizon=False), Constant([-1, -1]))[0]
        for one in (early, changed(late, demand_bound=[0, 70]))
    )
    np.testing.assert_array_equal(first[2], second[0])
