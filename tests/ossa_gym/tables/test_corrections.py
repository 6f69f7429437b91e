"""Running totals, negative amounts, fractions, filters, and rows that are not in use."""

import pytest

from ossa_gym import InputError

# Any return is more than a hundredth of these few units.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*could not be taken off")


def series(*cells):
    return "step,A\n" + "".join(f"{step},{cell}\n" for step, cell in enumerate(cells, 1))


def first_site(table):
    return table.instance.demand[:, 0].tolist()


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ((5, "", 9, 9), {}, [5, 0, 4, 0]),
        (("", 5, 9), {}, [0, 5, 4]),
        ((5, 8, "", 12), {"start": 3}, [0, 4]),
        ((5, 3, 9), {"negative": "zero"}, [5, 0, 6]),
        ((5, 3, 4, 9), {"negative": "carry"}, [5, 0, 0, 4]),
        ((5, 0, 9), {"negative": "carry", "start": 3}, [4]),
        ((5, 3, 9), {"start": 3}, [6]),
        (("oops", 1.5, 8, 9, 2, "oops"), {"start": 4, "end": 4}, [1]),
        ((0.4, 0.8, 1.5), {"round": True}, [0, 1, 1]),
        ((5, "NA", 9), {"missing": "NA"}, [5, 0, 4]),
    ],
)
def test_running_totals_become_differences(read, cells, options, expected):
    assert first_site(read(series(*cells), cumulative=True, **options)) == expected


def test_a_fall_or_a_bad_last_total_before_the_start_is_refused(refusal):
    message = refusal(series(5, 3, 9), cumulative=True)
    assert "row 3, column 'A': the running total falls from '5' to '3'" in message
    assert "'oops' is not a number" in refusal(series(5, "oops", 9), cumulative=True, start=3)


def test_each_product_keeps_its_own_running_total_through_a_missing_row(read):
    rows = "1,A,kit,5\n1,A,glove,100\n2,A,kit,7\n3,A,kit,8\n3,A,glove,110\n"
    options = {"cumulative": True, "where": {"product": ["kit", "glove"]}}
    assert first_site(read("step,site,product,demand\n" + rows, **options)) == [105, 2, 11]


def test_the_last_running_total_of_a_day_or_a_week_counts(read):
    rows = "2024-01-01 18:00,9\n2024-01-01 08:00,4\n2024-01-02 9:00 PM,15\n2024-01-02 10:00 AM,16\n"
    assert first_site(read("date,A\n" + rows, cumulative=True)) == [9, 6]
    days = "date,A\n2024-01-06,3\n2024-01-07,5\n2024-01-08,6\n2024-01-09,9\n"
    assert first_site(read(days, cumulative=True, step_length="week")) == [5, 4]


def test_two_running_totals_for_one_time_are_refused_unless_they_agree(read, refusal):
    rows = "".join(f"{t},A,{5 * t},old\n" for t in range(1, 6)) + "6,A,30,new\n7,A,35,new\n"
    table = "step,site,demand,source\n" + rows
    assert first_site(read(table + "5,A,25,new\n", cumulative=True)) == [5] * 7
    assert "differs from the one in row 6" in refusal(table + "5,A,26,new\n", cumulative=True)


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ((4, -6, 2, 9), {"negative": "zero"}, [4, 0, 2, 9]),
        ((4, -6, 2, 9), {"negative": "carry"}, [4, 0, 0, 5]),
        ((-6, 2, 9), {"negative": "carry", "start": 2}, [2, 9]),
        ((0.1,) * 15, {"round": True}, [0] * 4 + [1] + [0] * 9 + [1]),
        ((1.234, 2), {"round": True}, [1, 2]),
        ((0.6, -0.4, 0.8), {"round": True, "negative": "zero"}, [1, 0, 0]),
        ((1.6, -0.4, 1.4), {"round": True, "negative": "carry"}, [2, 0, 1]),
        ((-1, 2.5, "x y", 1e30, 7), {"start": 5}, [7]),
        (("n/a", ":", 7), {"missing": ["N/A", ":"]}, [0, 0, 7]),
    ],
)
def test_returns_and_fractions_follow_their_options(read, cells, options, expected):
    assert first_site(read(series(*cells), **options)) == expected


def test_a_return_is_set_against_the_sales_of_its_own_step(read):
    table = read("step,site,demand\n1,A,10\n1,A,-2\n", negative="zero", add_up=True)
    assert first_site(table) == [8]


@pytest.mark.parametrize(
    ("row", "options"),
    [
        ("9,Elsewhere,kit,1", {"end": 2}),
        ("9,,kit,1", {"end": 2}),
        ("someday,A,glove,x y", {"where": {"Product": "KIT"}}),
        ("someday,Elsewhere,kit,-1", {"only_listed": True}),
        ("1,Elsewhere,kit,0.5", {"leave_out": "elsewhere"}),
        ("1,,kit,3", {"leave_out": [""]}),
    ],
)
def test_a_bad_cell_in_a_row_that_is_not_in_use_blocks_nothing(read, row, options):
    table = f"step,site,product,demand\n1,A,kit,3\n{row}\n2,A,kit,4\n"
    assert first_site(read(table, **options)) == [3, 4]


def test_an_error_points_to_the_bad_cell_that_is_in_use(refusal):
    assert "row 4, column 'A'" in refusal(series(-1, 2, -1), start=2)


def test_a_listed_site_that_is_left_out_leaves_the_instance_and_the_forecast(read):
    sites = "site,shipment_cost,capacity\nA,1,1\nB,,\n"
    forecast = {"forecast": "site,forecast\nA,4\nB,5\n", "forecast_supply": 1}
    table = read("step,A,B\n1,3,4\n", sites, leave_out=["B"], **forecast)
    assert (table.site_names, table.advice.demand.tolist()) == (("A",), [4])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"where": {"product": "kits"}}, "(is it 'kit'?)"),
        ({"where": {"item": "kit"}}, "has no column 'item'"),
        ({"where": "product=kit"}, "give columns with their values"),
        ({"leave_out": ["Z"]}, "names 'Z', which is not a site"),
        ({"leave_out": ["A"]}, "has no site left"),
        ({"leave_out": ["A", "B"]}, "names every site"),
        ({"cumulative": "false"}, "use True or False"),
        ({"negative": "drop"}, "choose one of: zero, carry"),
    ],
)
def test_an_option_that_fits_nothing_is_refused(refusal, options, expected):
    assert expected in refusal("step,site,product,demand\n1,A,kit,3\n", **options)


def test_one_message_gives_all_that_is_missing_with_options_that_work(read):
    long = "Doses administered in the facility on the day of reporting, all age groups together"
    rows = "".join(
        f"0{day}/01/2024,{site},{cell},7.5\n"
        for day, cells in enumerate([(4, "NA", 1), (-1, 2.5, 1), (3, 1, 1)], 1)
        for site, cell in zip("ABC", cells, strict=True)
    )
    table = f'when,who,"{long}",price\n{rows}'
    with pytest.raises(InputError) as caught:
        read(table)
    guess = caught.value.guess
    assert guess == {
        "demand_column": long,
        "date_order": "dmy",
        "only_listed": True,
        "missing": ["NA"],
        "negative": "carry",
        "round": True,
    }
    assert all(f"`{name}={value!r}`" in str(caught.value) for name, value in guess.items())
    assert read(table, **guess).instance.demand.tolist() == [[4, 0], [0, 3], [2, 1]]


@pytest.mark.parametrize(("name", "page"), [("Łódź", "cp1250"), ("Київ", "cp1251")])
def test_garbled_names_lead_to_the_code_page_and_are_not_dropped(read, refusal, name, page):
    sites = f"site,shipment_cost,capacity\n{name},1,1\nB,1,1\n"
    table = f"step,site,demand\n1,{name},3\n1,B,4\n".encode(page)
    message = refusal(table, sites)
    assert "`encoding=`" in message
    assert "Everything can be read" not in message
    assert read(table, sites, encoding=page).instance.demand.tolist() == [[3, 4]]
