"""Dates, step numbers, the length of a step and the period in use."""

from datetime import date, datetime

import pytest


def series(*times, header="date"):
    """A table whose demand at site A is 1, 2, 3 and so on."""
    return f"{header};A\n" + "".join(f"{time};{n}\n" for n, time in enumerate(times, 1))


def outcome(table):
    return (*map(str, table.period), table.instance.demand[:, 0].tolist())


@pytest.mark.parametrize(
    "times",
    [
        ("2024-03-11", "2024-03-13"),
        ("2024/3/11", "2024.03.13"),
        ("11/03/2024", "13/03/2024"),
        ("3/11/2024", "3/13/2024"),
        ("11.03.24", "13.03.24"),
        ("3/11/24 9:05 PM", "3/13/24 12:00 AM"),
        ("11 March 2024", "13-Mar-2024"),
        ("11-Mar-24", "13MAR24"),
        ("Monday, March 11th, 2024", "Mar. 13, 2024"),
        ("11. März 2024", "13 de marzo de 2024"),
        ("Mon Mar 11 10:00:00 UTC 2024", "Wed, 13 Mar 2024 10:00:00 +0100"),
        ("2024-03-11T23:30:00-08:00", "2024-03-13T00:10:00.123Z"),
        ("2024年3月11日", "2024年3月13日"),
        ("45362", "45364.75"),
        ("20240311", "20240313"),
    ],
)
def test_spellings_of_the_same_days_agree(read, times):
    assert outcome(read(series(*times))) == ("2024-03-11", "2024-03-13", [1, 0, 2])


def test_timestamps_of_one_day_add_up(read):
    table = read(series("2024-03-11 08:00", "2024-03-11 23:59:59", "2024-03-12 00:00"))
    assert outcome(table) == ("2024-03-11", "2024-03-12", [3, 3])


def test_dates_that_read_both_ways_need_the_option(read, refusal):
    table = series("01/01/2024", "01/02/2024", "01/03/2024")
    message = refusal(table)
    assert "row 3, column 'date': '01/02/2024' could be 2024-02-01 (dmy) or 2024-01-02" in message
    assert "date_order=" in message
    assert outcome(read(table, date_order="mdy")) == ("2024-01-01", "2024-01-03", [1, 2, 3])
    assert outcome(read(table, date_order="dmy")) == ("2024-01-01", "2024-03-31", [1, 2, 3])


def test_a_two_digit_year_that_may_come_first_needs_the_option(read, refusal):
    table = series("24/03/11", "24/03/12")
    assert "date_order=" in refusal(table)
    assert outcome(read(table, date_order="ymd")) == ("2024-03-11", "2024-03-12", [1, 2])


def test_dates_outside_the_period_still_settle_the_order(read):
    table = read(series("01/02/2024", "02/02/2024", "13/02/2024"), end="2024-02-02")
    assert outcome(table) == ("2024-02-01", "2024-02-02", [1, 2])


@pytest.mark.parametrize(
    ("header", "times", "expected"),
    [
        ("date", ("2024-01-01", "2024-01-08", "2024-01-22"), ("2024-01-01", "2024-01-28")),
        ("week ending", ("2024-01-07", "2024-01-14", "2024-01-28"), ("2024-01-01", "2024-01-28")),
        ("week", ("2023-W52", "2024-W01", "2024-W03"), ("2023-12-25", "2024-01-21")),
        ("week", ("202352", "202401", "202403"), ("2023-12-25", "2024-01-21")),
        ("date", ("2024-01-01", "2024-01-15", "2024-02-12"), ("2024-01-01", "2024-02-25")),
        ("date", ("2023-12-01", "2024-01-01", "2024-03-01"), ("2023-12-01", "2024-03-31")),
        ("date", ("2024-01-31", "2024-02-29", "2024-04-30"), ("2024-01-01", "2024-04-30")),
        ("date", ("2024-01-30", "2024-02-29", "2024-04-30"), ("2024-01-01", "2024-04-30")),
        ("month", ("2023-12", "2024-01", "2024-03"), ("2023-12-01", "2024-03-31")),
        ("month", ("Dec 2023", "January 2024", "03/2024"), ("2023-12-01", "2024-03-31")),
        ("period", ("202312", "202401", "202403"), ("2023-12-01", "2024-03-31")),
        ("date", ("2024-03-31", "2024-06-30", "2024-12-31"), ("2024-01-01", "2024-12-31")),
        ("quarter", ("2024-Q1", "Q2 2024", "2024Q4"), ("2024-01-01", "2024-12-31")),
        ("step", ("20240131", "20240201", "20240203"), ("2024-01-31", "2024-02-03")),
        ("step", ("0", "1.0", "3"), ("0", "3")),
        ("week", ("Week 1", "Week 2", "Week 4"), ("1", "4")),
        ("step", ("999", "1,000", "1,002"), ("999", "1002")),
        ("year", ("2019", "2020", "2022"), ("2019", "2022")),
        ("step", ("45362", "45363", "45365"), ("45362", "45365")),
    ],
)
def test_a_missing_step_is_one_zero_whatever_its_length(read, header, times, expected):
    assert outcome(read(series(*times, header=header))) == (*expected, [1, 2, 0, 3])


def test_excels_short_months_are_months_only_if_they_run_on(read, refusal):
    assert outcome(read(series("Dec-23", "Jan-24"))) == ("2023-12-01", "2024-01-31", [1, 2])
    assert "write the year in full" in refusal(series("Jan-23", "Jan-24"))


def test_a_weekly_series_with_a_moved_date_needs_the_option(read, refusal):
    table = series("2024-03-18", "2024-03-25", "2024-04-02", "2024-04-08")
    message = refusal(table)
    assert "row 4, column 'date': '2024-04-02'" in message
    assert "step_length=" in message
    assert outcome(read(table, step_length="week")) == ("2024-03-18", "2024-04-14", [1, 2, 3, 4])
    assert read(table, step_length="day").instance.steps == 22
    assert outcome(read(table, step_length="month")) == ("2024-03-01", "2024-04-30", [3, 7])


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (("13/01/2024", "01/14/2024"), "row 3, column 'date': '01/14/2024' and '13/01/2024' in"),
        (("2024-02-28", "2024-02-30"), "row 3, column 'date': '2024-02-30' is not a date"),
        (("20240228", "20240230"), "row 3, column 'date': '20240230' is not a date"),
        (("2024-02-28", ""), "row 3, column 'date': the blank cell needs a date"),
        (("2024-02-28", "7"), "row 3, column 'date': '7' is not a date"),
        (("2024-02-28", "February 2024"), "not the same kind of date"),
        (("1", "1.5"), "row 3, column 'date': '1.5' is not a date or a step number"),
        (("1", "-1"), "row 3, column 'date': '-1' is not a date or a step number"),
        (("240131", "240201"), "could be a step number or a coded date"),
        (("2024-01-01", "2024-01-29"), "step_length="),
    ],
)
def test_a_doubtful_time_is_refused(refusal, times, expected):
    assert expected in refusal(series(*times))


def test_a_mistyped_year_gives_a_warning_and_shows_its_gap(read):
    with pytest.warns(UserWarning, match="has no row or no number"):
        table = read(series("2024-01-01", "2024-01-02", "2042-01-03"), None, absent=None)
    assert "the longest gap is 2024-01-03 to 2042-01-02" in table.description


def test_an_option_that_the_dates_contradict_is_refused(refusal):
    assert "does not fit `date_order='mdy'" in refusal(series("13/01/2024"), date_order="mdy")
    assert "one date a month" in refusal(series("2024-01", "2024-02"), step_length="day")


@pytest.mark.parametrize("second", ["2024,52", "2025,1"])
def test_week_numbers_that_start_again_each_year_are_not_added_together(refusal, second):
    table = f"year,week,site,demand\n2023,52,A,1\n{second},A,2\n"
    assert "do not run on from one year" in refusal(table, time_column="week")


DAYS = series(*(f"2024-01-0{day}" for day in range(1, 6)))


@pytest.mark.parametrize(
    "start", ["2024-01-02", date(2024, 1, 2), datetime(2024, 1, 2, 15), "2024-01-02T00:00"]
)
def test_start_and_end_are_inclusive_and_set_the_default_bound(read, start):
    table = read(DAYS, start=start, end="2024-01-04")
    assert outcome(table) == ("2024-01-02", "2024-01-04", [2, 3, 4])
    assert table.instance.demand_bound.tolist() == [4, 0]


def test_start_and_end_never_widen_the_table(read):
    table = read(DAYS, start="2020-01-01", end="2030-01-01")
    assert outcome(table) == ("2024-01-01", "2024-01-05", [1, 2, 3, 4, 5])


def test_step_numbers_narrow_a_table_of_step_numbers(read):
    assert outcome(read(series(1, 2, 4, 5, header="step"), start="3", end=4)) == ("3", "4", [0, 3])


def test_a_split_in_mid_week_gives_each_week_to_one_side(read):
    weeks = series("2024-01-01", "2024-01-08", "2024-01-15")
    assert outcome(read(weeks, end="2024-01-10")) == ("2024-01-01", "2024-01-14", [1, 2])
    assert outcome(read(weeks, start="2024-01-11")) == ("2024-01-15", "2024-01-21", [3])


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (DAYS, {"start": "2024-02-01"}, "it runs from 2024-01-01 to 2024-01-05"),
        (DAYS, {"start": "2024-01-03", "end": "2024-01-02"}, "swap them"),
        (DAYS, {"start": "02/01/2024"}, "YYYY-MM-DD"),
        (DAYS, {"end": 3}, "the table has dates"),
        (series(1, 2), {"end": "2024-01-01"}, "the table has step numbers"),
    ],
)
def test_a_period_that_does_not_fit_is_refused(refusal, table, options, expected):
    assert expected in refusal(table, **options)
