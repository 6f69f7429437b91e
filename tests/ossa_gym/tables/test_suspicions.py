"""Warnings for tables that were probably misread, and silence for those that were not."""

import warnings

import numpy as np
import pandas as pd
import pytest

from ossa_gym import make_scenario, read_table

STEPS = np.arange(90)[:, None] + np.zeros((1, 4))
WEEKLY = 1 + 0.3 * np.sin(2 * np.pi * STEPS / 7)

ORDINARY = {
    "daily demand": lambda rng: rng.poisson(20 * WEEKLY),
    "rare demand": lambda rng: rng.poisson(0.1 + 0 * STEPS),
    "equal sites": lambda rng: 10 + 0 * STEPS,
    "growing shops": lambda rng: rng.poisson(20 + 2 * STEPS),
    "shops that grow without noise": lambda rng: 10 + STEPS * [1, 2, 2, 3],
    "shops that grow by 2% a day": lambda rng: np.round([40, 90, 60, 75] * 1.02**STEPS),
    "growth with little noise": lambda rng: np.round(rng.normal(100 + 5 * STEPS, 2)),
    "a large site": lambda rng: rng.poisson([900, 10, 20, 5] * WEEKLY),
    "a site as large as the rest": lambda rng: rng.poisson([3000, 1000, 1000, 1000] * WEEKLY),
}
RUNNING = {
    "from nothing": lambda rng: rng.poisson(8 * WEEKLY).cumsum(axis=0),
    "of rare demand": lambda rng: rng.poisson(0.2 + 0 * STEPS).cumsum(axis=0),
    "already high": lambda rng: 10**6 + rng.poisson(500 * WEEKLY).cumsum(axis=0),
    "revised": lambda rng: (rng.poisson(9 * WEEKLY) - 30 * (STEPS % 29 == 28)).cumsum(axis=0),
}


def warned(table, *sites, **options):
    if isinstance(table, np.ndarray):
        table = pd.DataFrame(table, columns=[f"Shop {n}" for n in range(table.shape[1])])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read_table(table, *sites, **options)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("make", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_demand_raises_no_warning(make):
    assert [warned(make(np.random.default_rng(seed))) for seed in range(5)] == [""] * 5


@pytest.mark.parametrize("make", RUNNING.values(), ids=RUNNING)
def test_running_totals_are_suspected_until_the_user_says_what_they_are(make):
    totals = make(np.random.default_rng(0))
    assert "`cumulative=True`" in warned(totals)
    assert warned(totals, cumulative=False) == ""
    assert warned(totals, cumulative=True, negative="carry") == ""


def test_daily_demand_that_is_called_cumulative_is_suspected():
    demand = ORDINARY["daily demand"](np.random.default_rng(0))
    assert "may not be running totals" in warned(demand, cumulative=True, negative="zero")


@pytest.mark.parametrize("share", [1, 1.03])
def test_a_site_that_is_about_the_sum_of_the_others_is_a_likely_total(share):
    demand = ORDINARY["daily demand"](np.random.default_rng(0))
    table = np.c_[demand, np.round(share * demand.sum(axis=1))]
    assert "'Shop 4' is a likely total" in warned(table)
    assert warned(table, leave_out=["Shop 4"]) == ""


def test_a_country_above_regions_and_their_districts_is_a_likely_total():
    districts = ORDINARY["daily demand"](np.random.default_rng(0))
    regions = districts.reshape(-1, 2, 2).sum(axis=2)
    assert "'Shop 0' is a likely total" in warned(np.c_[regions.sum(axis=1), regions, districts])


@pytest.mark.parametrize("flaw", ["blanks", "overlap", "a missing region"])
def test_a_country_is_noticed_when_its_regions_add_up_only_roughly(flaw):
    rng = np.random.default_rng(0)
    regions = rng.poisson([300, 200, 250, 120, 180, 60] * WEEKLY[:, :1]).astype(float)
    country = regions.sum(axis=1)
    if flaw == "blanks":
        regions[rng.random(regions.shape) < 0.2] = np.nan
    elif flaw == "overlap":
        regions = np.c_[regions, regions[:, :2].sum(axis=1)]
    else:
        regions = regions[:, :-1]
    assert "'Shop 0' is a likely total" in warned(np.c_[country, regions], absent="zero")


def sales(**columns):
    """Three rows for each of 20 days and two sites."""
    rows = pd.MultiIndex.from_product([range(20), ["A", "B"], range(3)], names=["day", "site", "k"])
    table = rows.to_frame(index=False).assign(demand=np.random.default_rng(0).poisson(9, 120))
    return table.assign(**columns).drop(columns="k")


@pytest.mark.parametrize(
    "columns",
    [
        {"vaccine": lambda t: t.k.map(dict(enumerate(["polio", "measles", "BCG"])))},
        {"dose": lambda t: t.k + 1},
        {"fascia": lambda t: t.k * 10},
    ],
)
def test_rows_added_up_across_a_few_values_are_suspected(columns):
    (name,), table = columns, sales(**columns)
    assert f"added up across the values of column {name!r}" in warned(table)
    assert warned(table, where={name: list(table[name].unique())}) == ""


@pytest.mark.parametrize(
    "columns",
    [
        {"receipt": lambda t: [f"R{n}" for n in t.index]},
        {"hour": lambda t: t.k + 9},
        {"price": lambda t: t.k + 0.5},
        {"second dose": lambda t: t.demand // 4},
        {"notes": lambda t: t.k.map({0: "late", 1: "", 2: "phoned"})},
        {"till": lambda t: t.site + t.k.astype(str)},
    ],
)
def test_any_rows_that_are_added_up_give_one_warning_until_that_is_meant(columns):
    (warning,) = warned(sales(**columns)).splitlines()
    assert "`add_up=True`" in warning
    assert warned(sales(**columns), add_up=True) == ""


def test_dropping_a_misspelt_site_is_suspected():
    sites = pd.DataFrame({"site": ["Lakeview", "Mill"], "shipment_cost": 1, "capacity": 1})
    table = pd.DataFrame({"step": 1, "site": ["Lakeveiw", "Mill"], "demand": 2})
    assert "`rename={'Lakeveiw': 'Lakeview'}`" in warned(table, sites, only_listed=True)


def test_the_real_data_raises_no_warning(real_data):
    doses = real_data / "somministrazioni-vaccini-summary-latest.csv"
    assert warned(doses, demand_column="totale", end="2021-03-31") == ""
    assert warned(doses, demand_column="totale", step_length="week", absent="zero") == ""
    assert warned(make_scenario("taxi:start=2025-12,color=green").instance.demand) == ""


def test_another_spelling_of_the_wanted_value_is_not_dropped_in_silence():
    table = pd.DataFrame({"step": [1, 2], "item": ["Test kit", "test-kit"], "A": 3})
    assert "'test-kit' in column 'item' were left out" in warned(table, where={"item": "Test kit"})
