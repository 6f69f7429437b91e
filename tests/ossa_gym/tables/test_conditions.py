"""A user's tables under the conditions of a programme."""

import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("error")

MONTHS = "month,A,B\n2025-01,3,0\n2025-02,5,0\n2025-03,90,7\n2025-04,4,60\n"
STATED = "site,shipment_cost,capacity,demand_bound,initial_stock,lead_time\nA,1,1,{},1\nB,1,1,{},\n"


def test_the_first_steps_become_history_within_the_period(read):
    table = read(MONTHS, history=2, show_hub=True)
    found = table.instance
    assert (found.history.tolist(), found.demand.tolist()) == ([[3, 0], [5, 0]], [[90, 7], [4, 60]])
    assert (found.show_hub, found.hide_lost) == (True, False)
    assert [str(day) for day in table.period] == ["2025-01-01", "2025-04-30"]


@pytest.mark.parametrize(
    ("first", "second", "bounds", "stock"),
    [
        (",", ",", [5, 0], [10, 0]),
        ("8,", ",3", [8, 0], [16, 3]),
        (",180", "100,", [5, 100], [180, 100]),
    ],
)
def test_neither_the_bound_nor_the_first_stock_leaks_the_future(read, first, second, bounds, stock):
    found = read(MONTHS, STATED.format(first, second), history=2, hide_lost=True).instance
    assert (found.demand_bound.tolist(), found.initial_stock.tolist()) == (bounds, stock)


def test_hidden_demand_needs_a_history_or_a_bound_at_every_site(read, refusal):
    assert "would leak the future" in refusal(MONTHS, hide_lost=True)
    assert "would leak the future" in refusal(MONTHS, STATED.format("8,", ","), hide_lost=True)
    found = read(MONTHS, STATED.format("8,", "2,"), hide_lost=True).instance
    assert (found.demand_bound.tolist(), found.history) == ([8, 2], None)


@pytest.mark.parametrize(("history", "expected"), [(2, ["5", "0"]), (None, ["", ""])])
def test_the_template_does_not_leak_the_future(read, tmp_path, history, expected):
    read(MONTHS, None, history=history, hide_lost=True, write_sites=tmp_path / "new.csv")
    written = pd.read_csv(tmp_path / "new.csv", dtype=str, keep_default_na=False)
    assert written.largest_demand.tolist() == expected


def test_the_deliveries_of_the_history_are_left_out(read, refusal):
    table = read(MONTHS, history=2, restock="month,n\n2025-01,40\n2025-04,9\n")
    assert table.instance.restock.tolist() == [0, 9]
    assert "40 units that were delivered during the history" in table.description
    assert "`supply=9`" in table.description
    assert "falls in the history" in refusal(MONTHS, history=2, restock="month,n\n2025-01,40\n")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"history": 4}, "leaves none of the 4 steps"),
        ({"history": -1}, "history is -1"),
        ({"history": 1.5}, "history is 1.5"),
        ({"hide_lost": "yes"}, "use True or False"),
    ],
)
def test_a_faulty_condition_is_refused_with_or_without_sites(refusal, options, expected):
    assert expected in refusal(MONTHS, **options)
    assert expected in refusal(MONTHS, None, **options)
