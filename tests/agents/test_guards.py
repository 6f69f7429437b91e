import json
from fractions import Fraction

import numpy as np
import pytest

import agents
from agents.guards import Guards


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"shield": Fraction(3, 2)},
        {"ledger": Fraction(4, 3), "floor": Fraction(1, 3)},
        {"ledger": "best", "floor": np.float32(0.25)},
        {"ledger": "best", "credit": np.True_},
    ],
)
def test_a_choice_of_guard_survives_json(fields):
    guards = Guards(**fields)
    stored = Guards(**json.loads(json.dumps(guards.stated())))
    assert stored == guards
    assert stored.around(agents.AlwaysFill()).bound == guards.around(agents.AlwaysFill()).bound
    assert (stored.rule() is None) == (not fields)


def test_a_guard_states_credit_only_if_it_has_it():
    released = {"shield": None, "ledger": 1.5, "floor": 0.0}
    assert Guards(ledger=1.5).stated() == released
    assert Guards(ledger=1.5, credit=True).stated() == released | {"credit": True}
    assert Guards(ledger=1.5, credit=True) != Guards(ledger=1.5)
