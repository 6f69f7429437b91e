import base64
import json
import re

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import agents
from agents.cli.evaluate import main
from ossa_gym import InputError, evaluate, load_results
from tests.support import CASES

QUICK = ["--scenario", "synthetic:sites=3,steps=20", "--runs", "4", "--skip-stress"]


def text_of(page):
    return re.sub(r"\s+", " ", re.sub(r"<style>.*</style>|<[^>]+>", " ", page, flags=re.S))


def test_with_no_arguments_it_compares_the_pretrained_and_the_fixed_agents(here, capsys):
    assert main([]) == 0
    folder, printed = here / "results" / "study-1", capsys.readouterr().out
    results = load_results(folder)
    names = list(results.episodes["agent"].unique())
    assert {"gpa", "la-gpa", "always-fill", "backlog", "ppo", "ppo-shielded"} < set(names)
    assert_frame_equal(results.episodes, evaluate(map(agents.make, names)), check_exact=True)
    gpa = results.summary.set_index("agent").loc["gpa"]
    assert re.search(rf"gpa +{gpa.mean_ratio:.3f} +{gpa.ci_low:.3f} to {gpa.ci_high:.3f}", printed)

    page = (folder / "report.html").read_text()
    assert not re.search(r"""(src|href)=["'](?!data:)|<script|@import|url\(""", page)
    assert page.count("data:image/svg+xml") == len(list(folder.glob("*.png"))) == 4
    assert re.search(r" ppo -0\.\d+ -0\.\d+ to -0\.\d+ better ", text_of(page))
    assert " gpa nothing extra 1.333 1.335 " in text_of(page)
    assert not (folder / "parts").exists()


def test_the_report_compares_with_gpa_but_its_extra_runs_stay_out_of_the_tables(here):
    assert main([*QUICK[:-1], "--agents", "never-ship", "--exact-opt", "--out", "out"]) == 0
    results = load_results("out")
    assert results.episodes["agent"].tolist() == ["never-ship"] * 48
    assert (results.episodes["exact_opt_cost"] >= results.episodes["opt_cost"]).all()
    (row,) = results.summary.itertuples()
    gpa = evaluate([agents.GPA()], QUICK[1], runs=4)["ratio"].mean()
    assert (row.difference, row.worst_stress_ratio) == pytest.approx((row.mean_ratio - gpa, 20))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--agents", "gpo"], "unknown agent 'gpo'"),
        (["--agents", "gpa", "gpa"], "names 'gpa' 2 times"),
        (["--scenario", "stress", "--rho", "0.5"], "stress brings its own supply"),
        (["--scenario", "paper", "--demand", "a.csv"], "keep one"),
        (["--demand", "a.csv", "--sites", "b.csv"], ".csv"),
        (["--start", "2021-01-01"], "synthetic has no option 'start'"),
        (["--rho", "half"], "rho is 'half'"),
        (["--rho", "1e40"], "use a lower rho"),
        (["--supply", "1.5"], "supply is 1.5"),
        (["--runs", "0"], "runs is 0"),
        (["--workers", "2", "--cluster", "tcp://127.0.0.1:1"], "keep one"),
        (["--resume"], "need --out"),
        (["--reproduce", "bounds", "--agents", "gpa"], "drop --agents"),
        (["--reproduce", "bounds", "--scenario", "taxi"], "fits none of the experiments"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing_behind(arguments, message, here, capsys):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
    assert not list(here.iterdir())


def test_results_are_replaced_only_when_told_and_other_files_never(here, capsys, plain_report):
    command = [*QUICK, "--out", "out", "--agents"]
    assert main([*command, "gpa"]) == 0
    (here / "out" / "notes.txt").write_text("mine")
    assert main([*command, "backlog"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*command, "no-such-agent", "--overwrite"]) == 2
    assert load_results("out").run["arguments"]["agents"] == ["gpa"]
    assert main([*command, "backlog", "--overwrite"]) == 0
    assert load_results("out").run["arguments"]["agents"] == ["backlog"]
    assert (here / "out" / "notes.txt").read_text() == "mine"

    record = here / "out" / "run.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format_version": 99}))
    with pytest.raises(InputError, match="upgrade ossa-gym"):
        load_results("out")


def test_users_text_stays_text_everywhere(here, capsys):
    names = ["=SUM(A1)", "<script>x</script>", "$a^{$ [/bold]", "NA", "007"]
    pd.DataFrame({"site": names, "shipment_cost": range(5), "capacity": 2}).to_csv(
        "s.csv", index=False
    )
    pd.DataFrame({"day": [1, 2, 3]} | dict.fromkeys(names, 3)).to_csv("<i>.csv", index=False)
    (here / "@[red]$_$").symlink_to(agents.learning.saved.PRETRAINED / "ppo")
    assert (
        main(["--demand", "<i>.csv", "--sites", "s.csv", "--agents", "@[red]$_$", "--out", "o"])
        == 0
    )
    printed = capsys.readouterr().out
    assert "[/bold]" in printed
    assert "@[red]$_$" in printed
    assert "No interval for a deterministic agent" in printed
    assert "'@[red]$_$,1,'=SUM(A1)," in (here / "o" / "service.csv").read_text()
    assert load_results("o").service["site"].tolist() == names
    page = (here / "o" / "report.html").read_text()
    assert "<script" not in page
    assert "&lt;i&gt;.csv" in page
    drawn = "".join(base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)', page))
    assert ">$a^{$ [/bold]<" in drawn


@pytest.mark.parametrize("supply", [["--supply", "0"], ["--rho", "1"]])
def test_episodes_with_a_zero_optimum_are_counted(supply, here, capsys):
    command = ["--scenario", "synthetic:steps=1", "--runs", "3", "--skip-stress", *supply]
    assert main([*command, "--agents", "gpa", "never-ship", "--out", "out"]) == 0
    assert "OPT is 0 in 6 of 6 episodes" in capsys.readouterr().out
    assert load_results("out").episodes["ratio"].tolist() == [1] * 6


def test_infinite_ratios_are_kept_and_counted(here, capsys):
    (here / "d.csv").write_text("day,A\n1,2\n2,0\n")
    (here / "s.csv").write_text("site,shipment_cost,capacity\nA,1,1\n")
    command = ["--demand", "d.csv", "--sites", "s.csv", "--supply", "5", "--skip-stress"]
    assert main([*command, "--agents", "gpa", "never-ship", "--out", "out"]) == 0
    assert "1 are infinite" in capsys.readouterr().out
    assert load_results("out").summary["mean_ratio"].tolist() == [1, float("inf")]


def test_the_vaccine_file_gives_the_expected_ratios(real_data, here, plain_report):
    expected = json.loads((CASES / "real-data.json").read_text())["vaccines, whole file"]
    specs = ["gpa", "always-fill", "rho-greedy", "backlog"]
    command = ["--demand", str(real_data / "somministrazioni-vaccini-summary-latest.csv")]
    command += ["--sites", str(CASES / "vaccine-sites.csv"), "--time-column", "data"]
    command += ["--site-column", "area", "--demand-column", "totale", "--out", "out"]
    command += ["--skip-stress"]
    assert main([*command, "--agents", *specs]) == 0
    rows = load_results("out").episodes.set_index(["rho", "agent"])
    for rho, values in expected["ratio_by_rho"].items():
        for spec in specs:
            row = rows.loc[float(rho), spec]
            assert (row.supply, row.opt_cost) == (values["supply"], pytest.approx(values["opt"]))
            assert row.ratio == pytest.approx(values[spec], abs=6e-6)
