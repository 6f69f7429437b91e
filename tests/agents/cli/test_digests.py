"""A resumed study runs again the agents whose files have changed, and only those."""

from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from agents.cli.evaluate import main
from ossa_gym import load_results
from tests.support import write_files

pytestmark = pytest.mark.usefixtures("plain_report")

QUICK = ["--scenario", "synthetic:sites=2,steps=9", "--runs", "2", "--rho", "0.5", "--skip-stress"]
AGENT = """
from pathlib import Path
import agents
{imports}

class Agent(agents.AlwaysFill):
    def __init__(self, source=None):
        self.source = source

    def act(self, view):
        Path(".ran", __name__).touch()
        {inside}
        return view.refill * int({share})

class Broken(agents.AlwaysFill):
    def act(self, view):
        if Path(".broken").exists():
            raise ZeroDivisionError
        return view.refill
"""
HELPER = {"helper.py": "SHARE = 0"}
PACKAGE = {"kit/__init__.py": "", "kit/outer.py": "from .inner import SHARE"}


def agent(imports="", inside="", share="SHARE"):
    return AGENT.format(imports=imports, inside=inside, share=share)


@pytest.fixture
def run(forget_modules, here):
    """Run a command as a new process would. Return its status and the modules that acted."""

    def run(*words, out="out"):
        forget_modules()
        (here / ".ran").mkdir(exist_ok=True)
        for mark in here.glob(".ran/*"):
            mark.unlink()
        status = main([*QUICK, "--out", out, *words])
        return status, {mark.name for mark in here.glob(".ran/*")}

    return run


CHANGES = {
    "a helper": (agent("from helper import SHARE"), "", HELPER),
    "a late import": (agent(inside="from helper import SHARE"), "", HELPER),
    "an import by name": (
        agent("import importlib; SHARE = importlib.import_module('helper').SHARE"),
        "",
        HELPER,
    ),
    "a helper's helper": (agent("from kit.outer import SHARE"), "", {"kit/inner.py": "SHARE = 0"}),
    "a class in a loaded object": (
        agent(share="self.rule.share").replace(
            "self.source = source", "import pickle; self.rule = pickle.loads(b'chelper\\nRule\\n.')"
        ),
        "",
        {"helper.py": "class Rule: share = 0"},
    ),
    "a file": (agent(share="Path(self.source).read_text()"), ":source=w.txt", {"w.txt": "0"}),
    "a folder": (
        agent(share="Path(self.source, 'a/w').read_text()"),
        ":source=model",
        {"model/a/w": "0"},
    ),
    "a module in an option": (
        agent(share="__import__(self.source).SHARE"),
        ":source=helper",
        HELPER,
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_exactly_the_agents_that_changed_run_again(change, run, capsys):
    source, options, files = CHANGES[change]
    # The first agent has the same files behind it, so it is the one that imports any helper.
    modules = {"first.py": source, "second.py": source, "other.py": agent(share="1")}
    write_files(".", modules | PACKAGE | files | {".broken": ""})
    team = ["--agents", f"first:Agent{options}", f"second:Agent{options}"]
    team += ["other:Agent", "other:Broken"]
    assert run(*team) == (1, {"first", "second", "other"})
    assert run(*team, "--resume") == (1, set())
    Path(".broken").unlink()
    write_files(".", {name: text.replace("0", "1") for name, text in files.items()})
    assert run(*team, "--resume") == (0, {"first", "second"})
    assert f"'second:Agent{options}' has changed" in capsys.readouterr().err
    assert load_results("out").episodes.groupby("agent")["cost"].sum().nunique() == 1


def test_a_mended_file_may_also_hold_an_agent_that_did_not_fail(run):
    write_files(".", {"both.py": agent(share="0"), ".broken": ""})
    team = ["--agents", "both:Agent", "both:Broken"]
    assert run(*team)[0] == 1
    write_files(".", {"both.py": agent(share="1").replace(".broken", ".mended")})
    assert run(*team, "--resume") == run(*team, out="whole") == (0, {"both"})
    assert_frame_equal(load_results("out").episodes, load_results("whole").episodes)


def test_a_complete_study_is_not_passed_off_as_that_of_a_changed_agent(run, capsys):
    write_files(".", {"own.py": agent(share="Path(self.source, 'w').read_text()"), "w": "0"})
    team = ["--agents", "own:Agent:source=."]
    assert run(*team)[0] == 0
    assert run(*team, "--resume") == (0, set())
    write_files(".", {"w": "1"})
    assert run(*team, "--resume") == (2, set())
    assert "has changed since; use --overwrite" in capsys.readouterr().err


SCENARIO = """
import numpy as np
import ossa_gym

class Own(ossa_gym.Scenario):
    def sample(self, rng):
        first = rng.random() == np.random.default_rng(0).random()
        return ossa_gym.Instance([1], [1], [3], 2.0, 0, [[3], [3], [3 if first else {last}]])
"""


def test_a_users_scenario_may_be_edited_only_if_its_instances_stay_the_same(run, capsys):
    write_files(".", {"own.py": SCENARIO.format(last=1) + agent(share="1"), ".broken": ""})
    command = ["--scenario", "own:Own", "--agents", "gpa", "own:Broken"]
    assert run(*command)[0] == 1
    Path(".broken").unlink()
    write_files(".", {"own.py": SCENARIO.format(last=2) + agent(share="1")})
    assert run(*command, "--resume")[0] == 2
    assert "the scenario own:Own now gives other instances" in capsys.readouterr().err
    write_files(".", {"own.py": SCENARIO.format(last=1) + agent(share="0")})
    assert run(*command, "--resume")[0] == 0
