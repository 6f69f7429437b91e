"""From a demand table and a sites table to a scenario."""

from pathlib import Path

import numpy as np
import pandas as pd

from ossa_gym.errors import InputError, argument, number, one_of
from ossa_gym.model.advice import Advice
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import MAX_COST
from ossa_gym.scenarios.base import Table
from ossa_gym.tables.arrays.demand import add_up, read_entries
from ossa_gym.tables.arrays.description import describe, indented
from ossa_gym.tables.arrays.forecast import read_forecast
from ossa_gym.tables.arrays.sites import read_sites
from ossa_gym.tables.files.sources import Source
from ossa_gym.tables.spelling.dates import ORDERS
from ossa_gym.tables.values.numbers import MARKS
from ossa_gym.tables.values.timeline import STEP_LENGTHS, Moment, make_timeline


def read_table(
    demand: Source,
    sites: Source,
    *,
    time_column: str | None = None,
    site_column: str | None = None,
    demand_column: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    penalty: float | None = None,
    forecast: Source | None = None,
    forecast_supply: float | None = None,
    date_order: str | None = None,
    step_length: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read your own demand as a scenario. Print its `description` to see what was understood.

    Each table is a pandas DataFrame, or the path of a CSV, TSV, xlsx or Parquet file.

    Args:
        demand: long (time, site, demand) or wide (time, then a column a site). What is missing
            is zero, and repeated rows add up.
        sites: site, shipment_cost, capacity, and optionally demand_bound and initial_stock.
        time_column: the header of the dates or step numbers, if it is not a usual one.
        site_column: the header of a long table's site names.
        demand_column: the header of a long table's units.
        start: the first day (a date, or YYYY-MM-DD) or step number to use.
        end: the last one to use.
        penalty: p, by default 1e-6 + max w/c.
        forecast: site and forecast, each site's predicted total over the period, for LA-GPA.
        forecast_supply: the predicted supply, which goes with `forecast`.
        date_order: "dmy", "mdy" or "ymd", where the dates do not show it.
        step_length: "day", "week" or "month", in place of what the dates suggest.
        decimal: "point" or "comma" (or the mark itself), where the numbers do not show it.
        encoding: the code page of text files that are not Unicode, by default Windows-1252.
        sheet: the sheet of the demand workbook, where several could hold it.

    Raises:
        InputError: for anything invalid or ambiguous, with the file, row, column and remedy.
    """
    decimal = next((name for name, mark in MARKS.items() if mark == decimal), decimal)
    for name, value, known in (
        ("date_order", date_order, ORDERS),
        ("step_length", step_length, STEP_LENGTHS),
        ("decimal", decimal, MARKS),
    ):
        if value is not None:
            one_of(name, value, known)
    _check_encoding(encoding)
    if penalty is not None:
        number("penalty", penalty, high=MAX_COST)
    if (forecast is None) != (forecast_supply is None):
        raise InputError(
            f"a forecast needs both {argument('forecast')} and {argument('forecast_supply')}; "
            "give both or neither"
        )
    columns = {"time": time_column, "site": site_column, "demand": demand_column}
    stated = {role: str(name) for role, name in columns.items() if name is not None}

    places = read_sites(sites, stated.get("site"), decimal, encoding)
    entries = read_entries(
        demand,
        places,
        stated,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    timeline = make_timeline(entries.times, step_length, start, end)
    summed = add_up(entries, timeline, places)
    bounds = np.where(places.demand_bound < 0, summed.units.max(axis=0), places.demand_bound)
    stock = np.where(places.initial_stock < 0, bounds, places.initial_stock)
    instance = Instance(
        places.shipment_cost, places.capacity, bounds, penalty, 0, summed.units, stock, places.names
    )
    lines = describe(entries, places, timeline, summed, instance)
    default = " (the default: just above the largest shipment_cost / capacity)" * (penalty is None)
    lines.append(f"Penalty: {instance.penalty:.7g} a unit{default}")

    advice = None
    if forecast is not None:
        supply = number("forecast_supply", forecast_supply, high=MAX_COST)
        totals, origin, notes = read_forecast(
            forecast, places, stated.get("site"), decimal, encoding
        )
        advice = Advice(supply, totals)
        lines.append(
            f"Forecast: a supply of {supply:,.12g}, and {totals.sum():,.12g} units from {origin}"
        )
        lines += indented(notes)
    label = "table" if isinstance(demand, pd.DataFrame) else Path(demand).name
    return Table(instance, label, timeline.period, "\n".join(lines), advice)


def _check_encoding(encoding: str | None) -> None:
    try:
        if encoding is not None:
            "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{argument('encoding')} is {encoding!r}, which is unknown; use a name such as cp1250"
        ) from None
