"""Bounds and guards under the conditions of a real programme."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
from agents.guards import Guards
from ossa_gym import Agent, Instance, run_episode
from ossa_gym.model.batch import Batch
from ossa_gym.model.guarantee import NoGuarantee
from tests.agents.hostile import WAYS, Hostile
from tests.support import changed, field_instances, instances, small

WITH_A_BOUND = ["gpa", "la-gpa", "cutoff", "random:shield=1.5", "random:ledger=best,credit=true"]
GUARDS = [
    {"shield": 1.5},
    {"ledger": 4 / 3, "floor": 0.2},
    {"ledger": "best", "credit": True},
]


@pytest.mark.parametrize("spec", WITH_A_BOUND)
@pytest.mark.parametrize("more", [{}, {"lead_time": [1, 0], "restock": [0, 3, 0]}])
def test_no_agent_has_a_bound_where_lost_demand_is_hidden(spec, more):
    answer = agents.make(spec).guarantee_on(Batch.of([small(hide_lost=True, **more)]))
    assert answer == NoGuarantee("no bound is proven where lost demand is hidden")


@pytest.mark.parametrize("spec", WITH_A_BOUND)
def test_a_history_and_a_shown_hub_leave_a_bound_as_it_is(spec):
    agent, told_more = agents.make(spec), small(history=[[1, 2]], show_hub=True)
    plain, answer = (agent.guarantee_on(Batch.of([one])) for one in (small(), told_more))
    assert (answer.alpha, answer.additive) == (plain.alpha, 66)


@pytest.mark.parametrize("figure", [agents.additive_term, agents.best_bound])
def test_a_figure_of_a_bound_warns_that_it_promises_nothing_there(figure):
    with pytest.warns(UserWarning, match=f"so {figure.__name__} promises nothing") as caught:
        figure(small(hide_lost=True))
    assert caught[0].filename == __file__


def test_the_ledger_really_cannot_keep_its_bound_there():
    instance = Instance([1], [1], [1], 10, 999, [[1]] * 500)
    agent = agents.Ledger(agents.NeverShip(), floor=1 / 3)
    assert run_episode(agent, instance).received.sum() > 450
    assert run_episode(agent, changed(instance, hide_lost=True)).received.sum() == 0


class Witness(Agent):
    """Passes on an agent's requests, and notes where the sites ran out."""

    def __init__(self, agent):
        self.agent, self.ran_out = agent, []

    def start(self, briefing):
        super().start(briefing)
        self.agent.start(briefing)

    def act(self, view):
        self.ran_out.append(view.ran_out)
        return self.agent.act(view)


def with_more_lost(instance, guards, way):
    """Return the shipments, and the instance with far more demand wherever a site ran out."""
    witness = Witness(Guards(**guards).around(Hostile(way)))
    received, demand = run_episode(witness, instance).received, instance.demand.copy()
    demand[: len(witness.ran_out)] += 1000 * np.array(witness.ran_out)
    return received.tolist(), changed(instance, demand=demand)


@settings(max_examples=50)
@given(instances() | field_instances(), st.sampled_from(GUARDS), st.sampled_from(WAYS))
def test_lost_demand_never_changes_what_a_guard_ships(instance, guards, way):
    # The added demand exceeds b, and it also comes where b is 0.
    received, busier = with_more_lost(changed(instance, hide_lost=True), guards, way)
    assert run_episode(Guards(**guards).around(Hostile(way)), busier).received.tolist() == received


@pytest.mark.parametrize("guards", GUARDS)
def test_the_guard_of_the_training_env_sees_no_lost_demand_either(guards):
    demand = np.random.default_rng(0).integers(0, 6, (40, 3))
    instance = Instance(
        [0.2, 0.9, 0.5], [1] * 3, [3, 3, 0], 1, 50, demand, restock=[2] * 40, hide_lost=True
    )
    expected, busier = with_more_lost(instance, guards, "flood")
    env = agents.OSSAVecEnv(1, instance=busier, action="binary", **guards)
    env.reset()
    infos = [env.step(np.ones((1, 3)))[3][0] for _ in demand]
    assert infos[-1]["cost"] == pytest.approx(run_episode(Replay(expected), busier).cost)


class Replay(Agent):
    def __init__(self, shipments):
        self.shipments = shipments

    def act(self, view):
        return self.shipments[view.step - 1]
