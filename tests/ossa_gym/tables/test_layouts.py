"""Headers, totals, ragged rows, the sites table, the forecast and the description."""

import io
from pathlib import Path

import pandas as pd
import pytest

from ossa_gym.scenarios.own_table import read_table

ROWS = "1,A,3\n1,B,4\n2,A,5\n"
LONG = "step,site,demand\n" + ROWS
DEMAND = [[3, 4], [5, 0]]
SITES = "site,shipment_cost,capacity\nA,10,5\nB,20,5\n"
BOUNDED = "site,shipment_cost,capacity,demand_bound,initial_stock\nA,10,5,6,2\nB,20,5,,\n"


@pytest.mark.parametrize(
    "header",
    [
        "Date,Location,Quantity",
        " DAY , STORE , UNITS ",
        "time,region,count",
        "period,clinic,sales",
        "Week No.,Store Name,Units Sold",
        "time_step,siteID,Demand (boxes)",
        "WEEKNUMBER,sitename,total",
    ],
)
def test_usual_headers_are_recognised(read, header):
    assert read(f"{header}\n{ROWS}").instance.demand.tolist() == DEMAND


def test_options_name_unusual_headers(read, refusal):
    table = "A title\nWhen,Who,How many\n" + ROWS
    options = {"time_column": "when", "site_column": "Who", "demand_column": "how_many"}
    assert read(table, **options).instance.demand.tolist() == DEMAND
    assert "`time_column='When'`" in refusal(table)
    assert "one of 'When', 'Who', 'How many'" in refusal(table, **{**options, "site_column": "x"})


@pytest.mark.parametrize(
    "table",
    [
        "week,date,time,site,demand\n1,2024-01-01,08:00,A,3\n1,2024-01-01,09:00,B,4\n"
        "1,2024-01-02,08:00,A,5\n",
        "step,region,store,demand\n1,N,A,3\n1,N,B,4\n2,N,A,5\n",
        "step,site,quantity,units,unit price\n1,A,3,kg,9\n1,B,4,kg,9\n2,A,5,kg,9\n",
        "step,site,demand,total\n1,A,3,3\n1,B,4,7\n2,A,5,12\n",
        "step,site,demand,note\n1,A,1,late\n1,B,4,\n2,A,5,\n1,a,2,\n",
        ",step,A,B,notes\n0,1,3,4,\n1,2,5,,closed\n",
        "when,B,A\n1,4,3\n2,,5\n",
        ",A,B\n1,3,4\n2,5,0\n",
        "Sum of demand,Column Labels,,\nRow Labels,A,B,Grand Total\n1,3,4,7\n2,5,,5\n"
        "Grand Total,8,4,12\n",
    ],
)
def test_the_cells_settle_which_column_is_which(read, table):
    assert read(table, add_up=True).instance.demand.tolist() == DEMAND


def test_sites_may_be_named_like_headers_or_numbers(read):
    for first, second in [("Store", "Sales"), ("1", "2"), ("007", "7")]:
        sites = SITES.replace("A", first).replace("B", second)
        assert (
            read(f"step,{second},{first}\n1,4,3\n2,,5\n", sites).instance.demand.tolist() == DEMAND
        )


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Sum", "Grand total", "All", "All sites"])
def test_totals_are_never_counted(read, label):
    for table in (
        f"{LONG}1,{label},7\n2,{label},5\n",
        f"{LONG}{label},A,8\n{label},,12\n",
        f"{LONG},{label},12\n",
        f"step,A,B,{label}\n1,3,4,7\n2,5,0,5\n{label},8,4,12\n",
    ):
        for sites in (SITES, f"{SITES}{label},30,10\n"):
            found = read(table, sites).instance
            assert (found.site_names, found.demand.tolist()) == (("A", "B"), DEMAND)


def test_subtotals_are_left_out_and_reported(read):
    table = read(f"{LONG}2,A Total,8\nWeek 1 total,,12\n")
    assert table.instance.demand.tolist() == DEMAND
    assert "left out 2 rows of totals (from row 5)" in table.description


@pytest.mark.parametrize("form", [str, lambda text: pd.read_csv(io.StringIO(text))])
@pytest.mark.filterwarnings("ignore:.*added up across")
def test_a_total_labelled_in_another_column_is_not_added_to_its_parts(read, refusal, form):
    table = "step,site,age,item,id,demand\n1,A,All,rice,1,1\n1,A,All,oil,2,2\n1,B,All,Total,3,4\n"
    assert read(form(table)).instance.demand.tolist() == [[3, 4]]
    assert "column 'item': 'Total' looks like" in refusal(form(table + "1,A,All,Total,4,3\n"))


@pytest.mark.parametrize("name", ["All Saints", "Total Care", "Summit"])
def test_a_site_whose_name_only_resembles_a_total_is_a_site(read, refusal, name):
    table = LONG.replace("B", name)
    assert read(table, SITES.replace("B", name)).instance.demand.tolist() == DEMAND
    assert f"{name!r} is not a site" in refusal(table)


@pytest.mark.parametrize("table", [LONG, "step,A,B\n1,3,4\n"])
def test_a_real_site_named_all_is_not_dropped_in_silence(refusal, table):
    assert "rename it" in refusal(table.replace("B", "ALL"), SITES.replace("B", "ALL"))


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Title\n\n" + LONG + "\n2,C,1\n", "demand.csv, row 8, column 'site': 'C' is not a site"),
        (LONG + "2,,1\n", "row 5, column 'site': the blank cell needs a site's name"),
        (LONG + ",,12\n", "row 5, column 'step': the blank cell needs"),
        ("step,A,C\n1,3,4\n", "row 2, column 'C': the column holds numbers; 'C' is not a site"),
        ("step,A,B,\n1,3,4,7\n", "row 2, column 4 (no header): the column holds numbers"),
        ("step,A,a\n1,3,4\n", "columns 2 and 3: 'a' repeats a site"),
        ("step,site,units,sales\n1,A,3,30\n", "demand_column="),
        ("order date,report date,A\n2024-01-01,2024-01-03,1\n", "time_column="),
        ("step,site,kits,total\n1,A,3,30\n", "demand_column="),
        ("step,region,store,demand\n1,A,B,3\n", "site_column="),
        (LONG + "2,B,1,234\n", "row 5: the row has 4 cells but the header has 3"),
        ("step,site,demand,note\n1,A,3,\n2,B,1,234,\n", "row 3: the row has 5 cells"),
        ("step,site,demand,\n1,A,3,\n2,B,1,234\n", "row 3, column 4 (no header): this may be"),
        ("step,A,B\n1,3,4\n2,5\n", "row 3, column 'B': the row ends before this column"),
        ('step,site,demand,note\n1,A,3,"\n1,B,4,"\n', "line 2: a quotation mark"),
        ("1,A,3\n" + LONG, "row 1: this looks like data"),
        ("2024-01-01,A,3\n2024-01-02,A,3\n", "has no header above row 1"),
        ("step,site,demand\n", "has no rows of data"),
        ("step,site,demand\n1,A,\n", "only blanks"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0", "save it as plain xlsx or CSV"),
        (b"PK\x03\x04 cut short", "cannot be read as an xlsx workbook"),
        (b"PAR1 cut short", "cannot be read as Parquet"),
        (bytes(200), "is not a text file"),
        (b"step,A\n1,3\n2,\x81\n", "line 3: this is not windows-1252"),
        (Path("no such file.csv"), "does not exist"),
        ([[1, 2]], "give a path or a DataFrame"),
    ],
)
def test_a_faulty_demand_table_is_refused(refusal, table, expected):
    assert expected in refusal(table)


@pytest.mark.parametrize(
    ("sites", "expected"),
    [
        (SITES + " a ,1,1\n", "sites.csv, row 4, column 'site': 'a' repeats the site in row 2"),
        (SITES + "C,,1\n", "row 4, column 'shipment_cost': the blank cell needs"),
        (SITES + "C,-1,1\n", "row 4, column 'shipment_cost': '-1' is negative"),
        (SITES + "C,1,0\n", "row 4, column 'capacity': '0' is too small"),
        (SITES + "C,1,2.5\n", "row 4, column 'capacity': '2.5' is not a whole number"),
        (SITES + ",1,2\n", "row 4, column 'site': the blank cell needs"),
        (SITES.replace("capacity", "size"), "has no column 'capacity'"),
        (SITES.replace("site", "who"), "no column for the sites' names"),
        (BOUNDED.replace("demand_bound", "demand_bond"), "name it 'demand_bound'"),
    ],
)
def test_a_faulty_sites_table_is_refused(refusal, sites, expected):
    assert expected in refusal(LONG, sites)


def test_stated_bounds_stock_and_penalty_are_used_and_blanks_take_the_default(read):
    found = read(LONG, BOUNDED.replace("shipment_cost", "Shipment Cost ($)"), penalty=9).instance
    assert (found.demand_bound.tolist(), found.initial_stock.tolist()) == ([6, 4], [2, 4])
    assert (found.penalty, found.supply) == (9, 0)


def test_demand_above_a_stated_bound_is_refused_within_the_period(read, refusal):
    table = LONG + "2,A,2\n"
    message = refusal(table, BOUNDED, add_up=True)
    assert "demand.csv, row 4, column 'demand': demand of 7 (the sum of rows 4, 5)" in message
    assert "demand_bound of 6" in message
    assert "row 3, column 'A'" in refusal("step,B,A\n1,9,6\n2,9,7\n", BOUNDED)
    assert read(table, BOUNDED, end=1).instance.demand.tolist() == [[3, 4]]


def test_the_forecast_follows_the_sites_order(read):
    forecast = "Site;Forecast\nb;4,5\nA;1.200\nTotal;1.204,5\n"
    advice = read(LONG, forecast=forecast, forecast_supply=10).advice
    assert (advice.supply, advice.demand.tolist()) == (10, [1200, 4.5])
    assert read(LONG).advice is None


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"forecast": "site,demand\nA,1\n", "forecast_supply": 1}, "has no row for 'B'"),
        ({"forecast": "site,demand\nA,1\nA,1\n", "forecast_supply": 1}, "repeats the site"),
        ({"forecast": "site,demand\nC,1\n", "forecast_supply": 1}, "'C' is not a site"),
        ({"forecast": "site,demand\nA,1\nB,\n", "forecast_supply": 1}, "row 3, column 'demand'"),
        ({"forecast": "site,demand\nA,1\nB,1\n"}, "forecast_supply="),
        ({"forecast_supply": 1}, "give both or neither"),
        ({"penalty": -1}, "penalty is -1"),
        ({"date_order": "day"}, "choose one of: dmy, mdy, ymd"),
        ({"encoding": "hex"}, "encoding="),
        ({"sheet": "Sheet1"}, "is not a workbook"),
        ({"step_length": "week"}, "has step numbers"),
    ],
)
def test_a_faulty_option_is_refused(refusal, options, expected):
    assert expected in refusal(LONG, **options)


def test_the_description_says_what_was_understood(read):
    rows = "01/01/2024,A,3,x\n01/01/2024,A,1,x\n08/01/2024,A,,x\n22/01/2024,A,1200,x\n"
    table = read("Week,Clinic,Units,Nurse\n" + rows, add_up=True)
    assert table.name == "demand.csv"
    for fact in (
        "time in column 'Week', site in column 'Clinic', demand in column 'Units'",
        "dates are read day first",
        "columns not used: 'Nurse'",
        "no demand is given in this period for 'B', so it is zero",
        "Period: 2024-01-01 to 2024-01-28, 4 steps of 1 week",
        "the longest gap is 2024-01-08 to 2024-01-21",
        "Total demand: 1,204 units",
        "added up 1 repeat",
        "Filled with zero: 6 of 8 cells",
        "1 blank cell read as zero",
    ):
        assert fact in table.description


def test_the_example_has_a_period_to_train_on_and_a_later_one():
    folder = Path(__file__).parents[3] / "examples" / "clinics"
    tables = folder / "demand.csv", folder / "sites.csv"
    assert read_table(*tables, end="2025-04-30").shape == (120, 5)
    assert read_table(*tables, start="2025-05-01").shape == (61, 5)
