"""`ossa-plan` and its folder."""

import csv
import json
import shutil

import openpyxl
import pytest

from agents.cli.plan import main
from tests.agents.planning.reporting import steady
from tests.support import STORED

FILES = ["plan.html", "plan.json", "shipments.csv", "shipments.xlsx"]


@pytest.fixture
def run(here):
    steady().to_csv("reports.csv", index=False)
    return lambda *words: main(["--reports", "reports.csv", "--agent", "fair-share", *words])


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def ships(folder):
    return [int(row["ship"]) for row in read(folder / "shipments.csv")]


def test_a_plan_goes_to_the_first_free_folder(run, here, capsys):
    assert (run("--hub-stock", "5,000"), run("--hub-stock", "70")) == (0, 0)
    assert sorted(path.name for path in (here / "plans/plan-1").iterdir()) == FILES
    assert (ships(here / "plans/plan-1"), ships(here / "plans/plan-2")) == ([40, 150], [10, 60])
    assert "advice for a person to check" in capsys.readouterr().out


def test_a_plan_is_replaced_only_on_request_and_never_once_edited(run, here, capsys):
    out = here / "june"
    run("--hub-stock", "5000", "--out", "june")
    assert run("--hub-stock", "70", "--out", "june") == 2
    refusal = capsys.readouterr().err
    assert ("--overwrite" in refusal, "resume" in refusal) == (True, False)
    assert run("--hub-stock", "A=1", "B=2", "--out", "june", "--overwrite") == 2
    assert ships(out) == [40, 150]

    (out / "mine.txt").write_text("kept")
    assert run("--hub-stock", "70", "--out", "june", "--overwrite") == 0
    assert (ships(out), (out / "mine.txt").read_text()) == ([10, 60], "kept")
    (out / "shipments.csv").write_text("ship\n1\n")
    assert run("--hub-stock", "5000", "--out", "june", "--overwrite") == 2
    assert ships(out) == [1]


def test_a_stored_plan_of_version_1_is_known_as_ours(run, here):
    shutil.copytree(STORED / "plan-1", here / "old")
    assert json.loads((here / "old/plan.json").read_text())["format_version"] == 1
    assert run("--hub-stock", "70", "--out", "old", "--overwrite") == 0
    assert ships(here / "old") == [10, 60]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--hub-stock", "5.000"], "plain digits"),
        (["--hub-stock", "-5"], "plain digits"),
        (["--hub-stock", "5", "000"], "PRODUCT=N"),
        (["--hub-stock", "hub.csv"], "hub.csv does not exist"),
        (["--hub-stock", "5", "--used-column", "x"], "set --used-column to one of"),
        (["--hub-stock", "5", "--lead-time", "0.5"], "whole number"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_folder(run, here, capsys, words, message):
    assert run(*words) == 2
    assert message in capsys.readouterr().err
    assert not (here / "plans").exists()


def test_names_stay_text_in_both_spreadsheets_and_the_page(run, here):
    names = ["007", "<r>&</r>", "=1+1", "@home", "https://a.example", "{=A1}", "Île <b>"]
    reports = steady(1, **dict.fromkeys(names, (1, 0))).assign(product="=SUM(A1)")
    reports.to_csv("reports.csv", index=False)
    assert run("--hub-stock", "=SUM(A1)=70", "--out", "out") == 0

    rows = read(here / "out/shipments.csv")
    assert {row["product"] for row in rows} == {"'=SUM(A1)"}
    assert {row["site"] for row in rows} == {*names, "'=1+1", "'@home"} - {"=1+1", "@home"}
    book = openpyxl.load_workbook(here / "out/shipments.xlsx")
    cells = book["Shipments"]["B"][1:]
    assert {(cell.value, cell.data_type, cell.hyperlink) for cell in cells} == {
        (name, "s", None) for name in names
    }
    assert not [c for sheet in book for row in sheet for c in row if c.data_type == "f"]
    assert "Île &lt;b&gt;" in (here / "out/plan.html").read_text(encoding="utf-8")


def test_the_page_names_the_winner_of_a_backtest_that_the_agent_lost(run, here):
    steady(9).to_csv("reports.csv", index=False)
    assert run("--hub-stock", "70", "--backtest", "--agent", "never-ship", "--out", "out") == 0
    page = (here / "out/plan.html").read_text(encoding="utf-8")
    assert "never-ship lost the replay, and the winner is fair-share" in page
    assert "What a replay cannot tell" in page
