"""Reports are read as people save them, and what cannot be read safely is refused."""

import re

import numpy as np
import pandas as pd
import pytest

from agents.planning.planner import plan
from ossa_gym.errors import InputError
from ossa_gym.tables.messages import TableWarning
from tests.agents.planning.reporting import by_site, changed, quietly, steady

# Six months of stock are 60 for Hill, which has 20, and 180 for Lake, which has 30.
SHIPS = {"Hill": 40, "Lake": 150}


def ships(reports, hub_stock=1000, **options):
    return by_site(reports, hub_stock, **options).ship.to_dict()


def two_products():
    return pd.concat([steady().assign(product="Zinc"), steady().assign(product="ORS")])


@pytest.mark.parametrize(
    "headers",
    [
        ("period", "site_code", "stock_distributed", "stock_end", "stock_stockout_days"),
        ("period", "facilityName", "totalConsumedQuantity", "stockOnHand", "totalStockoutDays"),
        ("Month", "Health facility", "Dispensed", "Closing balance", "Days out of stock"),
        ("Date", "Clinic", "Quantity consumed (packs)", "Stock on hand", "Stock-out days"),
        ("period", "facilitycode", "TOTALCONSUMEDQUANTITY", "stockonhand", "totalstockoutdays"),
    ],
)
def test_the_usual_headers_need_no_option(headers):
    reports = changed(steady(), "Hill", 6, used=5, stockout_days=15).set_axis(headers, axis=1)
    distractions = ["stock_initial", "Stock (opening)", "average_monthly_consumption", "district"]
    assert ships(reports.assign(**dict.fromkeys(distractions, 999))) == SHIPS


def test_an_unknown_header_is_named_with_an_option():
    reports = steady().rename(columns={"used": "verbruik"})
    with pytest.raises(InputError, match=r"no column for the units given out.*`used_column=`"):
        plan(reports, 1000)
    assert ships(reports, used_column="verbruik") == SHIPS


def test_two_columns_that_could_be_the_use_are_not_chosen_between():
    with pytest.raises(InputError, match="'used', 'consumed' could each be"):
        plan(steady().assign(consumed=1), 1000)


def test_a_spreadsheets_export_is_read_with_its_title_totals_and_thousands(tmp_path):
    (tmp_path / "reports.csv").write_bytes(
        "Rapport mensuel;;;;\r\n\r\nYear;Month;Site;Used;Stock\r\n2025;1;Bouaké;1.200;2.400\r\n"
        "2025;1;Man;300;0\r\n2025;1;Total;1.500;2.400\r\n".encode("cp1252")
    )
    assert ships(tmp_path / "reports.csv", 10_000) == {"Bouaké": 4800, "Man": 1800}


def test_a_code_names_the_site_where_two_sites_share_a_name():
    reports = steady().rename(columns={"site": "facility code"})
    assert ships(reports.assign(**{"facility name": "St Mary", "region": "North"})) == SHIPS


def test_numbered_sites_and_products_stay_numbers():
    reports = steady().replace({"Hill": 10, "Lake": 9}).assign(product=7)
    shipments = quietly(reports, {"7": 1000}).shipments
    assert shipments[["product", "site", "ship"]].values.tolist() == [[7, 9, 150], [7, 10, 40]]


def test_two_reports_for_one_period_are_refused_with_their_rows():
    reports = pd.concat([steady(), steady().iloc[[3]].assign(site="LAKE")], ignore_index=True)
    with pytest.raises(InputError, match=r"rows 3 and 12.*'Lake' in February 2025"):
        plan(reports, 1000)


def test_reports_dated_on_various_days_are_not_taken_for_daily_ones():
    reports = steady()
    reports["month"] += [f"-{day:02}" for day in range(1, 25, 2)]
    with pytest.raises(InputError, match="`step_length=`"):
        plan(reports, 1000)
    assert ships(reports, step_length="month") == SHIPS


def test_day_first_dates_are_asked_about_until_they_run_over_a_new_year():
    reports = steady(13)
    reports["month"] = pd.to_datetime(reports.month).dt.strftime("%d/%m/%Y")
    with pytest.raises(InputError, match="`date_order=`"):
        plan(reports[:-2], 1000)
    assert quietly(reports).summary.period[0] == "January 2026"


def test_a_mistyped_year_that_would_silence_every_site_gets_a_warning():
    reports = steady(A=(10, 0), B=(10, 0), C=(10, 0))
    reports.loc[len(reports) - 1, "month"] = "2026-06"
    gap, few, *_ = quietly(reports).warnings
    assert "no report between June 2025 and June 2026" in gap
    assert "June 2026 is taken as the latest period, but it has only 1 report" in few


def test_a_row_for_the_whole_country_gets_a_warning():
    reports = steady(A=(10, 5), B=(20, 5), C=(30, 5), Ruritania=(60, 15))
    with pytest.warns(TableWarning, match=re.escape("`leave_out=['Ruritania']`")):
        plan(reports, 1000, agent="fair-share")
    assert list(ships(reports, leave_out="Ruritania")) == ["A", "B", "C"]


def test_a_site_that_is_named_like_a_total_is_not_dropped_in_silence():
    result = quietly(steady(**{"All Saints": (1, 0), "Sum": (1, 0)}))
    assert result.shipments.site.tolist() == ["All Saints"]
    assert "'Sum' were left out as totals" in result.warnings[0]


def test_a_respelled_site_gets_a_warning_until_it_is_renamed():
    reports = steady()
    reports.loc[10, "site"] = "Hill."
    with pytest.warns(TableWarning, match="'Hill' ends where 'Hill.' begins"):
        plan(reports, 1000, agent="fair-share")
    assert ships(reports, rename={"Hill.": "Hill"}) == SHIPS


def test_a_mark_for_no_figure_is_a_missing_report_and_text_is_refused():
    result = quietly(changed(steady(), "Hill", 5, used="n/a"))
    assert result.shipments.expected_use.tolist() == [10, 30]
    assert "not as zero" in result.warnings[0]
    with pytest.raises(InputError, match="row 8, column 'used': 'ten' is not a number"):
        plan(changed(steady(), "Hill", 5, used="ten"), 1000)


@pytest.mark.parametrize(
    "hub_stock",
    [
        {"zinc": 1000, "ORS": 0, "Other": 5},
        pd.Series({"Zinc": 1000, "ORS": 0}),
        pd.DataFrame({"Item": ["ORS", "Zinc", "Total"], "Stock on hand": [0, 1000, 1000]}),
        pd.DataFrame({"code": ["ORS", "Zinc"], "hub_stock": [0, 1000]}),
        pd.DataFrame({"quantity": [0, 1000]}, index=["ORS", "Zinc"]),
    ],
)
def test_the_hubs_stock_is_a_mapping_or_a_table(hub_stock):
    assert quietly(two_products(), hub_stock).shipments.ship.tolist() == [0, 0, 40, 150]


@pytest.mark.parametrize(
    ("hub_stock", "message"),
    [
        (1000, "has 2 products"),
        ({"Zinc": 1, "ORZ": 1}, r"no stock for 'ORS' \(is it 'ORZ'\?\)"),
        (pd.DataFrame({"product": ["ORS", "Zinc"], "stock": [1, None]}), "no stock for 'Zinc'"),
        (pd.DataFrame({"product": ["ORS", "Zinc", "ors"], "stock": 1}), "'ORS' twice"),
        ({"Zinc": 1, "ORS": -1}, "stock of 'ORS' is -1"),
        ({"Zinc": 1, "ORS": np.nan}, "stock of 'ORS' is nan"),
    ],
)
def test_a_product_without_a_clear_stock_is_refused(hub_stock, message):
    with pytest.raises(InputError, match=message):
        plan(two_products(), hub_stock)


def test_a_product_whose_reports_end_early_gets_a_warning():
    reports = two_products().query("product == 'Zinc' or month < '2025-06'")
    with pytest.warns(TableWarning, match="no site has reported 'ORS' for June 2025"):
        plan(reports, {"Zinc": 1, "ORS": 1}, agent="fair-share")


def test_the_sites_table_must_list_every_site_and_all_of_its_sites_are_listed():
    sites = pd.DataFrame({"site": ["Hill", "Moor"], "shipment_cost": 1, "capacity": 25})
    with pytest.raises(InputError, match="'Lake' is not a site in the sites table"):
        plan(steady(), 1000, sites=sites)
    rows = by_site(steady(), sites=sites, only_listed=True)
    assert rows.ship.to_dict() == {"Hill": 50, "Moor": 0}
    assert "no report" in rows.note["Moor"]


def test_the_users_table_is_left_as_it_was():
    reports = steady()
    quietly(reports)
    pd.testing.assert_frame_equal(reports, steady())


@pytest.mark.parametrize(
    ("first", "every", "replayed"),
    [
        ("2024-01-01", "MS", "March 2024 to August 2024"),
        ("2024-01-01", "QS", "Q3 2024 to Q4 2025"),
        ("2024-02-01", "3MS", "the quarter of 2024-08-01 to the quarter of 2025-11-01"),
        ("2024-01-01", "7D", "the week of 2024-01-15 to the week of 2024-02-19"),
    ],
)
def test_a_replay_names_its_first_and_last_period(first, every, replayed):
    reports = steady(8).assign(month=pd.date_range(first, periods=8, freq=every).repeat(2))
    (product,) = quietly(reports, backtest=True).products
    assert product.backtest.extent == f"{replayed}, 2 of 2 sites"
