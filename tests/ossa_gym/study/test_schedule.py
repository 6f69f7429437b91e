"""One trajectory serves all the supply levels of an agent that cannot tell them apart."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
from ossa_gym import Agent, Scenario, evaluate, run_episode
from tests.support import field_instances, instances

LEVELS = [0.6, 0, 3, 0.1, 1, 0.61]


class Always(Scenario):
    def __init__(self, instance):
        self.instance = instance

    def sample(self, rng):
        return self.instance


class Greedy(Agent):
    """Asks for so much that the sum of its request would overflow."""

    def act(self, view):
        return np.full(view.refill.shape, 10**18 * (view.step > 1))


@pytest.mark.filterwarnings("ignore:.*a supply of 0")
@settings(max_examples=40)
@given(
    st.one_of(instances(), field_instances().filter(lambda one: one.total_supply)),
    st.sampled_from(["gpa", "random", "backlog", "rho-greedy", "always-fill:ledger=4/3", "ppo"]),
)
def test_each_level_costs_what_it_costs_when_played_alone(instance, spec):
    rows = evaluate(agents.make(spec), Always(instance), LEVELS, runs=1)
    for level, row in zip(LEVELS, rows.itertuples(), strict=True):
        alone = run_episode(agents.make(spec), instance.at_level(level))
        assert (row.rho, row.transport, row.penalty) == (level, alone.transport, alone.penalty)
        assert rows["exhausted_at"].fillna(0)[row.Index] == (alone.exhausted_at or 0)


def test_a_huge_request_is_short_at_every_level():
    assert set(evaluate(Greedy(), "synthetic:steps=9", LEVELS, runs=2)["exhausted_at"]) == {2}


@pytest.mark.parametrize(
    ("scenario", "plays"), [("synthetic:steps=9", 1), ("synthetic:steps=9,restock_every=3", 6)]
)
def test_a_batch_never_holds_one_run_at_two_supplies(scenario, plays):
    batches = []

    class Notes(agents.AlwaysFill):
        def start(self, briefing):
            batches.append(briefing.shipment_cost[:, 0].tolist())

    evaluate(Notes(), scenario, LEVELS, runs=4)
    assert (
        [len(set(batch)) for batch in batches] == [len(batch) for batch in batches] == [4] * plays
    )
