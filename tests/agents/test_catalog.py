import shutil
import zipfile

import pytest

import agents
from agents.catalog import NAMES, default_names
from agents.learning.saved import PRETRAINED
from ossa_gym import InputError, evaluate, run_episode
from ossa_gym.scenarios.catalog import make_scenario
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
        ("gpa:floor=0.2", "only a ledger keeps a floor; set ledger too"),
        ("gpa:shield=2,floor=0.2", "only a ledger keeps a floor"),
        ("gpa:credit=true", "only a ledger gives credit; set ledger too"),
        ("gpa:shield=2,credit=true", "only a ledger gives credit"),
        ("gpa:ledger=2,credit=yes", "credit is 'yes'; use True or False"),
        ("gpa:shield=2,ledger=2", "both a shield and a ledger .* keep one"),
        ("gpa:ledger=true", "alpha is True; use 'best', or a number from 4/3"),
        ("gpa:leger=2", "its options are: tau, gamma, shield, ledger, floor"),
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


@pytest.mark.parametrize("kind", ["folder", "seeds", "zip"])
def test_any_policy_that_a_new_name_hides_is_pointed_out(here, kind):
    if kind == "zip":
        zipfile.ZipFile("test-and-act", "w").close()
    else:
        shutil.copytree(PRETRAINED / "ppo", "test-and-act" + "/seed-0" * (kind == "seeds"))
    with pytest.warns(UserWarning, match=r"write \./test-and-act"):
        agents.make("test-and-act:ledger=4/3")


@pytest.mark.filterwarnings("error")
def test_a_file_or_folder_that_is_no_policy_hides_nothing(here):
    (here / "gpa").mkdir()
    (here / "cutoff").write_text("notes")
    assert [type(agents.make(name)) for name in ("gpa", "cutoff")] == [agents.GPA, agents.Cutoff]


def test_a_subclass_inherits_no_proof():
    class Other(agents.GPA):
        pass

    assert (Other().bound, agents.Shield(Other(), 2).bound) == (None, 2)


def test_any_spec_takes_a_ledger_and_a_floor():
    agent = agents.make("la-gpa:distrust=0.001,error=2,ledger=4/3,floor=1/3")
    assert (type(agent), agent.bound, agent.floor) == (agents.Ledger, 4 / 3, 1 / 3)
    assert (agent.agent.distrust, agent.advice_error, agent.needs) == (0.001, 2, ("advice",))
    assert type(agents.make("ppo-shielded:ledger=best").agent) is agents.Shield


OWN_OPTIONS = """
import agents

class Named(agents.AlwaysFill):
    def __init__(self, floor=0, ledger=None): self.got = floor, ledger

class Floored(agents.AlwaysFill):
    def __init__(self, floor=0): self.got = floor

class Lender(agents.AlwaysFill):
    def __init__(self, credit=0): self.got = credit

class Open(agents.AlwaysFill):
    def __init__(self, **options): self.got = options

class Forwarding(agents.GPA):
    def __init__(self, **options): super().__init__(**options)

def guarded(): return agents.Ledger(agents.AlwaysFill(), 1.5, 0.1)
"""


def test_a_class_keeps_its_own_options_named_floor_or_ledger(here):
    (here / "own_options.py").write_text(OWN_OPTIONS)
    assert agents.make("own_options:Named:floor=5,ledger=2").got == (5, 2)
    assert agents.make("own_options:Named:ledger=2,shield=1.5").agent.got == (0, 2)
    assert agents.make("own_options:Open:floor=5").got == {"floor": 5}
    with pytest.warns(UserWarning, match="so it is in no ledger"):
        assert agents.make("own_options:Open:ledger=2").got == {"ledger": 2}
    with pytest.warns(UserWarning, match="so its ledger has no floor"):
        agent = agents.make("own_options:Floored:floor=5,ledger=4/3")
    assert (agent.agent.got, agent.floor, agent.bound) == (5, 0, 4 / 3)
    agent = agents.make("own_options:Forwarding:tau=0.5,ledger=4/3,floor=0.2")
    assert (agent.agent.tau, agent.floor, agent.bound) == (0.5, 0.2, 4 / 3)


def test_a_class_keeps_its_own_option_named_credit(here):
    (here / "own_options.py").write_text(OWN_OPTIONS)
    assert agents.make("own_options:Lender:credit=5").got == 5
    assert agents.make("own_options:Open:credit=5").got == {"credit": 5}
    with pytest.warns(UserWarning, match="so its ledger has no credit"):
        assert not agents.make("own_options:Lender:credit=true,ledger=4/3").credit
    assert agents.make("own_options:Forwarding:ledger=4/3,credit=true").credit


def test_credit_can_be_added_to_a_ledger_and_outlasts_other_changes(here):
    (here / "credited.py").write_text(
        "import agents\ndef guarded(): return agents.Ledger(agents.GPA(), credit=True)"
    )
    assert agents.make("ppo-field:credit=true").credit
    assert agents.make("credited:guarded:floor=0.1").credit
    assert not agents.make("credited:guarded:credit=false").credit


@pytest.mark.parametrize(("option", "terms"), [("floor=0.3", (1.5, 0.3)), ("ledger=2", (2, 0.1))])
def test_the_options_change_a_ledger_that_the_agent_comes_in(here, option, terms):
    (here / "own_options.py").write_text(OWN_OPTIONS)
    agent = agents.make(f"own_options:guarded:{option}")
    assert (type(agent.agent), (agent.alpha, agent.floor)) == (agents.AlwaysFill, terms)


def defaults(scenario):
    return set(default_names(make_scenario(scenario)))


def test_the_papers_problem_and_field_conditions_compare_the_released_agents_and_test_and_act():
    plain = {
        "gpa", "la-gpa", "always-fill", "rho-greedy", "rho-coin-flip", "backlog", "cutoff",
        "max-min", "never-ship", "random", "ppo", "ppo-ledger", "ppo-shielded", "test-and-act",
    }  # fmt: skip
    assert defaults("synthetic") == defaults("synthetic:history=5") == plain
    assert defaults("synthetic:lead_time=2") == plain | {"ppo-field"}
    assert defaults("synthetic:restock_every=20") == plain | {"ppo-field", "back-off"}
    assert defaults("field") == plain | {"ppo-field", "back-off"}


def test_an_agent_that_needs_the_hub_is_compared_wherever_it_is_shown():
    readers = set(NAMES) - defaults("field")
    assert "fair-share" in readers
    assert all("hub" in agents.make(name).needs for name in readers)
    for scenario in "synthetic:history=5", "synthetic:history=5,hide_lost=true":
        assert not readers & defaults(scenario)
        assert defaults(f"{scenario},show_hub=true") == defaults(scenario) | readers


def test_where_lost_demand_is_hidden_no_default_agent_knows_more_than_a_programme():
    scenario = "field:steps=30,history=5,hide_lost=true"
    assert defaults(scenario) == {"gpa", "always-fill", "max-min", "never-ship"}
    team = [agents.make(name) for name in defaults(f"{scenario},show_hub=true")]
    assert {need for agent in team for need in agent.needs} == {"hub"}
    assert len(evaluate(team, f"{scenario},show_hub=true", 0.5, runs=1)) == len(team)
