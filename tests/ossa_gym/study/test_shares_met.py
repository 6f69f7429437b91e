"""The shares of demand met, against a plain calculation."""

import math

import numpy as np
import pytest

from ossa_gym.study.shares_met import shares_met


@pytest.mark.parametrize("sites", [1, 10, 11, 200])
def test_the_worst_tenth_is_taken_among_the_sites_with_demand(sites):
    rng = np.random.default_rng(sites)
    demand = rng.integers(0, 6, (20, sites))
    unmet, opt_unmet = rng.integers(0, demand + 1, (2, *demand.shape))
    found = shares_met(demand, unmet, opt_unmet)
    for prefix, lost in (("", unmet), ("opt_", opt_unmet)):
        for episode, (asked, missed) in enumerate(zip(demand, lost, strict=True)):
            own = sorted((a - m) / a for a, m in zip(asked, missed, strict=True) if a) or [1]
            worst = own[: math.ceil(len(own) / 10)]
            overall = (asked - missed).sum() / asked.sum() if asked.any() else 1
            assert found[f"{prefix}share_met"][episode] == pytest.approx(overall)
            assert found[f"{prefix}worst_tenth_met"][episode] == pytest.approx(np.mean(worst))
