from fractions import Fraction
from math import ceil

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ossa_gym import OSSAEnv
from ossa_gym.model.shares import shares
from tests.support import small


def exact_shares(sites, hub_stock):
    """Try, in fractions, every factor at which some site's shipments change."""

    def request(z):
        return [c * max(ceil((z * target - held) / c), 0) for target, held, c in sites]

    factors = {Fraction(1), Fraction(0)}
    for target, held, c in sites:
        factors |= {units / target for units in range(held, ceil(target), c)}
    return next(request(z) for z in sorted(factors, reverse=True) if sum(request(z)) <= hub_stock)


TARGETS = st.builds(Fraction, st.integers(0, 90), st.sampled_from([1, 3, 7]))
SITES = st.tuples(TARGETS, st.integers(0, 12), st.sampled_from([1, 1, 2, 7, 30]))


@settings(max_examples=150)
@given(st.lists(SITES, min_size=1, max_size=6), st.integers(0, 120), st.sampled_from([1, 10**9]))
def test_the_factor_is_the_largest_that_fits_and_rounding_decides_no_tie(sites, hub_stock, scale):
    targets, held, capacity = (scale * np.array(column) for column in zip(*sites, strict=True))
    request = shares(targets.astype(float), held, capacity, scale * hub_stock)
    assert request.tolist() == [scale * units for units in exact_shares(sites, hub_stock)]


def test_a_site_with_small_packs_takes_what_the_large_packs_leave():
    assert shares([1e9, 1e9], [0, 0], [1, 10**6], 2_500_000).tolist() == [10**6, 10**6]
    assert shares([1e9, 1e9], [0, 0], [1, 10**6], 3_500_000).tolist() == [1_500_000, 2 * 10**6]


def test_a_target_is_a_multiple_of_recent_use_lowered_to_fit_the_hub():
    def received(action, supply):
        instance = small(
            capacity=[1, 1], demand=[[2, 0]], initial_stock=[4, 0], supply=supply, show_hub=True
        )
        env = OSSAEnv(instance=instance, action="target")
        env.reset()
        return env.step(action)[4]["received"].tolist()

    # The uses are 2, and the least of 1/4. The action 0 names 6 periods, and 1 names 24.
    assert received([0, 1], supply=99) == [6 * 2 - 2, 24 // 4]
    assert received([0, 1], supply=7) == [3 * 2 - 2, 12 // 4]
    assert received([-1, -7], supply=99) == [0, 0]
