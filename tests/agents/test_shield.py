import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import agents
from ossa_gym import Agent, opt, run_episode
from tests.agents.hostile import WAYS, Hostile
from tests.support import instances, long_instances, small


def check_bound(wrap, ways):
    @settings(max_examples=150, phases=[Phase.generate], report_multiple_bugs=False)
    @given(long_instances(), st.sampled_from(ways), st.sampled_from([4 / 3, 1.4, 1.5, 1.8, 2.5]))
    def holds(instance, way, alpha):
        cost = run_episode(wrap(Hostile(way), alpha), instance).cost
        assert cost <= alpha * opt(instance).cost + agents.additive_term(instance)

    holds()


def test_the_bound_holds_around_hostile_agents():
    check_bound(agents.Shield, WAYS)


@pytest.mark.parametrize("way", WAYS)
def test_the_same_check_fails_without_the_shield(way):
    with pytest.raises(AssertionError):
        check_bound(lambda agent, alpha: agent, [way])


@given(instances(), st.sampled_from(WAYS))
def test_at_four_thirds_it_is_gpa(instance, way):
    shielded = run_episode(agents.Shield(Hostile(way), 4 / 3), instance)
    assert (shielded.received == run_episode(agents.GPA(), instance).received).all()


@pytest.mark.parametrize(("way", "second"), [("starve", 0), ("dribble", 2), ("flood", 4)])
def test_between_the_lines_a_wish_is_rounded_up_and_capped(way, second):
    instance = small(demand_bound=[4, 4], demand=[[4, 4]] * 2, supply=99)
    assert run_episode(agents.Shield(Hostile(way), 2), instance).received[:, 0].tolist() == [
        4,
        second,
    ]


def test_it_passes_on_what_the_wrapped_agent_needs_and_refuses_its_bad_requests():
    class Broken(Agent):
        needs = ("horizon",)

        def act(self, view):
            return np.full(2, -self.briefing.horizon)

    with pytest.raises(ValueError, match=r"request\[0\] is -3"):
        run_episode(agents.Shield(Broken(), 1.5), small())
