import numpy as np
import pytest

import agents
from ossa_gym import Agent, AgentError, InputError, run_episode
from tests.support import small


class Spy(Agent):
    def __init__(self, *needs, request=(0, 0)):
        self.needs, self.request = needs, request

    def act(self, view):
        return self.request


def test_secrets_are_told_only_to_an_agent_that_declares_them():
    plain, told = Spy(), Spy("horizon", "rho", "advice")
    run_episode(plain, small())
    run_episode(told, small())
    assert (told.briefing.horizon, told.briefing.rho) == (3, 7 / 17)
    assert (told.briefing.advice.supply, told.briefing.advice.demand.tolist()) == (7, [8, 9])
    for secret in told.needs:
        with pytest.raises(InputError, match=f"read {secret} without asking"):
            getattr(plain.briefing, secret)


def test_rho_is_capped_at_one_and_is_one_without_demand():
    for instance in (small(supply=99), small(supply=0, demand=[[0, 0]])):
        run_episode(agent := Spy("rho"), instance)
        assert agent.briefing.rho == 1


def test_supplied_advice_has_the_error_asked_for():
    run_episode(agent := agents.make("la-gpa:error=10"), small())
    advice = agent.briefing.advice
    assert np.abs(advice.supply - 7).sum() + np.abs(advice.demand - [8, 9]).sum() == pytest.approx(
        70
    )


def test_an_agent_cannot_write_to_the_state():
    class Cheat(Agent):
        def act(self, view):
            view.stock[0] = 99

    with pytest.raises(AgentError, match=r"'Cheat' failed in run 0 at step 1: .*read-only"):
        run_episode(Cheat(), small())


@pytest.mark.parametrize("request_", [[1], [1, -1], [0.5, 1], [np.nan, 1], None])
def test_an_impossible_request_is_a_value_error_that_names_the_agent(request_):
    with pytest.raises(ValueError, match=r"'Spy' failed in run 0 at step 1: .*request"):
        run_episode(Spy(request=request_), small())


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        ("gpa", r"agents.make\('gpa'\)"),
        (agents.GPA, "is not an agent"),
        (Spy("supply"), "horizon, rho"),
    ],
)
def test_what_is_no_agent_is_refused(agent, message):
    with pytest.raises(InputError, match=message):
        run_episode(agent, small())
