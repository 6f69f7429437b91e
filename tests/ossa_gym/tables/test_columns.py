"""Headers and layouts as particular publishers write them. The numbers are invented."""

import inspect

import pandas as pd
import pytest

from ossa_gym import InputError, read_table

pytestmark = pytest.mark.filterwarnings("error")

TABLES = {
    "provinces and coordinates": (
        "Province/State,Country/Region,Lat,Long,1/22/20,1/23/20\nN,A,1.5,2,1,2\nS,A,1,2,2,3\n"
        ",B,3,4,4,0\n",
        "2020-01-22",
    ),
    "years across, under a title": (
        '"Updated","2024-06-28"\n\nCountry Name,2019 [YR2019],2020 [YR2020]\nA,3,5\nB,4,\n',
        "2019",
    ),
    "months across, years down": (
        "District,Year,Nov,Dec,Total\nA,2024,3,5,8\nB,2024,4,0,4\nTotal,2024,7,5,12\n",
        "2024-11-01",
    ),
    "months across, no year": ("District,Dec,Jan\nA,3,5\nB,4,0\n", "1"),
    "steps across": ("site,1,2\nA,3,5\nB,4,0\n", "1"),
    "labelled steps across": ("id,store_id,d_1,d_2\nx1,A,3,5\nx2,B,4,0\n", "1"),
    "words before the dates": (
        "organisationunitid,organisationunitname,BCG May 2025,BCG June 2025\nu1,A,3,5\nu2,B,4,\n",
        "2025-05-01",
    ),
    "DHIS2 analytics": (
        "Data,Period,Organisation unit,Value\nBCG,202501,A,3.0\nBCG,202501,B,4\nBCG,202502,A,5\n",
        "2025-01-01",
    ),
    "a day of publication": (
        "LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE\n15/03/24,A,2020M01,3\n15/03/24,B,2020M01,4\n"
        "15/03/24,A,2020M02,5\n",
        "2020-01-01",
    ),
    "year_week": ("country,year_week,n\nA,2020-53,3\nB,2020-53,4\nA,2021-01,5\n", "2020-12-28"),
    "epidemiological weeks": ("MMWR Year,MMWR Week,A,B\n2014,53,3,4\n2015,1,5,0\n", "2014-12-28"),
    "year and quarter": ("year,quarter,A,B\n2024,Q4,3,4\n2025,Q1,5,0\n", "2024-10-01"),
}


@pytest.mark.parametrize(("table", "first"), TABLES.values(), ids=TABLES)
def test_a_publishers_layout_needs_no_option(read, table, first):
    found = read(table, add_up="Province" in table)
    assert (found.instance.demand.tolist(), str(found.period[0])) == ([[3, 4], [5, 0]], first)


def test_a_pandas_table_may_have_its_dates_across(read):
    table = pd.DataFrame([[3, 5], [4, 0]], ["A", "B"], pd.date_range("2024-01-01", periods=2))
    assert read(table).instance.demand.tolist() == [[3, 4], [5, 0]]


def test_a_title_with_dates_is_not_a_header(read):
    table = read("Period:,2024-01-01,2024-03-31\nwhen,A,B\n1,3,4\n")
    assert table.instance.demand.tolist() == [[3, 4]]


def test_a_coded_month_can_bound_the_period(read):
    table = read("period,A\n202501,1\n202502,2\n202503,3\n", start=202502, end="2025-02")
    assert table.instance.demand[:, 0].tolist() == [2]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("site,2024-02-28,2024-02-30\nA,1,2\n", "column '2024-02-30': '2024-02-30' is not a date"),
        ("site,2024-01-01,Jan 2nd?,2024-01-03\nA,1,2,3\n", "stands among the dates"),
        ("site,2024-01-01,2024-01-01\nA,1,2\n", "repeats a time"),
        ("site,2024-01-01,2024-01-02\nA,1,x y\n", "row 2, column '2024-01-02'"),
        ("site,year,Dec,Jan\nA,2024,1,2\n", "the months run past December"),
        ("year,month,A\n2024,12,1\n2024,11,1\n2024,13,1\n", "'2024 + 13' is not a date"),
        ("year,month,week,A\n2024,1,1,1\n2024,2,1,1\n", "could each be the time"),
    ],
)
def test_a_doubtful_layout_is_refused(refusal, table, expected):
    assert expected in refusal(table)


def test_sites_are_found_in_a_large_file_whose_first_rows_are_of_other_sites(read):
    rows = [f"2024-01-01,{name},1" for name in ["Z"] * 25_000 + ["A", "B"] * 2_000]
    table = read("when,who,kits\n" + "\n".join(rows), only_listed=True, add_up=True)
    assert table.instance.demand.tolist() == [[2_000, 2_000]]


def test_the_help_of_read_table_shows_each_option_and_refuses_others(read):
    for name in inspect.signature(read_table).parameters:
        assert f"\n    {name}: " in read_table.__doc__
    with pytest.raises(TypeError, match="cumulativ'"):
        read("step,A\n1,1\n", cumulativ=True)


def test_any_table_may_have_a_row_of_units(read):
    sites = "site,shipment_cost,capacity\n,EUR,doses\nA,2,5\n"
    table = read("step,A\n-,-\n1,3\n", sites, "site,forecast\n,doses\nA,4\n", forecast_supply=1)
    assert (table.instance.demand.tolist(), table.advice.demand.tolist()) == ([[3]], [4])


def test_a_row_of_rising_numbers_beside_a_sites_name_is_not_a_header(read):
    table = "who,first,second,when\nOld Town,1,2,2024-01-01\nMill,5,3,2024-01-01\n"
    assert read(table, None, demand_column="second").demand.tolist() == [[2, 3]]


@pytest.mark.parametrize("year", ["calendar", "week's"])
@pytest.mark.parametrize("first", ["2024-12-16", "2020-12-18"])
def test_a_week_that_spans_new_year_keeps_its_place_beside_a_month(year, first):
    days = pd.Series(pd.date_range(first, periods=5, freq="7D"))
    iso = days.dt.isocalendar()
    years = days.dt.year if year == "calendar" else iso.year
    table = pd.DataFrame({"year": years, "month": days.dt.month, "week": iso.week})
    look = read_table(table.assign(A=[3, 1, 4, 1, 5]))
    assert look.demand[:, 0].tolist() == [3, 1, 4, 1, 5]


def test_weeks_that_contradict_their_months_are_refused():
    table = pd.DataFrame({"year": 2024, "month": [11, 11, 12], "week": [7, 8, 9], "A": [3, 1, 4]})
    with pytest.raises(InputError, match="week 7 of 2024 is not in month 11"):
        read_table(table)
    look = read_table(table.assign(site="X").rename(columns={"A": "demand"}), time_column="week")
    assert look.demand[:, 0].tolist() == [3, 1, 4]
