import numpy as np
import pytest

import agents
from ossa_gym import Instance, run_episode


def test_the_coin_falls_with_probability_rho_at_each_site_by_itself():
    instance = Instance([1, 2], [1, 1], [1, 1], 9, 2400, [[1, 1]] * 4000)
    shipped = run_episode(agents.RhoCoinFlip(), instance).received[:3000]
    assert shipped.mean(axis=0) == pytest.approx([0.3, 0.3], abs=0.03)
    assert shipped.all(axis=1).mean() == pytest.approx(0.09, abs=0.02)


def test_random_is_uniform_from_zero_to_b_plus_c_and_follows_the_seed():
    instance = Instance([1], [2], [3], 9, 10**6, [[1]] * 3000)
    first, again, other = (run_episode(agents.Random(), instance, s).received for s in (0, 0, 1))
    assert np.bincount(first.ravel()) == pytest.approx([500] * 6, abs=70)
    assert (first == again).all()
    assert (first != other).any()
