"""Missing and doubtful reports are noted beside their site."""

import pytest

from tests.agents.planning.reporting import by_site, changed, quietly, steady, without


def test_sound_reports_get_no_note_and_no_warning():
    result = quietly(steady().assign(received=lambda table: table.used, stockout_days=0))
    assert (result.shipments.note.tolist(), result.warnings) == (["", ""], [])


@pytest.mark.parametrize("agent", ["fair-share", "max-min"])
@pytest.mark.parametrize("months", [(5,), (4, 5), (1, 2, 3, 4), (3, 4, 5)])
def test_a_missing_report_is_not_a_period_of_no_use(agent, months):
    hill = by_site(without(steady(), "Hill", *months), agent=agent).loc["Hill"]
    assert (hill.expected_use, hill.ship) == (10, 40)


@pytest.mark.parametrize(("months", "stock"), [((6,), 15), ((5, 6), 5)])
def test_a_site_that_missed_the_latest_report_is_planned_from_an_estimate(months, stock):
    hill = by_site(without(steady(Hill=(10, 25), Lake=(30, 30)), "Hill", *months)).loc["Hill"]
    assert (hill.stock, hill.ship, hill.to_check) == (stock, 60 - stock, True)
    assert f"estimated at {stock}" in hill.note


def test_a_blank_stock_is_estimated_from_the_reported_use():
    assert by_site(changed(steady(), "Hill", 6, used=13, stock=None)).stock["Hill"] == 7


def test_a_site_that_missed_three_reports_is_listed_and_gets_nothing():
    rows = by_site(without(steady(), "Hill", 4, 5, 6), 100, at_least=2)
    assert rows.ship.to_dict() == {"Hill": 0, "Lake": 100}
    assert "missed the last 3 reports, since that of March 2025" in rows.note["Hill"]


def test_a_site_with_empty_shelves_is_planned_from_its_earlier_use_with_a_note():
    reports = steady()
    reports.loc[[6, 8, 10], ["used", "stock"]] = 0
    hill = by_site(reports).loc["Hill"]
    assert (hill.expected_use, hill.ship, hill.to_check) == (10, 60, True)
    assert "no use since March 2025" in hill.note


def test_one_period_is_planned_with_a_note():
    rows = by_site(steady(1))
    assert rows.ship.tolist() == [40, 150]
    assert rows.note.str.contains("short history of 1 month").all()


def test_only_the_latest_period_says_what_is_on_the_road():
    reports = changed(changed(steady(), "Hill", 6, on_the_road=15), "Lake", 5, on_the_road=99)
    rows = by_site(reports)
    assert rows[["ship", "on_the_road", "periods_of_stock"]].values.tolist() == [
        [25, 15, 6],
        [150, 0, 6],
    ]


@pytest.mark.parametrize(
    ("month", "used", "days", "expected", "note"),
    [
        (6, 20, 15, 20, "counts as 40"),
        (6, 0, 30, 10, ""),
        (5, 0, 30, 10, ""),
        (6, 13, 30, 11, "cannot have given out 13"),
        (6, 13, 45, 11, "since it has 30 days"),
    ],
)
def test_days_out_of_stock_scale_the_use_if_they_can_be_true(month, used, days, expected, note):
    hill = by_site(changed(steady(), "Hill", month, used=used, stockout_days=days)).loc["Hill"]
    assert hill.expected_use == expected
    assert note in hill.note


def test_numbered_periods_are_taken_for_30_days_with_a_warning():
    reports = changed(steady(1), "Hill", 1, stockout_days=5).rename(columns={"month": "period"})
    assumed, stated = (quietly(reports.assign(period=1), period_days=days) for days in (None, 10))
    assert (assumed.shipments.expected_use[0], stated.shipments.expected_use[0]) == (12, 20)
    assert ("`period_days=`" in assumed.warnings[0], stated.warnings) == (True, [])


def test_negative_figures_are_noted_and_draw_nothing():
    rows = by_site(changed(changed(steady(), "Hill", 6, stock=-500), "Lake", 6, used=-30))
    assert rows.ship.to_dict() == {"Hill": 60, "Lake": 150}
    assert "negative stock of -500 in June 2025" in rows.note["Hill"]
    assert "negative use of -30" in rows.note["Lake"]


def test_a_stock_that_does_not_follow_is_noted_unless_an_adjustment_explains_it():
    reports = changed(steady().assign(received=lambda table: table.used), "Hill", 6, stock=2)
    assert "which give 20" in by_site(reports).note["Hill"]
    assert by_site(changed(reports, "Hill", 6, adjustment=-18)).note["Hill"] == ""


def test_a_stock_with_a_digit_too_many_is_noted():
    hill = by_site(changed(steady(), "Hill", 6, stock=200)).loc["Hill"]
    assert (hill.ship, hill.to_check) == (0, True)
    assert "stock of 200 is far above" in hill.note


def test_a_high_use_that_may_be_true_is_kept_with_a_note_and_a_warning():
    result = quietly(changed(steady(), "Hill", 6, used=100), 300)
    assert result.shipments.expected_use.tolist() == [40, 30]
    assert "use of 100 in June 2025 is far above" in result.shipments.note[0]
    assert "'Hill' gets 180 of the hub's 300" in result.warnings[0]


@pytest.mark.parametrize("month", [1, 4, 6])
def test_an_impossible_use_is_left_out_unless_the_user_insists(month):
    reports = changed(steady(), "Hill", month, used=9010)
    rows = by_site(reports, agent="fair-share:window=6")
    assert rows.ship.to_dict() == {"Hill": 40, "Lake": 150}
    assert "9,010" in rows.note["Hill"]
    assert by_site(reports, agent="fair-share:window=6", as_reported=True).ship["Hill"] > 900


def test_receipts_refute_or_confirm_a_high_use():
    reports = steady().assign(received=lambda table: table.used)
    assert by_site(changed(reports, "Hill", 6, used=100)).expected_use["Hill"] == 10
    campaign = changed(reports, "Hill", 6, used=9010, received=9010)
    assert by_site(campaign).expected_use["Hill"] == 3010


def test_a_first_report_that_dwarfs_the_other_sites_is_doubted():
    result = quietly(steady(1, Hill=(10, 0), Lake=(30, 0), Moor=(2000, 0)))
    assert result.details.to_check.tolist() == [False, False, True]
    assert "'Moor' gets" in result.warnings[0]
