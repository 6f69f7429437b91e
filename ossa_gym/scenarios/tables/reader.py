"""From a demand table and a sites table to a scenario."""

from datetime import date
from os import PathLike
from pathlib import Path

import pandas as pd

from ossa_gym.model.advice import Advice
from ossa_gym.model.instance import Instance
from ossa_gym.scenarios.base import Table

Source = str | PathLike[str] | pd.DataFrame


def read_table(
    demand: Source,
    sites: Source,
    *,
    time_column: str | None = None,
    site_column: str | None = None,
    demand_column: str | None = None,
    start: str | date | int | None = None,
    end: str | date | int | None = None,
    penalty: float | None = None,
    forecast: Source | None = None,
    forecast_supply: float | None = None,
) -> Table:
    """Read a clean, long, daily demand table and its sites."""
    rows, places = _frame(demand), _frame(sites).set_index("site")
    days = pd.to_datetime(rows[time_column or "date"])
    totals = rows.groupby([days, site_column or "site"])[demand_column or "demand"].sum()
    period = pd.date_range(start or days.min(), end or days.max())
    wide = totals.unstack(fill_value=0).reindex(index=period, columns=places.index, fill_value=0)
    instance = Instance(
        places["shipment_cost"],
        places["capacity"],
        places.get("demand_bound", wide.max()),
        penalty,
        0,
        wide,
        places.get("initial_stock"),
        list(places.index),
    )
    advice = None
    if forecast is not None and forecast_supply is not None:
        advice = Advice(
            forecast_supply, _frame(forecast).set_index("site").loc[places.index, "demand"]
        )
    name = "table" if isinstance(demand, pd.DataFrame) else Path(demand).name
    first, last = period[0].date(), period[-1].date()
    return Table(instance, name, (first, last), f"Period: {first} to {last}", advice)


def _frame(source: Source) -> pd.DataFrame:
    return source if isinstance(source, pd.DataFrame) else pd.read_csv(source, na_filter=False)
