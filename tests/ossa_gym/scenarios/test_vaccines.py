"""The vaccine scenario, on a few generated rows and on the published file."""

import json
import os
import subprocess
import sys
from datetime import date, datetime
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import agents
import ossa_gym
from ossa_gym.errors import InputError
from ossa_gym.model.optimum import opt
from ossa_gym.scenarios import vaccines as vaccines_module
from ossa_gym.scenarios.vaccines import DELIVERIES_NAME, FILE_NAME, vaccines

pytestmark = pytest.mark.filterwarnings("ignore:.*is not the published file")

CASES = Path(__file__).parents[2] / "cases"
EXPECTED = json.loads((CASES / "real-data.json").read_text())
PERIODS = {"vaccines, 2021": (), "vaccines, whole file": ("2020-12-27", "2023-09-24")}

REGIONS = [line[:3] for line in (CASES / "vaccine-sites.csv").read_text().splitlines()[1:]]
ROWS = (
    "data,area,totale,m,reg\n"
    + "".join(f"2020-12-31,{region},900,1,Name\n" for region in REGIONS)
    + "2021-01-04,LAZ,40,1,Lazio\n"
    "2021-01-05,LAZ,500,1,Lazio\n"
    "2021-01-01,LAZ,10,1,Lazio\n"
    "2021-01-02,VDA,7,1,Valle d'Aosta\n"
)
DAYS = ("2021-01-01", "2021-01-04")


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setenv("OSSA_DATA", str(tmp_path))
    (tmp_path / FILE_NAME).write_text(ROWS)
    return tmp_path / FILE_NAME


@pytest.fixture
def real_file():
    if not os.environ.get("OSSA_DATA"):
        pytest.skip("needs the published vaccine file; set OSSA_DATA to its folder")


def test_unsorted_rows_with_gaps_become_daily_demand_within_the_period(file):
    table = vaccines(*DAYS)
    instance, lazio = table.instance, table.site_names.index("LAZ")
    assert instance.demand[:, lazio].tolist() == [10, 0, 0, 40]
    assert (instance.demand_bound[lazio], instance.demand.sum()) == (40, 57)
    assert (instance.shipment_cost[lazio], instance.capacity[lazio]) == (28, 1170)
    assert list(table.site_names) == REGIONS
    assert table.name == "vaccines:start=2021-01-01,end=2021-01-04"
    assert table.period == (date(2021, 1, 1), date(2021, 1, 4))
    assert "Presidenza del Consiglio dei Ministri (CC BY 4.0)" in table.description


def test_days_may_be_date_objects(file):
    table = vaccines(date(2021, 1, 1), datetime(2021, 1, 4))
    assert table.name == "vaccines:start=2021-01-01,end=2021-01-04"


def test_another_file_than_the_published_one_is_used_with_a_warning(file):
    with pytest.warns(UserWarning, match="is not the published file"):
        table = vaccines(*DAYS)
    assert f"{file} is not the published file" in table.description


def test_the_file_is_read_again_only_when_it_changes(file):
    assert vaccines(*DAYS).instance is vaccines(*DAYS).instance
    file.write_text(ROWS.replace("LAZ,40", "LAZ,140"))
    assert vaccines(*DAYS).instance.demand.sum() == 157


@pytest.mark.parametrize(
    "text",
    ["", "<html>Not found</html>", ROWS[:23], ROWS[:-17], ROWS.replace("LAZ,40", "LAZ,many")],
    ids=["empty", "an error page", "only a header", "cut short", "not a number"],
)
def test_a_damaged_file_is_named_with_the_remedy(file, text):
    file.write_text(text)
    with pytest.raises(InputError, match=f"(?s){FILE_NAME} is damaged.*delete it"):
        vaccines(*DAYS)


@pytest.mark.parametrize("option", ["start", "end"])
@pytest.mark.parametrize(
    "value", [2021, 1.5, True, None, "2021-03", "2021-02-30", "2020-12-26", "2023-09-25"]
)
def test_a_bad_day_is_named(file, option, value):
    with pytest.raises(InputError, match=f"{option} is .*from 2020-12-27 to 2023-09-24"):
        vaccines(**{option: value})


def test_a_start_after_the_end_is_refused(file):
    with pytest.raises(InputError, match="after end, which is 2021-12-31"):
        vaccines(start="2022-01-01")


def test_a_file_in_ossa_data_needs_no_extra(file):
    script = (
        "import sys\n"
        "extra = ['pooch', 'requests', 'tqdm', 'pyarrow', 'shapefile', 'openpyxl']\n"
        "sys.modules.update(dict.fromkeys(extra))\n"
        "from ossa_gym.scenarios.vaccines import vaccines\n"
        f"print(vaccines(*{DAYS}).instance.demand.sum())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=CASES.parents[1]) == b"57\n"


@pytest.mark.parametrize("case", PERIODS)
def test_the_published_file_gives_the_expected_instance(real_file, case):
    table, expected = vaccines(*PERIODS[case]), EXPECTED[case]
    instance = table.instance
    order = instance.shipment_cost.argsort()
    assert instance.demand.shape == (expected["steps"], expected["sites"])
    assert instance.demand.sum() == expected["total_demand"]
    assert instance.shipment_cost[order].tolist() == expected["shipment_cost_cheapest_first"]
    assert instance.demand_bound[order].tolist() == expected["demand_bound_cheapest_first"]
    assert "not the published file" not in table.description
    for rho, row in expected["ratio_by_rho"].items():
        supplied = instance.at_level(float(rho))
        assert supplied.supply == row["supply"]
        assert opt(supplied).cost == pytest.approx(row["opt"], abs=0.0051)


@pytest.mark.parametrize("case", PERIODS)
@pytest.mark.parametrize("spec", ["gpa", "always-fill", "rho-greedy", "backlog"])
def test_the_published_file_gives_the_expected_ratios(real_file, case, spec):
    expected = {float(rho): row[spec] for rho, row in EXPECTED[case]["ratio_by_rho"].items()}
    episodes = ossa_gym.evaluate([agents.make(spec)], vaccines(*PERIODS[case]), rho=list(expected))
    assert episodes.groupby("rho").ratio.mean().to_dict() == pytest.approx(expected, abs=5.1e-6)


def test_a_day_without_rows_is_not_blamed_on_the_published_file(real_file):
    with pytest.raises(InputError, match="no rows") as caught:
        vaccines("2023-06-18", "2023-06-18")
    assert "damaged" not in str(caught.value)


def test_the_registered_env_plays_the_year_2021(real_file):
    env = gym.make("OSSA-Vaccines-v0")
    env.reset(seed=0)
    endings = [env.step(np.ones(21, np.float32))[2] for _ in range(365)]
    assert endings == [False] * 364 + [True]


DELIVERIES = (
    "area,forn,numero_dosi,data_consegna\nLAZ,A,900,2020-12-31\nLAZ,A,30,2021-01-01\n"
    "VDA,B,-5,2021-01-01\nLAZ,A,-8,2021-01-02\nVDA,A,12,2021-01-04\n"
)


def test_real_deliveries_add_up_by_day_and_a_negative_day_is_zero(file):
    file.with_name(DELIVERIES_NAME).write_text(DELIVERIES)
    table = vaccines(*DAYS, restock="real")
    assert (table.instance.supply, table.instance.restock.tolist()) == (0, [25, 0, 0, 12])
    assert table.instance.lead_time is None
    for fact in ("returns make 1 day negative", "left out 900 doses", "`supply=37` plays them"):
        assert fact in table.description
    with pytest.raises(InputError, match="no doses were delivered from 2021-01-02 to 2021-01-02"):
        vaccines("2021-01-02", "2021-01-02", restock="real")


def test_a_damaged_file_of_deliveries_is_named(file):
    file.with_name(DELIVERIES_NAME).write_text(DELIVERIES[:-14])
    with pytest.raises(InputError, match=f"{DELIVERIES_NAME} is damaged"):
        vaccines(*DAYS, restock="real")


def test_a_lead_time_starts_each_region_with_its_cover(file):
    table = vaccines(*DAYS, lead_time=2)
    assert table.instance.lead_time.tolist() == [2] * 21
    assert table.instance.initial_stock[table.site_names.index("LAZ")] == 3 * 40
    assert table.name.endswith(",lead_time=2")


@pytest.mark.parametrize(
    "options", [{"lead_time": -1}, {"lead_time": 1.5}, {"lead_time": 10**9}, {"restock": "fake"}]
)
def test_a_bad_field_condition_is_named(file, options):
    with pytest.raises(InputError, match=next(iter(options))):
        vaccines(*DAYS, **options)


@pytest.mark.parametrize("spec", [case for case in EXPECTED if "restock=real" in case])
def test_the_real_deliveries_give_the_expected_figures(real_file, spec):
    table, rows = ossa_gym.make_scenario(spec), EXPECTED[spec]["ratio_by_rho"]
    assert table.instance.total_supply == EXPECTED[spec]["delivered"]
    assert "not the published file" not in table.description
    for rho, row in rows.items():
        supplied = table.instance.at_level(float(rho))
        assert supplied.total_supply == row["supply"]
        assert opt(supplied).cost == pytest.approx(row["opt"], abs=0.0051)
    for agent in ("gpa", "always-fill", "cutoff:price=0.5", "max-min"):
        expected = {float(rho): row[agent] for rho, row in rows.items()}
        episodes = ossa_gym.evaluate([agents.make(agent)], table, rho=list(expected))
        assert episodes.groupby("rho").ratio.mean().to_dict() == pytest.approx(expected, abs=5.1e-6)


def sites_of(country):
    path = Path(vaccines_module.__file__).with_name(f"vaccine_sites_{country}.csv")
    return [line.split(",")[0] for line in path.read_text().splitlines()[1:]]


def test_canada_is_read_day_first_and_a_correction_is_zero(file):
    file.with_name("vaccine_administration_timeseries_prov.csv").write_text(
        "province,date_vaccine_administered,avaccine\n"
        + "".join(f'"{name}","01-02-2021",7\n' for name in sites_of("canada"))
        + "BC,02-01-2021,30\nBC,03-01-2021,-4\n"
    )
    file.with_name("vaccine_distribution_timeseries_prov.csv").write_text(
        "province,date_vaccine_distributed,dvaccine\nBC,02-01-2021,3e+05\nNL,02-01-2021,-1\n"
    )
    table = vaccines(*DAYS, restock="real", country="canada")
    assert table.instance.demand.sum(axis=1).tolist() == [0, 30, 0, 0]
    assert table.instance.restock.tolist() == [0, 299_999, 0, 0]
    assert table.name == "vaccines:country=canada,start=2021-01-01,end=2021-01-04,restock=real"
    for fact in ("make 1 cell negative", "the file ends on 2021-01-02", "Working Group (CC BY"):
        assert fact in table.description


def test_france_adds_four_kinds_of_dose_and_leaves_out_the_overseas_regions(file):
    path = file.with_name("vacsi-reg.csv")
    rows = "reg;jour;n_dose1;n_complet;n_rappel;n_2_rappel;n_3_rappel\n" + "".join(
        f"{name};2021-01-02;1;2;3;4;500\n" for name in ["01", *sites_of("france")]
    )
    path.write_text(rows)
    file.with_name("flux-tot-nat.csv").write_text(
        "date_fin_semaine;type_de_vaccin;nb_doses\n03/01/2021;Pédiatrique;60\n", "latin-1"
    )
    instance = vaccines(*DAYS, restock="real", country="france").instance
    assert instance.demand[1].tolist() == [10] * 13
    assert instance.restock.tolist() == [0, 0, 60, 0]
    path.write_text(rows.replace("94;", "2A;"))
    with pytest.raises(InputError, match=r"vacsi-reg\.csv is damaged.*regions differ"):
        vaccines(*DAYS, country="france")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("country=spain", "unknown country 'spain'; choose one of: italy, canada, france"),
        ("country=canada,end=2022-12-31", "end is .* to 2022-05-03, which the data of Canada"),
        ("country=france,start=2020-12-14", "start is .*from 2020-12-27 to 2023-05-03"),
    ],
)
def test_an_unknown_country_or_a_day_outside_its_data_is_refused(file, options, message):
    with pytest.raises(InputError, match=message):
        ossa_gym.make_scenario(f"vaccines:{options}")
