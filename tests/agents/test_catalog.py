import shutil

import pytest

import agents
from agents.learning.saved import PRETRAINED
from ossa_gym import InputError, run_episode
from tests.support import small


def test_options_fractions_and_the_shield_are_read():
    agent = agents.make("la-gpa:distrust=1/20, error=2, shield=4/3")
    assert (type(agent), agent.alpha, agent.bound) == (agents.Shield, 4 / 3, 4 / 3)
    assert (agent.agent.distrust, agent.advice_error, agent.needs) == (0.05, 2, ("advice",))


def test_a_class_in_the_working_folder_is_found(here):
    (here / "steady_agent.py").write_text(
        "import ossa_gym\n"
        "class Steady(ossa_gym.Agent):\n"
        "    def __init__(self, units): self.units = units\n"
        "    def act(self, view): return [self.units, 0]\n"
    )
    assert run_episode(agents.make("steady_agent:Steady:units=2"), small()).received.sum() == 6
    with pytest.raises(InputError, match="write steady_agent:Steady:units=VALUE"):
        agents.make("steady_agent:Steady")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("GPA", "unknown agent 'GPA'.*gpa, la-gpa, always-fill"),
        ("", "unknown agent ''"),
        ("runs/none:shield=1.5", "unknown agent 'runs/none'"),
        ("gpa:taus=1", "no option 'taus'; its options are: tau, gamma, shield"),
        ("ppo:tau=1", "its options are: shield"),
        ("gpa:tau=0", "tau is 0"),
        ("gpa:tau=1/0", "tau is '1/0'"),
        ("gpa:gamma=2", "gamma is 2"),
        ("gpa:tau=0.5,gamma=1", "keep one"),
        ("la-gpa:distrust=0.5", "distrust is 0.5"),
        ("la-gpa:error=-1", "error is -1"),
        ("always-fill:shield=1.33", "shield is 1.33; use an alpha from 4/3"),
        ("always-fill:shield=nan", "shield is nan"),
        ("fractions:Fraction", "is not an agent"),
        ("ossa_gym:Agent", "cannot make ossa_gym:Agent .*abstract"),
        ("builtins:dict", "cannot tell the options"),
        ("fractions:Nothing", "has no class 'Nothing'"),
    ],
)
def test_a_bad_spec_is_named(spec, message):
    with pytest.raises(InputError, match=message):
        agents.make(spec)


def test_a_folder_that_a_built_in_name_hides_is_pointed_out(here):
    shutil.copytree(PRETRAINED / "ppo-shielded", "ppo")
    with pytest.warns(UserWarning, match=r"write \./ppo"):
        assert agents.make("ppo").bound is None
    assert agents.make("./ppo").bound == 1.5


def test_a_subclass_inherits_no_proof():
    class Other(agents.GPA):
        pass

    assert (Other().bound, agents.Shield(Other(), 2).bound) == (None, 2)
