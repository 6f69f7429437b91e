"""Lead times in the sites table, and the restock table."""

import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("error")

DAYS = "date,A,B\n" + "".join(f"2024-03-{day},4,2\n" for day in range(11, 15))
SITES = "site,shipment_cost,capacity,lead_time,initial_stock\nA,10,5,2,\nB,20,5,,1\n"


def test_lead_times_set_the_default_stock_to_the_cover(read):
    instance = read(DAYS, SITES).instance
    assert (instance.lead_time.tolist(), instance.initial_stock.tolist()) == ([2, 0], [12, 1])


def test_lead_times_of_zero_are_no_field_condition(read):
    assert read(DAYS, SITES.replace(",2,", ",0,")).instance.lead_time is None


@pytest.mark.parametrize(
    ("cell", "problem"), [("-1", "is negative"), ("1.5", "not a whole"), ("1e9", "above the limit")]
)
def test_a_bad_lead_time_is_refused_with_its_place(refusal, cell, problem):
    message = refusal(DAYS, SITES.replace(",2,", f",{cell},"))
    assert "row 2, column 'lead_time'" in message
    assert problem in message


def test_lead_times_in_days_do_not_pass_for_weeks(read):
    sites = SITES.replace("lead_time", "Lead time (days)")
    assert read(DAYS, sites).instance.lead_time.tolist() == [2, 0]
    with pytest.warns(UserWarning, match="counts days, but a step is 1 week.*left unread"):
        assert read(DAYS, sites, step_length="week").instance.lead_time is None


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Lead time", "2-3 days"), ("lead_time", "soon"), ("Lead time", "1.5"), ("lead_tme", "2")],
)
def test_lead_times_that_release_0_1_let_pass_are_left_unread_with_a_warning(read, header, cell):
    sites = SITES.replace("lead_time", header).replace(",2,", f",{cell},")
    with pytest.warns(UserWarning, match=f"{header!r}.*left unread"):
        instance = read(DAYS, sites).instance
    assert (instance.lead_time, instance.initial_stock.tolist()) == (None, [4, 1])


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("date,quantity\n2024-03-13,1200\n2024-03-11,30\n", {}),
        ("time,restock\n2024-03-11,10\n2024-03-11 15:00,20\n2024-03-13,1200\n", {}),
        ("Arrivals\n\nQuando;Dosi\n11/03/2024;30\n13/03/2024;1.200\nTotal;1.230\n", {}),
        ("year,month,day,received\n#date,#date,#date,#item\n2024,3,11,30\n2024,3,13,1200\n", {}),
        ("hub,2024-03-11,2024-03-12,2024-03-13\nCentral,30,,1200\n", {}),
        ("Delivery no.,Delivery date,Supplier,Qty\n1,2024-03-11,X,30\n2,2024-03-13,Y,1200\n", {}),
        (
            "date,site,n\n2024-03-11,A,20\n2024-03-11,B,10\n2024-03-11,Total,30\n2024-03-13,A,1200\n",
            {},
        ),
        ("date,a,b\n2024-03-11,1,30\n2024-03-13,2,1200\n", {"restock_column": "b"}),
        ("date,n\n2024-03-11,30\n2024-03-12,-5\n2024-03-13,1200\n", {"negative": "zero"}),
        (pd.DataFrame({"n": [30, 1200]}, pd.to_datetime(["2024-03-11", "2024-03-13"])), {}),
    ],
)
def test_deliveries_are_read_as_tolerantly_as_demand(read, table, options):
    found = read(DAYS, restock=table, **options)
    assert (found.instance.supply, found.instance.restock.tolist()) == (0, [30, 0, 1200, 0])
    assert "`supply=1230` plays them as they are" in found.description


def test_a_delivery_counts_in_the_step_that_holds_its_day(read):
    weeks = "date,A\n2024-03-04,1\n2024-03-11,1\n2024-03-18,1\n"
    table = read(weeks, restock="date,n\n2024-03-10,5\n2024-03-18,2\n2024-03-24,1\n")
    assert table.instance.restock.tolist() == [5, 0, 3]


def test_the_demand_settles_the_order_of_dates_and_the_product(read):
    demand = "date,product,A\n02/01/2024,kit,1\n03/01/2024,kit,1\n13/01/2024,kit,1\n"
    restock = "date,product,n\n03/01/2024,kit,5\n03/01/2024,glove,70\n"
    assert read(demand, restock=restock, where={"product": "kit"}).instance.restock[1] == 5


def test_a_delivery_outside_the_period_is_reported(read):
    with pytest.warns(UserWarning, match="left out 1 row with") as warned:
        table = read(DAYS, restock="date,n\n2024-03-10,7\n2024-03-12,5\n2024-04-01,9\n")
    assert table.instance.restock.tolist() == [0, 5, 0, 0]
    assert len(warned) == 2
    for fact in ("7 units delivered before", "9 units delivered after"):
        assert fact in table.description


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("date,n\n2024-03-11,-5\n", "restock.csv, row 2, column 'n': '-5' is negative"),
        ("date,n\n2024-03-11,2.5\n", "'2.5' is not a whole number"),
        ("date,n\n2024-03-11,1e30\n", "above the limit"),
        ("date,n\n2024-03-11,lots\n", "'lots' is not a number"),
        ("date,n\n2025-03-11,5\n", "has no delivery in the demand's period"),
        ("step,n\n1,5\n", "has step numbers, but"),
        ("date,a,b\n2024-03-11,1,30\n", "`restock_column="),
        ("sent,landed,n\n2024-03-11,2024-03-12,1\n", "give it one column of times"),
    ],
)
def test_a_faulty_restock_table_is_refused(refusal, table, expected):
    assert expected in refusal(DAYS, restock=table)
