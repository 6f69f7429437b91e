"""Decimal marks, thousands separators, and numbers that demand cannot be."""

import pandas as pd
import pytest

ONE_STEP = "step,A\n1,1\n"


def demand(*cells, delimiter=";"):
    rows = [f'{step};A;"{cell}"' for step, cell in enumerate(cells, 1)]
    return "\n".join(["step;site;demand", *rows]).replace(";", delimiter)


def sites(*costs, capacity=5, delimiter=";"):
    rows = [f'{name};"{cost}";"{capacity}"' for name, cost in zip("AB", costs, strict=True)]
    return "\n".join(["site;shipment_cost;capacity", *rows]).replace(";", delimiter)


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["1,234"], ",", [1234]),
        (["1,234"], ";", [1234]),
        (["1.234", "2.000"], ";", [1234, 2000]),
        (["2.000", "7"], ";", [2000, 7]),
        (["2.000", "0.000"], ";", [2, 0]),
        (["2.000", "7.000"], ",", [2, 7]),
        (["2,000", "7,000"], ",", [2000, 7000]),
        (["1.234,00", "12,0"], ";", [1234, 12]),
        (
            ["1'234", "1 234 567", "1,23,456", "1.2E+03", "+4"],
            ";",
            [1234, 1234567, 123456, 1200, 4],
        ),
        (["9007199254740993.0"], ",", [9007199254740993]),
    ],
)
def test_demand_is_read_as_whole_numbers(read, cells, delimiter, expected):
    assert read(demand(*cells, delimiter=delimiter)).instance.demand[:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("cells", "delimiter", "problem"),
    [
        (["1", "-3"], ",", "is negative"),
        (["1", "2.5"], ",", "is not a whole number"),
        (["1", "2,5"], ";", "is not a whole number"),
        (["1", "0.125"], ";", "is not a whole number"),
        (["2,0", "1,234"], ";", "is not a whole number"),
        (["1", "1.234"], ",", "could be 1.234 or 1234; use `decimal='point'"),
        (["0", "2.000"], ";", "could be 2.000 or 2000; use `decimal='point'"),
        (["2.0", "3,0"], ";", "and '2.0' use different decimal marks"),
        (["1", "1e30"], ",", "is above the limit"),
        (["1", "9223372036854775808"], ",", "is above the limit"),
        *[
            (["1", text], ",", "is not a number")
            for text in ["n/a", "NaN", "inf", "<5", "12 kg", "1,2,3", "1_000", "10²", "(4)", "$5"]
        ],
    ],
)
def test_other_demand_is_refused_with_its_place(refusal, cells, delimiter, problem):
    message = refusal(demand(*cells, delimiter=delimiter))
    assert f"demand.csv, row 3, column 'demand': {cells[1]!r} {problem}" in message


@pytest.mark.parametrize("value", [1.234, -1, float("inf"), True])
def test_a_pandas_value_is_never_reinterpreted(refusal, value):
    table = pd.DataFrame({"step": [1, 2], "A": pd.Series([1, value], dtype=object)})
    assert "the demand table (rows from 0), row 1, column 'A'" in refusal(table)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (sites("1,234", "2,5"), [1.234, 2.5]),
        (sites("1,234", "2.5"), [1234, 2.5]),
        (sites("1,234", "7", capacity="1,170"), [1234, 7]),
        (sites("1,234", "7", capacity="40,0"), [1.234, 7]),
        (sites("1.234", "7", delimiter=","), [1.234, 7]),
        (sites("１２．５", "７"), [12.5, 7]),
        (sites("1.234,50 €", "7 €"), [1234.5, 7]),
    ],
)
def test_the_rest_of_the_table_settles_a_cost(read, table, expected):
    assert read(ONE_STEP, table).instance.shipment_cost.tolist() == expected


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_cost_with_nothing_to_settle_it_needs_the_option(read, refusal, delimiter):
    table = sites("7", "1,234", delimiter=delimiter)
    message = refusal(ONE_STEP, table)
    assert "sites.csv, row 3, column 'shipment_cost': '1,234' could be 1234 or 1.234" in message
    assert "decimal='point'" in message
    for decimal, cost in [("point", 1234), ("comma", 1.234), (",", 1.234)]:
        assert read(ONE_STEP, table, decimal=decimal).instance.shipment_cost[1] == cost


def test_an_option_that_the_column_contradicts_is_refused(refusal):
    assert "contradicts `decimal='comma'" in refusal(
        ONE_STEP, sites("1,234", "2.5"), decimal="comma"
    )


def test_costs_in_two_currencies_are_refused(refusal):
    assert "different currencies" in refusal(ONE_STEP, sites("$5", "€5"))
