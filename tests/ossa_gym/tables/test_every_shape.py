"""A random matrix, written in any combination of shapes, is read back as it was."""

import tempfile
import warnings
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ossa_gym import read_table

NAMES = ["Hillside", "Côte Nord", "Old Town, East", "007"]


def month(step):
    return date(2024 + (step + 9) // 12, (step + 9) % 12 + 1, 1)


def day(step):
    return date(2024, 12, 28) + timedelta(step)


def week(step):
    return (date(2024, 12, 16) + timedelta(weeks=step)).isocalendar()


TIMES = {
    "days": lambda t: {"date": str(day(t))},
    "American days": lambda t: {"Reported": f"{day(t).month}/{day(t).day}/{day(t):%y}"},
    "coded months": lambda t: {"period": f"{month(t):%Y%m}"},
    "named months": lambda t: {"Quando": f"{month(t):%B %Y}"},
    "year and month": lambda t: {"year": month(t).year, "month": month(t).month},
    "year and month's name": lambda t: {"Year": month(t).year, "Month name": f"{month(t):%b}"},
    "year, month and day": lambda t: {
        "anno": day(t).year,
        "mese": day(t).month,
        "giorno": day(t).day,
    },
    "year and week": lambda t: {"year": week(t).year, "week": week(t).week},
    "DHIS2": lambda t: {"periodid": f"{month(t):%Y%m}", "periodname": f"{month(t):%B %Y}"},
}
EXTRAS = ["running totals", "country", "products", "more sites", "tags", "units", "gaps", "halves"]


def written(demand, shape, time, extras, headers):
    """The rows of a file, and the options that read it."""
    columns, options = dict(zip(NAMES, demand.T.astype(object), strict=False)), {}
    if "country" in extras:
        columns["Northland"], options["leave_out"] = demand.sum(axis=1), ["Northland"]
    if "more sites" in extras:
        columns["Harbour"], options["only_listed"] = demand[:, 0] + 1, True
    totals = {name: np.cumsum(values) for name, values in columns.items()}
    if "halves" in extras:
        # A quarter too much at every other step is rounded away in the running total.
        totals = {
            n: v + 0.25 * (np.arange(len(v)) % 2) * (np.diff(v, append=0) > 0)
            for n, v in totals.items()
        }
        options["round"] = True
    if "running totals" in extras:
        options["cumulative"] = True
    steps = {name: np.diff(values, prepend=0) for name, values in totals.items()}
    values = totals if "running totals" in extras else steps
    products = [{}]
    if "products" in extras:
        products, options["where"] = [{"product": "glove"}, {"product": "kit"}], {"product": "kit"}

    def cell(name, t, product):
        if product.get("product") == "glove":
            return "-1.5" if t else "broken"
        return "" if "gaps" in extras and t and not steps[name][t] else values[name][t]

    site, amount = headers
    times = [TIMES[time](t) for t in range(len(demand))]
    if shape == "long":
        rows = [
            {**when, site: name, **product, amount: cell(name, t, product)}
            for product in products
            for t, when in enumerate(times)
            for name in columns
        ]
    elif shape == "wide":
        rows = [
            {**when, **product, **{name: cell(name, t, product) for name in columns}}
            for product in products
            for t, when in enumerate(times)
        ]
    else:
        labels = [
            str(day(t)) if len(w) > 1 else next(iter(w.values())) for t, w in enumerate(times)
        ]
        rows = [
            {site: name, **product, **{w: cell(name, t, product) for t, w in enumerate(labels)}}
            for product in products
            for name in columns
        ]
    others = {site, "product", *times[0]}
    if "units" in extras:
        rows.insert(0, {key: "" if key in others else "(doses)" for key in rows[0]})
    if "tags" in extras:
        rows.insert(0, {key: "#meta+code" if key in others else "#item+num" for key in rows[0]})
    return pd.DataFrame(rows, dtype=object), options


@settings(max_examples=100)
@given(
    demand=arrays(
        np.int64, st.tuples(st.integers(3, 7), st.integers(2, 4)), elements=st.integers(0, 900)
    ),
    shape=st.sampled_from(["long", "wide", "across"]),
    time=st.sampled_from(list(TIMES)),
    extras=st.sets(st.sampled_from(EXTRAS)),
    headers=st.sampled_from([("site", "demand"), ("presidio", "Kits handed out")]),
    listed=st.booleans(),
)
def test_a_matrix_is_read_back_from_any_shape(demand, shape, time, extras, headers, listed):
    rows, options = written(demand, shape, time, extras, headers)
    names = NAMES[: demand.shape[1]]
    sites = pd.DataFrame({"site": names, "shipment_cost": 1, "capacity": 5})
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A random matrix may well look like running totals.
        rows.to_csv(path := Path(folder, "demand.csv"), index=False)
        if listed or "only_listed" in options:
            table = read_table(path, sites, **options).instance
        else:
            table = read_table(path, **options)
    assert (list(table.site_names), table.demand.tolist()) == (names, demand.tolist())
