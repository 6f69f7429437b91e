"""A table with a planted flaw gives the right demand, a warning or an error."""

import tempfile
import warnings
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ossa_gym import InputError, read_table

NAMES = ["Hillside", "Côte Nord", "Old Town", "St Mary", "Harbour", "Mill"]


def tidy(demand):
    """One row for each day and site."""
    rows = [
        (str(date(2025, 3, 10) + timedelta(step)), NAMES[site], units)
        for (step, site), units in np.ndenumerate(demand)
    ]
    return pd.DataFrame(rows, columns=["date", "site", "demand"])


def running(rows):
    return rows.assign(demand=rows.groupby("site").demand.cumsum())


def numbered_sites(rows, rng):
    numbers = rows.site.map(NAMES.index) + rng.choice([1, 101])
    header = rng.choice(["parish_id", "paroisse"])
    columns = {header: numbers, "kits": rows.demand, "visits": rng.integers(0, 99, len(rows))}
    return rows[["date"]].assign(**columns), {}


def short_rows(rows, rng):
    table = rows.assign(received=500).assign(demand=rows.demand, left=77)
    lines = table[["date", "site", "received", "demand", "left"]].to_csv(index=False).splitlines()
    at = rng.integers(1, len(lines))
    lines[at] = lines[at].replace(",500,", ",", 1)
    return "\n".join(lines), {}


def products(rows, rng):
    header, count = rng.choice(["product", "artikel"]), rng.choice([1, 3, 70])
    share = rng.choice([0.02, 0.5, 1])
    others = [
        rows.sample(1 + int(share * (len(rows) - 1)), random_state=rng).assign(**{header: 600 + n})
        for n in range(count)
    ]
    return pd.concat([rows.assign(**{header: 501}), *others]), {}


def exact_repeats(rows, rng):
    return pd.concat([rows, rows.sample(rng.integers(1, len(rows) + 1), random_state=rng)]), {}


def absent_reports(rows, rng):
    inner = rows.index[(rows.date > rows.date.min()) & (rows.date < rows.date.max())]
    lost = rng.choice(inner, rng.integers(len(rows) // 10 + 1, len(inner) + 1), replace=False)
    return rows.drop(lost), {}


def respelled_site(rows, rng):
    name, cumulative = rng.choice(rows.site), bool(rng.integers(2))
    rows = running(rows) if cumulative else rows
    later = (rows.site == name) & (rows.date >= rng.choice(rows.date.unique()[2:-1]))
    new = rng.choice([f"{name}.", f"{name} HC", name.replace("l", "ll", 1) + "e", "Eswatini"])
    return rows.assign(site=rows.site.mask(later, new)), {"cumulative": cumulative}


def wiped_total(rows, rng):
    rows = running(rows)
    later = (rows.site == rng.choice(rows.site)) & (rows.date >= rng.choice(rows.date.unique()[3:]))
    options = {"cumulative": True, "negative": rng.choice(["zero", "carry"]).item()}
    return rows.assign(demand=rows.demand.mask(later, 1)), options


def country_row(rows, rng):
    country = rows.groupby("date", as_index=False).demand.sum().assign(site="Northland")
    if rng.integers(2):
        rows = rows.drop(rng.choice(rows.index, len(rows) // 12, replace=False))
    else:
        district = rows[rows.site == NAMES[0]].assign(site="Upper Hillside")
        rows = pd.concat([rows, district.assign(demand=district.demand // 3)])
    return pd.concat([rows, country]), {}


def order_numbers(rows, rng):
    header = rng.choice(["order no.", "folio"])
    table = rows[["date", "site"]].assign(**{header: 880_000 + 7 * np.arange(len(rows))})
    return table.assign(volume=rows.demand) if rng.integers(2) else table, {}


def site_blocks(rows, rng):
    blocks = (
        f"{name}\n" + block[["date", "demand"]].to_csv(index=False, header=False)
        for name, block in rows.groupby("site", sort=False)
    )
    return "date,demand\n" + "".join(blocks), {}


def two_header_rows(rows, rng):
    wide = rows.assign(visits=9).pivot(index="date", columns="site").rename_axis(None)
    return (wide.swaplevel(axis=1) if rng.integers(2) else wide).to_csv(), {}


FLAWS = [
    numbered_sites,
    short_rows,
    products,
    exact_repeats,
    absent_reports,
    respelled_site,
    wiped_total,
    country_row,
    order_numbers,
    site_blocks,
    two_header_rows,
]


def reading(table, listed, options):
    """The demand, or None after a warning or an error."""
    sites = pd.DataFrame({"site": listed, "shipment_cost": 1, "capacity": 5}) if listed else None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        text = table if isinstance(table, str) else table.to_csv(index=False)
        (path := Path(folder, "demand.csv")).write_text(text, encoding="utf-8")
        try:
            found = read_table(path, sites, **options)
        except InputError:
            return None
    return None if warned else getattr(found, "instance", found).demand.tolist()


DEMANDS = {"steps": st.integers(8, 20), "sites": st.integers(3, 6), "seed": st.integers(0, 2**32)}


def random_demand(rng, steps, sites):
    return 4 + rng.poisson(rng.integers(20, 40, sites) * rng.uniform(0.3, 2, (steps, sites)))


@pytest.mark.parametrize("plant", FLAWS)
@settings(max_examples=8)
@given(listed=st.booleans(), **DEMANDS)
def test_a_planted_flaw_is_never_misread_in_silence(plant, steps, sites, seed, listed):
    demand = random_demand(rng := np.random.default_rng(seed), steps, sites)
    table, options = plant(tidy(demand), rng)
    assert reading(table, NAMES[:sites] * listed, options) in (None, demand.tolist())


@settings(max_examples=10)
@given(listed=st.booleans(), **DEMANDS)
def test_the_same_table_without_a_flaw_is_read_in_silence(steps, sites, seed, listed):
    demand = random_demand(np.random.default_rng(seed), steps, sites)
    assert reading(tidy(demand), NAMES[:sites] * listed, {}) == demand.tolist()
