import shlex
import sys

import pytest

from agents.cli.evaluate import main
from ossa_gym import load_results, make_scenario

QUICK = ["--scenario", "synthetic:sites=7,steps=20", "--runs", "2", "--skip-stress"]
OWN_AGENTS = """
import agents

class Fragile(agents.GPA):
    def act(self, view):
        assert view.step < 300, "too long"
        return super().act(view)

def seven():
    return agents.GPA(gamma=[0.5] * 7)
"""


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("ossa_gym.report.pages.save", lambda *_: None)
    monkeypatch.setattr("ossa_gym.report.pages.embedded", lambda *_: "")


def replay(command, *more):
    words = shlex.split(command)
    return main([*words[words.index("--scenario") :], "--skip-stress", *more])


def test_each_printed_command_replays_its_ratio(here, capsys):
    command = [*QUICK, "--seed", "5", "--out", "a, b", "--agents", "la-gpa", "random"]
    assert main([*command, "--worst-case", "3"]) == 0
    printed, page = capsys.readouterr().out, (here / "a, b" / "report.html").read_text()
    for row in load_results("a, b").summary.itertuples():
        for text in (printed, page.replace("&#39;", "'")):
            assert row.replay in text
            assert f"{row.worst_found_ratio:.3f}" in text
            assert "lower bound on the agent's worst case" in text
        assert row.worst_found_ratio > 2
        assert replay(row.replay, "--out", row.agent) == 0
        assert load_results(row.agent).summary["mean_ratio"].item() == row.worst_found_ratio

    # The instance is an input of its replay, which must therefore not replace the study.
    assert replay(row.replay, "--out", "a, b", "--overwrite") == 2
    assert main([*command, "--resume"]) == 2
    assert main([*command, "--overwrite"]) == 0
    assert not list((here / "a, b").glob("worst-case*"))


def test_the_search_keeps_the_studys_field_conditions(here):
    scenario = "synthetic:sites=2,steps=20,lead_time=1,restock_every=5"
    command = ["--scenario", scenario, *QUICK[2:], "--agents", "gpa", "--out", "out"]
    assert main([*command, "--worst-case", "1"]) == 0
    (instance,) = make_scenario("out/worst-case-1.json").instances
    assert set(instance.lead_time) == {1}
    assert instance.restock.any()


def test_an_agent_that_fails_in_the_search_keeps_its_results(here, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    (here / "searched.py").write_text(OWN_AGENTS)
    team = ["--agents", "searched:Fragile", "searched:seven"]
    assert main([*QUICK, *team, "--worst-case", "1", "--out", "out"]) == 0
    assert "warning: no worst case for searched:Fragile" in capsys.readouterr().err
    rows = load_results("out").summary.set_index("agent")
    assert rows.loc["searched:seven", "worst_found_ratio"] > 2
    assert replay(rows.loc["searched:Fragile", "replay"]) == 1
    assert "too long" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--worst-case", "0"], "the budget after --worst-case is 0"),
        (["--worst-case", "gpa"], "the budget after --worst-case is 'gpa'"),
        (["--worst-case", "--reproduce", "bounds"], "drop --worst-case"),
    ],
)
def test_a_mistake_is_refused_before_any_work(arguments, message, here, capsys):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
    assert not list(here.iterdir())
