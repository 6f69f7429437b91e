"""Italy's daily COVID-19 vaccine doses by region, as demand on a national hub."""

import copy
import csv
import hashlib
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ossa_gym.errors import InputError, one_of, whole
from ossa_gym.model.limits import MAX_LEAD_TIME
from ossa_gym.scenarios.base import Table
from ossa_gym.scenarios.downloads import DataFile, Source, fetch
from ossa_gym.scenarios.own_table import describe_deliveries, read_table
from ossa_gym.tables.messages import counted

BASE_URL = (
    "https://raw.githubusercontent.com/italia/covid19-opendata-vaccini/"
    "f2072b21b1690c482f9b42f72b644b7531b1a074/dati"
)
FILE_NAME = "somministrazioni-vaccini-summary-latest.csv"
SHA256 = "7f4324b881c1f0f4e2e0681be64ea7c6f9db3de1725a83ed9e2e255350922e06"
FIRST_DAY, LAST_DAY = date(2020, 12, 27), date(2023, 9, 24)
SITES = Path(__file__).with_name("vaccine_sites.csv")

DELIVERIES_NAME = "consegne-vaccini-latest.csv"
DELIVERIES_SHA256 = "fbedd7579d10c87d648e9b347e61bbf205ec720c1b4a91ba04daa1b31ff9a33b"

_DOSE_COLUMNS = _DAY, _REGION, _DOSES = "data", "area", "totale"
_DELIVERY_COLUMNS = _DELIVERY_DAY, _DELIVERED = "data_consegna", "numero_dosi"
_CREDIT = (
    "Data: Commissario straordinario per l'emergenza Covid-19, Presidenza del Consiglio dei "
    "Ministri (CC BY 4.0). Shipment costs and capacities are ossa-gym's own modelling."
)


def vaccines(
    start: str | date = "2021-01-01",
    end: str | date = "2021-12-31",
    lead_time: int = 0,
    restock: str | None = None,
) -> Table:
    """The doses given each day in 21 Italian regions, which stand in for demand.

    Args:
        start: the first day, as YYYY-MM-DD, from 2020-12-27.
        end: the last day, which is included, up to 2023-09-24.
        lead_time: the extra days that a shipment takes to reach any region.
        restock: "real" starts the hub empty and restocks it with Italy's own deliveries.
    """
    first, last = _day("start", start), _day("end", end)
    if first > last:
        raise InputError(f"start is {first}, after end, which is {last}; set a later end")
    lead_time = whole("lead_time", lead_time, high=MAX_LEAD_TIME)
    sources = [Source(f"{BASE_URL}/{FILE_NAME}", _check, SHA256)]
    if restock is not None:
        one_of("restock", restock, ["real"])
        sources.append(Source(f"{BASE_URL}/{DELIVERIES_NAME}", _delivered, DELIVERIES_SHA256))
    return copy.copy(_build(first, last, lead_time, *fetch(sources)))


def _day(field: str, value: object) -> date:
    day = value.date() if isinstance(value, datetime) else value
    if isinstance(value, str):
        with suppress(ValueError):
            day = datetime.strptime(value, "%Y-%m-%d").date()
    # Days that the file does not cover would pass for days without demand.
    if type(day) is not date or not FIRST_DAY <= day <= LAST_DAY:
        shown = repr(value) if isinstance(value, str) else value
        raise InputError(
            f"{field} is {shown}; give a day from {FIRST_DAY} to {LAST_DAY}, as YYYY-MM-DD"
        )
    return day


def _check(path: Path) -> None:
    """Refuse a file that is cut short, which the forgiving table reader might accept."""
    for _ in _rows(path, _DOSE_COLUMNS):
        pass


def _rows(path: Path, columns: Sequence[str]) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as text:
        rows = csv.DictReader(text, strict=True)
        if not set(columns) <= set(rows.fieldnames or ()):
            raise ValueError(f"it lacks one of the columns {', '.join(columns)}")
        for row in rows:
            if None in row.values():
                raise ValueError(f"line {rows.line_num} is cut short")
            yield row
        if rows.line_num < 2:
            raise ValueError("it has no rows")


def _delivered(path: Path) -> Counter[date]:
    """The doses delivered to all the regions on each day, less those returned."""
    doses: Counter[date] = Counter()
    for row in _rows(path, _DELIVERY_COLUMNS):
        doses[date.fromisoformat(row[_DELIVERY_DAY])] += int(row[_DELIVERED])
    return doses


@lru_cache(maxsize=8)
def _build(
    first: date, last: date, lead_time: int, doses: DataFile, deliveries: DataFile | None = None
) -> Table:
    with doses.reading() as path:
        _check(path)
    doubts = _doubts(doses, SHA256)
    # With the published file a fault can only be the period's, and the reader's message stands.
    with doses.reading() if doubts else nullcontext():
        table = read_table(
            path,
            _sites(lead_time),
            time_column=_DAY,
            site_column=_REGION,
            demand_column=_DOSES,
            start=first,
            end=last,
            cumulative=False,
        )
    instance, period = table.instance, table.period or (first, last)
    lines = ["COVID-19 vaccine doses given in Italy, by region.", table.description]
    name = f"vaccines:start={first},end={last}"
    if deliveries is not None:
        restock, notes = _restock(deliveries, date.fromisoformat(str(period[0])), instance.steps)
        instance = replace(instance, restock=np.array(restock))
        lines += [*notes, *describe_deliveries(instance)]
        doubts += _doubts(deliveries, DELIVERIES_SHA256)
        name += ",restock=real"
    name += f",lead_time={lead_time}" * (lead_time > 0)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return Table(instance, name, period, "\n".join([*lines, _CREDIT, *doubts]))


def _sites(lead_time: int) -> Path | pd.DataFrame:
    return pd.read_csv(SITES).assign(lead_time=lead_time) if lead_time else SITES


def _restock(file: DataFile, first: date, steps: int) -> tuple[list[int], list[str]]:
    """Each step's delivery, and the lines that describe them."""
    with file.reading() as path:
        doses = _delivered(path)
    days = [first + timedelta(step) for step in range(steps)]
    restock = [max(doses[day], 0) for day in days]
    if not any(restock):
        raise InputError(
            f"no doses were delivered from {first} to {days[-1]}; choose another period, or "
            "leave out restock=real"
        )
    notes = [f"Restock: {path} (deliveries to the regions, which stand in for arrivals at the hub)"]
    if negative := sum(doses[day] < 0 for day in days):
        notes.append(f"  returns make {counted(negative, 'day')} negative, counted as zero")
    if outside := sum(units for day, units in doses.items() if not first <= day <= days[-1]):
        notes.append(f"  left out {outside:,} doses delivered outside the period")
    return restock, notes


def _doubts(file: DataFile, sha256: str) -> list[str]:
    """A warning if the file in the data folder is not the published one."""
    with file.reading() as path:
        if hashlib.sha256(path.read_bytes()).hexdigest() == sha256:
            return []
    return [
        f"{path} is not the published file, so results may differ from other people's; delete it "
        "to have the published one downloaded."
    ]
