"""The clinics of Côte d'Ivoire, on a few invented reports and on the published files."""

from datetime import date

import pytest

import ossa_gym
from ossa_gym.errors import InputError
from ossa_gym.scenarios.contraceptives import REPORTS_NAME, SITES_NAME, contraceptives

pytestmark = pytest.mark.filterwarnings("ignore:.*is not the published file")

REPORTS = (
    "year,month,site_code,product_code,stock_received,stock_distributed,stock_end\n"
    + "".join(f"2016,{month},B,AS27000,50,{month},{10 * month}\n" for month in (9, 1, 2, 3, 4, 5))
    + "".join(f"2016,{month},A,AS27000,0,0,0\n" for month in range(1, 13))
    + "".join(f"2016,{month},Rare,AS27000,0,1,0\n" for month in range(1, 6))
    + "2017,1,Rare,AS27000,99,99,0\n2017,1,A,AS27000,3,4,0\n2017,1,B,AS27000,5,0,0\n"
    "2019,9,B,AS27000,0,20,0\n2017,2,A,AS27132,99,99,0\n"
)
SITES = "site_code,site_latitude,site_longitude\nB,6.3,-4\nA,7.3,-4\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("OSSA_DATA", str(tmp_path))
    (tmp_path / REPORTS_NAME).write_text(REPORTS)
    (tmp_path / SITES_NAME).write_text(SITES)
    return tmp_path


def test_the_first_year_chooses_the_sites_and_sets_their_bounds_and_stock(folder):
    with pytest.warns(UserWarning, match="is not the published file"):
        table = ossa_gym.make_scenario("contraceptives")
    instance = table.instance
    assert instance.site_names == ("A", "B")
    assert instance.history[:, 1].tolist() == [1, 2, 3, 4, 5, 0, 0, 0, 9, 0, 0, 0]
    assert instance.demand.tolist() == [[4, 0], *[[0, 0]] * 31, [0, 20]]
    assert (instance.demand_bound.tolist(), instance.initial_stock.tolist()) == ([0, 9], [0, 90])
    assert (instance.supply, instance.restock.tolist()) == (0, [8] + [0] * 32)
    # A degree of latitude is 111.19 km.
    assert (instance.shipment_cost.tolist(), instance.penalty) == ([222, 111], 2220)
    assert (instance.lead_time.tolist(), instance.hide_lost, instance.show_hub) == ([1, 1], 1, 1)
    for fact in ("63 of 66 cells", "USAID", "no licence", "true demand was higher"):
        assert fact in table.description


@pytest.mark.parametrize(("history", "first"), [(1, (2016, 12)), (5, (2016, 8)), (13, (2016, 1))])
def test_the_period_and_the_bound_follow_the_history(folder, history, first):
    (folder / REPORTS_NAME).write_text(REPORTS + "2019,8,B,AS27000,7,0,0\n")
    table = ossa_gym.make_scenario(f"contraceptives:history={history}")
    assert table.period == (date(*first, 1), date(2019, 9, 30))
    instance = table.instance
    assert (len(instance.history), instance.steps) == (history, 45 - max(history, 12))
    assert instance.demand_bound.tolist() == instance.history.max(axis=0).tolist()
    assert f"`supply={instance.total_supply}`" in table.description


def test_another_lead_time_shows_in_the_name(folder):
    table = ossa_gym.make_scenario("contraceptives:product=AS27000,lead_time=3")
    assert table.name == "contraceptives:product=AS27000,lead_time=3"
    assert table.instance.lead_time.tolist() == [3, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("product=pill", "unknown product 'pill'; choose one of: AS17005, "),
        ("product=27000", "unknown product 27000"),
        ("history=0", "history is 0"),
        ("lead_time=-1", "lead_time is -1"),
        ("start=2020-01-01", "has no option 'start'"),
    ],
)
def test_a_bad_option_is_named(folder, options, message):
    with pytest.raises(InputError, match=message):
        ossa_gym.make_scenario(f"contraceptives:{options}")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (REPORTS_NAME, REPORTS[:-6]),
        (REPORTS_NAME, REPORTS + "2017,1,A,AS27000,3,4,0\n"),
        (REPORTS_NAME, REPORTS + "2015,12,A,AS27000,3,4,0\n"),
        (REPORTS_NAME, REPORTS + "2018,1,A,AS27000,3,0.5,0\n"),
        (SITES_NAME, SITES.replace("A,", "C,")),
        (SITES_NAME, SITES.replace("7.3", "nan")),
    ],
    ids=["cut short", "a repeat", "too early", "a fraction", "a site is missing", "no place"],
)
def test_a_damaged_file_is_named_with_the_remedy(folder, name, text):
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=f"{name} is damaged.*delete it"):
        contraceptives()


def test_the_other_products_work_or_are_refused_with_the_reason(real_data):
    assert contraceptives("AS17005").shape == (33, 30)
    assert contraceptives("AS27139").shape == (33, 48)
    with pytest.raises(InputError, match="no clinic filed at least 6 reports on AS21126"):
        contraceptives("AS21126")
    with pytest.raises(InputError, match=r"the 6 clinics .* gave out none of it afterwards"):
        contraceptives("AS42018")
