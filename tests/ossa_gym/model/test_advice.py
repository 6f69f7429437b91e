import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ossa_gym import Advice, InputError
from ossa_gym.model.advice import perturbed


@given(
    st.lists(st.integers(0, 10**6), min_size=2, max_size=9),
    st.floats(1e-3, 1e8),
    st.integers(0, 99),
)
def test_noise_adds_up_to_eta_and_keeps_predictions_non_negative(truth, eta, seed):
    advice = perturbed(np.array(truth, float), eta, np.random.default_rng(seed))
    assert np.abs(advice - truth).sum() == pytest.approx(eta, rel=1e-5)
    assert (advice >= 0).all()


def test_noise_has_both_signs():
    change = perturbed(np.full(200, 100.0), 500, np.random.default_rng(0)) - 100
    assert 70 < (change > 0).sum() < 130


@pytest.mark.parametrize(("supply", "demand"), [(-1, [1]), (1, [np.nan]), (1, 5), ([1, 2], [1, 2])])
def test_invalid_advice_is_refused(supply, demand):
    with pytest.raises(InputError, match="advice"):
        Advice(supply, demand)
