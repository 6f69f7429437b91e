import json
from dataclasses import asdict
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
    ],
)
def test_a_choice_of_guard_survives_json(fields):
    guards = Guards(**fields)
    stored = Guards(**json.loads(json.dumps(asdict(guards))))
    assert stored == guards
    assert stored.around(agents.AlwaysFill()).bound == guards.around(agents.AlwaysFill()).bound
    assert (stored.rule() is None) == (not fields)
