import gymnasium as gym
import numpy as np
import pytest

from ossa_gym import Instance, OSSAEnv
from tests.support import small


def received(action, mode="refill", shipments=4):
    """Empty a site that takes `shipments` of 5 units to refill, then act."""
    bound = 5 * shipments - 2
    env = OSSAEnv(instance=Instance([1], [5], [bound], 1, 10**12, [[bound]] * 2), action=mode)
    env.reset()
    return env.step([action])[4]["received"][0]


@pytest.mark.parametrize(
    ("action", "units"),
    [(-np.inf, 0), (-1, 0), (0, 0), (1e-30, 5), (0.25, 5), (0.26, 10), (1, 20), (np.inf, 20)],
)
def test_refill_asks_for_a_share_of_the_shipments_rounded_up(action, units):
    assert received(action) == units


def test_rounding_noise_adds_no_shipment():
    assert 0.1 * 3 * 10 > 3
    assert received(0.1 * 3, shipments=10) == 15


@pytest.mark.parametrize("wanted", [1, 2, 33_333, 69_999, 70_000])
def test_a_count_of_shipments_survives_float32(wanted):
    assert received(np.float32((wanted - 0.5) / 70_000), shipments=70_000) == 5 * wanted


def test_binary_and_units():
    assert [received(action, "binary") for action in (0, 1, True, 1.0)] == [0, 20, 20, 20]
    assert [received(action, "units") for action in (0, 3, 3.0, 10**9)] == [0, 3, 3, 10**9]


@pytest.mark.parametrize(
    ("mode", "action", "message"),
    [
        ("refill", [1, np.nan], r"action\[1\] is nan"),
        ("refill", [1], r"shape \(1,\)"),
        ("refill", 1, r"shape \(\)"),
        ("refill", [[1, 1]], r"shape \(1, 2\)"),
        ("refill", ["1", "1"], "not a number"),
        ("refill", [1, None], "not a number"),
        ("binary", [1, 0.5], "is 0.5; use 0 or 1"),
        ("units", [1, -1], r"action\[1\] is -1"),
        ("units", [1, 0.5], "is 0.5"),
        ("units", [1, np.nan], "is nan"),
        ("units", [1, 2**70], "use a whole number"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(mode, action, message):
    env, twin = (OSSAEnv(instance=small(), action=mode) for _ in range(2))
    env.reset()
    twin.reset()
    with pytest.raises(ValueError, match=message):
        env.step(action)
    np.testing.assert_equal(env.step([0, 1]), twin.step([0, 1]))


def test_the_default_space_samples_exactly_as_gymnasiums_box():
    ours, theirs = OSSAEnv().action_space, gym.spaces.Box(-1, 1, (10,), seed=4)
    ours.seed(4)
    assert ours == theirs
    for _ in range(50):
        np.testing.assert_array_equal(ours.sample(), theirs.sample(), strict=True)
