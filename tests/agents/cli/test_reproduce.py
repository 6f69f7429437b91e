import pandas as pd
import pytest

from agents.cli import reproduce
from agents.cli.evaluate import main
from ossa_gym import InputError, load_results, make_scenario
from ossa_gym.report import plotting


def test_all_draws_what_it_can_and_says_why_the_taxi_study_is_missing(here, capsys, monkeypatch):
    def without_taxi(spec, **options):
        if spec == "taxi":
            raise InputError("no network")
        return make_scenario(spec, **options)

    monkeypatch.setattr(reproduce, "make_scenario", without_taxi)
    # Other tests draw each study's own report, which would take most of this test's time.
    monkeypatch.setattr("agents.cli.studies.write_report", lambda *_: None)
    # Each figure is drawn once, as a PNG. The next test draws the other kinds of file.
    render = plotting.render
    monkeypatch.setattr(
        plotting, "render", lambda one, kind: render(one, kind) if kind == "png" else b""
    )
    monkeypatch.setattr("ossa_gym.report.pages.embedded", lambda _: "")
    monkeypatch.setattr(reproduce, "_DISTRUSTS", (0.1, 1 / 3))
    command = ["--reproduce", "all", "--scenario", "synthetic:sites=4,steps=30", "--runs", "3"]
    (here / "out").mkdir()
    (here / "out" / "taxi.csv").write_text("mine")
    assert main([*command, "--skip-stress", "--out", "out", "--overwrite"]) == 2
    assert (here / "out" / "taxi.csv").read_text() == "mine"
    assert "The taxi study is left out: no network" in capsys.readouterr().err
    drawn = {path.stem for path in here.glob("out/*.pdf")}
    assert drawn == {*(f"synthetic-beta-{beta}" for beta in (0.5, 1, 2)), "stress", "tradeoff"}
    study = load_results("out/synthetic-beta-0.5")
    assert study.run["arguments"]["scenario"] == "synthetic:sites=4,steps=30,beta=0.5"
    assert len(study.episodes) == 11 * 3 * 12
    assert pd.read_csv("out/tradeoff.csv")["robustness"][1] == pytest.approx(4 / 3, abs=0.002)
    assert main([*command, "--out", "out"]) == 2
    assert "already holds" in capsys.readouterr().err


def test_the_taxi_study_runs_on_real_monthly_files(real_data, here, plain_report):
    command = ["--reproduce", "taxi", "--scenario", "taxi:start=2025-12,color=green", "--runs", "2"]
    assert main([*command, "--skip-stress", "--out", "out"]) == 0
    assert load_results("out/taxi").episodes["steps"].unique().tolist() == [90]
    assert (here / "out" / "taxi.png").stat().st_size > 50_000
