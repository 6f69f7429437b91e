"""A new user's way from a demand table to a study, following only what the commands say."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from agents.cli import evaluate, train
from ossa_gym import read_table
from tests.support import ROOT

TABLES = ROOT / "tests" / "cases" / "tables"


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("ossa_gym.report.demand_figure.demand_figure", lambda *_, **__: None)
    monkeypatch.setattr("ossa_gym.report.plotting.render", lambda *_, **__: b"picture")


@pytest.mark.parametrize("command", [evaluate, train])
def test_a_demand_table_alone_is_described_and_drawn_without_a_study(
    command, here, undrawn, capsys
):
    for _ in range(2):
        assert command.main(["--demand", str(TABLES / "running-total.csv")]) == 0
    out, err = capsys.readouterr()
    assert "Sites: 3" in out
    assert "--write-sites" in out
    assert "Use --cumulative if they are running totals, or --no-cumulative" in err
    assert sorted(path.name for path in here.rglob("*.*")) == ["demand-1.png", "demand-2.png"]


def test_a_study_without_a_sites_table_says_how_to_get_one(here, capsys):
    assert evaluate.main(["--demand", str(TABLES / "hxl-tags.csv"), "--agents", "gpa"]) == 2
    assert "--write-sites" in capsys.readouterr().err


def test_the_written_sites_table_is_read_once_it_is_filled_in(here):
    Path("d.csv").write_text("step,=A,Côte,007\n1,3,4,1\n2,5,0,1\n", encoding="utf-8")
    assert evaluate.main(["--demand", "d.csv", "--write-sites", "s.csv"]) == 0
    text = Path("s.csv").read_text(encoding="utf-8-sig")
    assert text.splitlines()[1:] == ["'=A,,,5", "Côte,,,4", "007,,,1"]
    Path("s.csv").write_text(text.replace(",,,", ",2,10,"), encoding="utf-8")
    instance = read_table("d.csv", "s.csv").instance
    assert instance.site_names == ("=A", "Côte", "007")
    assert instance.demand.tolist() == [[3, 4, 1], [5, 0, 1]]


@pytest.mark.parametrize("flags", [["--write-sites", "mine.png"], ["--look", "mine.png"]])
def test_a_users_file_is_never_replaced(here, capsys, flags):
    Path("mine.png").write_text("mine")
    assert evaluate.main(["--demand", str(TABLES / "hxl-tags.csv"), *flags]) == 2
    assert "already exists" in capsys.readouterr().err
    assert Path("mine.png").read_text() == "mine"


def test_the_command_line_in_a_refusal_works_as_it_is(here, undrawn, capsys):
    shutil.copy(TABLES / "sites.csv", here)
    text = (TABLES / "country-row.csv").read_text().replace("Northland", "Côte d'Or")
    Path("my demand.csv").write_text(text + "2025-03-20,Hillside,-1\n2025-03-20,Mill,NA\n", "utf-8")
    assert evaluate.main(["--demand", "my demand.csv", "--sites", "sites.csv", "--look"]) == 2
    message = capsys.readouterr().err
    assert "`" not in message
    words = shlex.split(message.splitlines()[-1])
    assert {"--leave-out", "Côte d'Or", "--only-listed", "--negative"} <= set(words)
    assert evaluate.main(words[words.index("--demand") :]) == 0
    assert "Total demand: 211 units" in capsys.readouterr().out


def test_the_report_opens_with_the_suspicions_and_shows_the_demand(here, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    tables = ["--demand", str(TABLES / "running-total.csv"), "--sites", str(TABLES / "sites.csv")]
    study = ["--agents", "gpa", "--rho", "0.5", "--skip-stress", "--out", "out"]
    assert evaluate.main([*tables, *study]) == 0
    top = Path("out/report.html").read_text(encoding="utf-8").partition("<h2")[0]
    assert top.count("--no-cumulative") == 1
    assert "Each site's demand over time" in top


def test_the_flags_are_made_without_pandas():
    script = "import sys, agents.cli.table_options; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0
