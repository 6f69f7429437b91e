import re
from dataclasses import replace
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import agents
from agents.cli.evaluate import main
from ossa_gym import InputError, load_results
from ossa_gym.study.suite.folder import load_suite
from ossa_gym.study.suite.scores import run_suite
from tests.toy_suite import add_toy_suite

SUITE = ["--suite", "toy", "--out", "out"]
FUSSY = """
from pathlib import Path
import agents

class Fussy(agents.Random):
    def act(self, view):
        if Path("stop").exists():
            raise KeyboardInterrupt
        if Path("raise").exists():
            raise ZeroDivisionError("oops")
        return super().act(view)

class ThreeSites(agents.GPA):
    fixed_sites = 3
"""


@pytest.fixture(autouse=True)
def toy(here, forget_modules, monkeypatch):
    (here / "fussy.py").write_text(FUSSY)
    return add_toy_suite(monkeypatch)


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("agents.cli.suite.write_suite_report", lambda *_: None)


def test_the_report_opens_with_the_picture_and_keeps_names_as_text(toy, capsys):
    toy["rough"] = replace(toy["rough"], scenarios={"": "no-such-file.json"})
    assert main([*SUITE, "--agents", "<i>$x$=gpa+always-fill", "@1=ppo"]) == 0
    page = Path("out/report.html").read_text()
    assert page.index("<img") < page.index("<table")
    assert "<i>$x$" not in page
    for words in ("&lt;i&gt;$x$", "One training seed only: @1.", "Against cutoff", "horizon"):
        assert words in page
    assert "The task rough is left blank" in page
    assert "The task rough is left blank" in capsys.readouterr().out
    assert "\n'@1,plain," in Path("out/ranking.csv").read_text()
    assert Path("out/profile.png").exists()


@pytest.mark.usefixtures("undrawn")
def test_the_panels_follow_the_tasks_although_the_first_method_skips_the_first_task(toy):
    toy["plain"] = toy.pop("plain")
    assert main([*SUITE, "--agents", "fussy:ThreeSites"]) == 0
    page = Path("out/report.html").read_text()
    assert re.findall(r'on the task (\w+)">', page) == ["rough", "plain"] * 2


@pytest.mark.usefixtures("undrawn")
def test_a_name_that_the_pictures_shorten_stands_whole_in_the_key():
    name = "a-method-whose-name-is-too-long-for-a-picture"
    assert main([*SUITE, "--agents", f"{name}=gpa"]) == 0
    key = Path("out/report.html").read_text().partition("Key to the labels")[2]
    assert f"<td>{name}</td>" in key.partition("</details>")[0]


@pytest.mark.usefixtures("no_report")
def test_the_tables_hold_the_named_methods_with_blanks_and_the_reference_apart():
    assert main([*SUITE, "--agents", "m=gpa+random", "cutoff=fussy:ThreeSites"]) == 0
    results = load_suite("out")
    ranking = results.ranking.set_index(["method", "task"])
    assert list(results.ranking) == ["method", "task", "score", "low", "high", "seeds"]
    assert ranking["score"].isna().to_dict() == {
        ("m", "plain"): False, ("m", "rough"): False,
        ("cutoff", "plain"): False, ("cutoff", "rough"): True,
    }  # fmt: skip
    assert ranking["seeds"]["m"].tolist() == [2, 2]
    details = results.details.set_index(["task", "method"]).loc["plain"]
    rule = run_suite([agents.Cutoff()], "toy", tasks="plain")["score"].mean()
    assert details["difference"].tolist() == pytest.approx((details["score"] - rule).tolist())
    assert details["bound"].isna()[["m", "cutoff: built in"]].tolist() == [True, False]
    with pytest.raises(InputError, match="read it with load_suite"):
        load_results("out")


@pytest.mark.usefixtures("no_report")
def test_against_chooses_the_reference_on_every_task():
    assert main([*SUITE, "--agents", "gpa", "--against", "never-ship"]) == 0
    details = load_suite("out").details
    assert set(details["method"]) == {"gpa", "never-ship"}
    assert details["difference"].tolist() == pytest.approx(details["score"].tolist())


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(("blow", "status"), [("stop", 130), ("raise", 1)])
def test_a_stopped_suite_resumes_to_the_unbroken_scores(blow, status, monkeypatch, capsys):
    command = [*SUITE, "--agents", "backlog", "m=gpa+fussy:Fussy"]
    Path(blow).touch()
    assert main(command) == status
    Path(blow).unlink()
    assert main([*command, "--resume", "--tasks", "plain"]) == 2
    assert "tasks was ['plain', 'rough'] and is now ['plain']" in capsys.readouterr().err
    if blow == "raise":
        monkeypatch.setattr(agents.Backlog, "act", None)
    assert main([*command, "--resume"]) == 0
    assert main([*command, "--resume"]) == 0
    assert "already complete" in capsys.readouterr().out
    scores = load_suite("out").scores
    unbroken = run_suite({"m": [agents.GPA(), agents.Random()]}, "toy")
    assert_frame_equal(scores[8:].reset_index(drop=True), unbroken, check_exact=True)


@pytest.mark.usefixtures("no_report")
def test_resuming_fills_in_a_task_whose_data_has_come(toy):
    whole, toy["rough"] = toy["rough"], replace(toy["rough"], scenarios={"": "no-such-file.json"})
    assert main([*SUITE, "--agents", "gpa"]) == 0
    assert load_suite("out").ranking["score"].isna().tolist() == [False, True]
    toy["rough"] = whole
    assert main([*SUITE, "--resume"]) == 0
    assert load_suite("out").ranking["score"].isna().tolist() == [False, False]


@pytest.mark.usefixtures("no_report")
def test_a_cluster_gives_the_same_scores(cluster):
    assert main([*SUITE, "--agents", "m=fussy:Fussy", "--cluster", cluster]) == 0
    assert_frame_equal(load_suite("out").scores, run_suite({"m": agents.Random()}, "toy"))


@pytest.mark.usefixtures("no_report", "plain_report")
def test_a_suite_and_a_study_replace_each_other_only_when_told(capsys):
    study = ["--scenario", "synthetic:sites=3,steps=20", "--agents", "gpa", "--skip-stress"]
    assert main([*SUITE, "--agents", "gpa"]) == 0
    assert main([*study, "--out", "out", "--resume"]) == 2
    assert "it holds no study" in capsys.readouterr().err
    assert main([*study, "--out", "out", "--overwrite"]) == 0
    assert not Path("out/scores.csv").exists()
    assert main([*SUITE, "--agents", "gpa"]) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [([*SUITE, "--runs", "2"], "drop --runs"), ([*SUITE, "--seed", "1"], "drop --seed"),
     ([*SUITE, "--scenario", "field"], "drop --scenario"), (["--tasks", "paper"], "add --suite"),
     (["--suite", "v9"], "unknown suite 'v9'"), ([*SUITE, "--tasks", "x"], "unknown task 'x'")],
)  # fmt: skip
def test_options_that_would_change_the_suite_are_refused(words, message, capsys):
    assert main([*words, "--agents", "gpa"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()
