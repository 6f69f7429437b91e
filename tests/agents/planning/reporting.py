"""Small tables of reports for the planner's tests."""

import warnings

import pandas as pd

from agents.planning.planner import plan
from ossa_gym.tables.messages import TableWarning
from tests.support import ROOT

EXAMPLE = ROOT / "examples" / "planner"


def steady(months=6, **sites):
    """Reports from January 2025 on. Each site is given as (its monthly use, its stock)."""
    rows = [
        (f"{2025 + month // 12}-{month % 12 + 1:02}", site, used, stock)
        for month in range(months)
        for site, (used, stock) in (sites or {"Hill": (10, 20), "Lake": (30, 30)}).items()
    ]
    return pd.DataFrame(rows, columns=["month", "site", "used", "stock"])


def changed(reports, site, month, **figures):
    """The reports with some figures of one site and month of 2025 replaced."""
    reports = reports.copy()
    for column, value in figures.items():
        reports[column] = reports.get(column, pd.Series(0, reports.index)).astype(object)
        reports.loc[(reports.site == site) & (reports.month == f"2025-{month:02}"), column] = value
    return reports


def without(reports, site, *months):
    """The reports without those of one site in some months of 2025."""
    return reports[~((reports.site == site) & reports.month.isin([f"2025-{m:02}" for m in months]))]


def quietly(reports, hub_stock=1000, **options):
    """A plan whose warnings are only kept in the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TableWarning)
        return plan(reports, hub_stock, **{"agent": "fair-share"} | options)


def by_site(reports, hub_stock=1000, **options):
    return quietly(reports, hub_stock, **options).details.set_index("site")
