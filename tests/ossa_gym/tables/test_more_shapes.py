"""Small invented tables of the kinds that were once misread in silence, or refused."""

import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

from ossa_gym import InputError, read_table

FOLDER = Path(__file__).parents[2] / "cases" / "more-tables"
CASES = {case["file"]: case for case in json.loads((FOLDER / "expected.json").read_text())}
RESPELLED = {"Lakevíew": "Lakeview", "Old - Town": "Old Town"}
SETTLED_BY = {
    "respelled-site.csv": {"rename": RESPELLED},
    "unreported-months.csv": {"absent": "zero"},
    "activity-log.csv": {"add_up": True},
}


def outcome(table, *sites, **options):
    """The demand and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = read_table(FOLDER / table if isinstance(table, str) else table, *sites, **options)
    return getattr(found, "instance", found).demand.tolist(), [str(w.message) for w in caught]


def refused(table, *sites, **options):
    with pytest.raises(InputError) as caught:
        outcome(table, *sites, **options)
    return str(caught.value)


@pytest.mark.parametrize("name", sorted(CASES.keys() - {"site-blocks.xlsx", "pasted-twice.csv"}))
def test_a_case_gives_its_demand_and_no_warning_with_its_options(name):
    case = CASES[name]
    options = case["options"] | SETTLED_BY.get(name, {})
    assert outcome(name, **options) == (case["demand"], [])
    if "sites" not in case:
        assert outcome(name, FOLDER / "sites.csv", **options) == (case["demand"], [])


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("product-codes-across.csv", {}, ["column 'Product'", "`where=", "`add_up=True`"]),
        ("own-items-across.csv", {}, ["column 'item'", "`where=", "`add_up=True`"]),
        ("activity-log.csv", {}, ["`add_up=True`"]),
        ("short-rows.csv", {"demand_column": "used"}, ["row 23 has 4 cells of 6"]),
        ("pasted-twice.csv", {}, ["row 12 repeats row 11 in every cell", "left out"]),
        ("unreported-months.csv", {}, ["18 of 30", "`absent='zero'`"]),
        ("respelled-site.csv", {"rename": RESPELLED}, ["`cumulative=True`"]),
        ("total-collapses.csv", {}, ["`cumulative=True`"]),
        (
            "respelled-site.csv",
            {"cumulative": True, "absent": "zero"},
            ["'Lakeview' ends where 'Lakevíew' begins", "'Old - Town': 'Old Town'"],
        ),
    ],
)
def test_a_case_gives_one_warning_without_them(name, options, expected):
    (warning,) = outcome(name, **options)[1]
    assert [words for words in expected if words not in warning] == []


def test_a_row_that_was_pasted_twice_counts_once_unless_rows_are_meant_to_add_up():
    demand = CASES["pasted-twice.csv"]["demand"]
    assert outcome("pasted-twice.csv")[0] == demand
    assert outcome("pasted-twice.csv", add_up=True) == ([*demand[:3], [22, 3, 5], *demand[4:]], [])


def test_the_equal_rows_of_a_log_add_up():
    log = pd.DataFrame({"day": [1, 1, 1, 2, 2], "site": "A", "quantity": 1})
    demand, (warning,) = outcome(log)
    assert (demand, "added to its first row" in warning) == ([[3], [2]], True)


def test_rows_that_differ_in_their_time_of_day_are_not_exact_repeats():
    hours = pd.date_range("2025-01-01", periods=8, freq="12h")
    table = pd.DataFrame({"time": hours, "site": "A", "demand": [1, 1, 2, 2, 3, 3, 4, 4]})
    demand, (warning,) = outcome(table)
    assert (demand, "every cell" in warning) == ([[2], [4], [6], [8]], False)
    assert outcome(table, step_length="day") == (demand, [])


def test_a_correction_that_wipes_out_a_total_is_never_carried_in_silence():
    wiped, dropped = outcome("total-collapses.csv", cumulative=True, negative="carry")[1]
    assert "row 26, column 'demand': the running total falls from '81' to '1'" in wiped
    assert "164 units could not be taken off" in dropped


@pytest.mark.parametrize(("returned", "count"), [(-10, 0), (-11, 1)])
def test_dropping_more_than_a_hundredth_of_the_units_warns(returned, count):
    table = pd.DataFrame({"step": [1, 2, 3], "A": [600, returned, 400]})
    assert len(outcome(table, negative="zero")[1]) == count
    assert outcome(table, negative="carry")[1] == []


@pytest.mark.parametrize(("gaps", "count"), [(1, 0), (2, 1)])
def test_filling_in_more_than_a_tenth_of_the_cells_warns(gaps, count):
    table = pd.DataFrame({"step": range(10), "A": [4, 1] * 5}).drop([3, 6][:gaps])
    assert len(outcome(table)[1]) == count


@pytest.mark.parametrize("name", ["numbered-sites.csv", "numbered-sites-with-sum.csv"])
def test_numbered_sites_do_not_make_a_table_wide(name):
    for options in ({}, {"add_up": True}):
        message = refused(name, **options)
        assert "`site_column='parish_id'`" in message
        assert "`demand_column=`" in message
    assert outcome(name, demand_column="kits") == (CASES[name]["demand"], [])


def test_a_log_of_numbered_sites_is_not_wide_but_sites_with_two_rows_a_day_are():
    days = pd.DataFrame({"day": [1, 2, 3, 4, 5, 6] * 4})
    log = days.assign(who=[7] * 12 + [9] * 12, kits=[n * n % 23 for n in range(24)])
    assert "`site_column='who'`" in refused(log)
    wide = days[:12].assign(A=[3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8], B=[0, 7, 2] * 2 + [9] * 6)
    assert outcome(wide, add_up=True)[0][:2] == [[5, 9], [7, 16]]


def test_only_a_safe_column_is_proposed():
    assert "with `demand_column='volume'`;" in refused("order-number-first.csv")
    assert "`site_column='zona'`;" in refused("percent-as-site.csv")
    orders = pd.read_csv(FOLDER / "order-number-first.csv")
    message = refused(orders.rename(columns={"n.orden": "folio"}).assign(stock=7))
    assert "'folio', 'volume', 'stock' could each be the demand" in message
    assert "Everything can be read" not in message


@pytest.mark.parametrize("header", ["n.orden", "folio"])
def test_an_order_number_is_not_demand_in_silence_for_want_of_another_column(header):
    orders = pd.read_csv(FOLDER / "order-number-first.csv").drop(columns="volume")
    (warning,) = outcome(orders.rename(columns={"n.orden": header}))[1]
    assert "looks like ids" in warning


def test_a_respelling_is_joined_in_every_table():
    names = ["Hillside", "Lakeview", "Old Town", "Lakevíew"]
    sites = pd.DataFrame({"site": names, "shipment_cost": 1, "capacity": 1})
    wide = pd.read_csv(FOLDER / "respelled-site.csv").pivot_table("demand", "date", "site")
    expected = CASES["respelled-site.csv"]["demand"]
    assert outcome(wide, sites, cumulative=True, rename=RESPELLED) == (expected, [])
    message = refused("respelled-site.csv", FOLDER / "sites.csv", cumulative=True)
    assert "Everything can be read with `rename=" in message


def test_two_sites_that_follow_each_other_can_be_kept_apart():
    table = pd.DataFrame({"step": range(6), "site": ["Mill"] * 3 + ["Millers"] * 3, "demand": 2})
    assert "'Mill' ends where 'Millers' begins" in outcome(table, absent="zero")[1][0]
    assert outcome(table, absent="zero", rename={"Mill": "Mill"})[1] == []


@pytest.mark.parametrize(
    ("rename", "expected"),
    [
        ({"Hilside": "X"}, "(is it 'Hillside'?)"),
        ({"Hillside": "Lakeview", "Lakeview": "X"}, "renames 'Lakeview' again"),
        ("A=B", "give old names with their new ones"),
    ],
)
def test_a_faulty_rename_is_refused(rename, expected):
    assert expected in refused("zipped.zip", rename=rename)


BLOCKS = "Hillside\ndate,kits\n2025-01-01,3\n2025-01-02,4\n\nLakeview\ndate,kits\n2025-01-01,5\n"
TWO_HEADERS = [
    "date,A,,B,\n,kits,visits,kits,visits\n2025-01-01,1,2,3,4\n",
    "date,A,A,B,B\n,kits,visits,kits,visits\n2025-01-01,1,2,3,4\n",
    ",kits,,visits,\ndate,A,B,A,B\n2025-01-01,1,2,3,4\n",
    ",2025-01,,2025-02,\nsite,kits,visits,kits,visits\nA,1,2,3,4\nB,5,6,7,8\n",
]


def test_sites_above_blocks_are_named_as_a_shape(refusal):
    for message in (refused("site-blocks.xlsx"), refusal(BLOCKS, None)):
        assert "sites as headings above blocks of rows ('Hillside', 'Lakeview')" in message
        assert "Write the site's name in a column" in message
    assert "headings" not in refusal("A title\nstep,site,demand\n1,A,x y\n2,A,1\n")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("table", TWO_HEADERS)
@pytest.mark.parametrize("listed", [True, False])
def test_two_header_rows_are_named_as_a_shape(refusal, table, listed):
    assert "two header rows" in (refusal(table) if listed else refusal(table, None))
