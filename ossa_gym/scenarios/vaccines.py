"""Italy's daily COVID-19 vaccine doses by region, as demand on a national hub."""

import copy
import csv
import hashlib
import warnings
from contextlib import nullcontext, suppress
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path

from ossa_gym.errors import InputError
from ossa_gym.scenarios.base import Table
from ossa_gym.scenarios.downloads import DataFile, Source, fetch
from ossa_gym.scenarios.own_table import read_table

BASE_URL = (
    "https://raw.githubusercontent.com/italia/covid19-opendata-vaccini/"
    "f2072b21b1690c482f9b42f72b644b7531b1a074/dati"
)
FILE_NAME = "somministrazioni-vaccini-summary-latest.csv"
SHA256 = "7f4324b881c1f0f4e2e0681be64ea7c6f9db3de1725a83ed9e2e255350922e06"
FIRST_DAY, LAST_DAY = date(2020, 12, 27), date(2023, 9, 24)
SITES = Path(__file__).with_name("vaccine_sites.csv")

_COLUMNS = _DAY, _REGION, _DOSES = "data", "area", "totale"
_CREDIT = (
    "Data: Commissario straordinario per l'emergenza Covid-19, Presidenza del Consiglio dei "
    "Ministri (CC BY 4.0). Shipment costs and capacities are ossa-gym's own modelling."
)


def vaccines(start: str | date = "2021-01-01", end: str | date = "2021-12-31") -> Table:
    """Doses given each day in 21 Italian regions, standing in for demand.

    Args:
        start: the first day, as YYYY-MM-DD, from 2020-12-27.
        end: the last day, which is included, up to 2023-09-24.
    """
    first, last = _day("start", start), _day("end", end)
    if first > last:
        raise InputError(f"start is {first}, after end, which is {last}; set a later end")
    (file,) = fetch([Source(f"{BASE_URL}/{FILE_NAME}", _check, SHA256)])
    return copy.copy(_build(first, last, file))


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
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as text:
        rows = csv.DictReader(text, strict=True)
        if not set(_COLUMNS) <= set(rows.fieldnames or ()):
            raise ValueError(f"it lacks one of the columns {', '.join(_COLUMNS)}")
        for row in rows:
            if None in row.values():
                raise ValueError(f"line {rows.line_num} is cut short")
        if rows.line_num < 2:
            raise ValueError("it has no rows")


@lru_cache(maxsize=8)
def _build(first: date, last: date, file: DataFile) -> Table:
    with file.reading() as path:
        published = hashlib.sha256(path.read_bytes()).hexdigest() == SHA256
        _check(path)
    # With the published file a fault can only be the period's, and the reader's message stands.
    with nullcontext() if published else file.reading():
        table = read_table(
            path,
            SITES,
            time_column=_DAY,
            site_column=_REGION,
            demand_column=_DOSES,
            start=first,
            end=last,
        )
    lines = ["COVID-19 vaccine doses given in Italy, by region.", table.description, _CREDIT]
    if not published:
        lines.append(
            f"{path} is not the published file, so results may differ from other people's; "
            "delete it to have the published one downloaded."
        )
        warnings.warn(lines[-1], stacklevel=3)
    name = f"vaccines:start={first},end={last}"
    return Table(table.instance, name, table.period or (first, last), "\n".join(lines))
