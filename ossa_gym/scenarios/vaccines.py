"""A country's daily COVID-19 vaccine doses by region, as demand on a national hub."""

import copy
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from ossa_gym.errors import InputError, one_of, whole
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import MAX_LEAD_TIME
from ossa_gym.model.types import Units
from ossa_gym.scenarios import published
from ossa_gym.scenarios.base import Table
from ossa_gym.scenarios.conditioned import describe_deliveries
from ossa_gym.scenarios.downloads import DataFile, Source, fetch
from ossa_gym.scenarios.vaccine_countries import COUNTRIES, ITALY, Country, Doses
from ossa_gym.tables.messages import counted

BASE_URL = (
    "https://raw.githubusercontent.com/italia/covid19-opendata-vaccini/"
    "f2072b21b1690c482f9b42f72b644b7531b1a074/dati"
)
CANADA_URL = (
    "https://raw.githubusercontent.com/ccodwg/Covid19Canada/"
    "8a07d8116bab94b187dd1e416411d76066115cef/timeseries_prov"
)
FRANCE_URL = (
    "https://raw.githubusercontent.com/rozierguillaume/vaccintracker/"
    "9393bca13603079e8252af333aef47da7eb4277c/data/input"
)
FILE_NAME, DELIVERIES_NAME = ITALY.given.name, ITALY.delivered.name

_STAND_IN = "Doses given only stand in for demand, since the supply limited them at the time."


def vaccines(
    start: str | date = "2021-01-01",
    end: str | date = "2021-12-31",
    lead_time: int = 0,
    restock: str | None = None,
    country: str = "italy",
) -> Table:
    """The doses given each day in the regions of a country, which stand in for demand.

    Args:
        start: the first day, as YYYY-MM-DD. Italy's and France's data begin on 2020-12-27, and
            Canada's on 2020-12-14.
        end: the last day, which is included. Italy's data end on 2023-09-24, Canada's on
            2022-05-03 and France's on 2023-05-03.
        lead_time: the extra days that a shipment takes to reach any region.
        restock: "real" starts the hub empty and restocks it with the country's own deliveries.
        country: "italy" with 21 regions, or "canada" or "france" with 13 each.
    """
    country = one_of("country", country, COUNTRIES)
    first, last = _day("start", start, country), _day("end", end, country)
    if first > last:
        raise InputError(f"start is {first}, after end, which is {last}; set a later end")
    lead_time = whole("lead_time", lead_time, high=MAX_LEAD_TIME)
    files = [COUNTRIES[country].given]
    if restock is not None:
        one_of("restock", restock, ["real"])
        files.append(COUNTRIES[country].delivered)
    folder = {"italy": BASE_URL, "canada": CANADA_URL, "france": FRANCE_URL}[country]
    sources = [Source(f"{folder}/{file.name}", file.read, file.sha256) for file in files]
    return copy.copy(_build(country, first, last, lead_time, *fetch(sources)))


def _day(field: str, value: object, country: str) -> date:
    day = value.date() if isinstance(value, datetime) else value
    if isinstance(value, str):
        with suppress(ValueError):
            day = datetime.strptime(value, "%Y-%m-%d").date()
    # Days that the file does not cover would pass for days without demand.
    low, high = COUNTRIES[country].first_day, COUNTRIES[country].last_day
    if type(day) is not date or not low <= day <= high:
        shown = repr(value) if isinstance(value, str) else value
        raise InputError(
            f"{field} is {shown}; give a day from {low} to {high}, which the data of "
            f"{country.title()} cover, as YYYY-MM-DD"
        )
    return day


@lru_cache(maxsize=8)
def _build(
    key: str,
    first: date,
    last: date,
    lead_time: int,
    doses: DataFile,
    deliveries: DataFile | None = None,
) -> Table:
    country = COUNTRIES[key]
    days = [first + timedelta(step) for step in range((last - first).days + 1)]
    names, costs, capacities = zip(*_sites(country), strict=True)
    demand, notes = _demand(country, doses, days, names)
    sites = costs, capacities, demand.max(axis=0)
    instance = Instance(*sites, None, 0, demand, site_names=names, lead_time=lead_time or None)
    lines = [f"COVID-19 vaccine doses given in {country.title}.", *notes, *_describe(instance)]
    doubts = published.doubts(doses, country.given.sha256)
    name = f"vaccines:{f'country={key},' * (country is not ITALY)}start={first},end={last}"
    if deliveries is not None:
        restock, notes = _restock(country, deliveries, days)
        instance = replace(instance, restock=restock)
        lines += [*notes, *describe_deliveries(instance)]
        doubts += published.doubts(deliveries, country.delivered.sha256)
        name += ",restock=real"
    name += f",lead_time={lead_time}" * (lead_time > 0)
    lines += [
        " ".join(["Limits:", _STAND_IN, *country.limits]),
        f"Data: {country.credit}. Shipment costs and capacities are ossa-gym's own modelling.",
    ]
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return Table(instance, name, (first, last), "\n".join([*lines, *doubts]))


def _sites(country: Country) -> list[tuple[str, float, int]]:
    path = Path(__file__).with_name(country.sites_file)
    table = published.rows(path, ["site", "shipment_cost", "capacity"])
    return [(name, float(cost), int(capacity)) for name, cost, capacity in table]


@lru_cache(maxsize=4)
def _read(layout: Doses, file: DataFile) -> Mapping[tuple[date, str], int]:
    with file.reading() as path:
        return layout.read(path)


def _demand(
    country: Country, file: DataFile, days: list[date], names: tuple[str, ...]
) -> tuple[Units, list[str]]:
    """The doses given by day and site, and the lines that describe them."""
    doses = _read(country.given, file)
    with file.reading():
        if odd := ({site for _, site in doses} - country.other_sites) ^ set(names):
            raise ValueError(f"its regions differ from the expected ones in {sorted(odd)[0]!r}")
    cells = [(day, name) for day in days for name in names]
    missing = sum(cell not in doses for cell in cells)
    if missing == len(cells):
        raise InputError(
            f"{file.path} has no rows from {days[0]} to {days[-1]}; choose another period"
        )
    given = np.array([doses.get(cell, 0) for cell in cells]).reshape(len(days), len(names))
    demand = np.maximum(given, 0)
    notes = [
        f"Demand: {file.path} ({' + '.join(country.given.amounts)})",
        f"Period: {days[0]} to {days[-1]}, {counted(len(days), 'step')} of 1 day",
        f"Total demand: {counted(int(demand.sum()), 'unit')}",
    ]
    if missing:
        notes.append(f"Filled with zero: {missing:,} of {len(cells):,} cells")
    if negative := int((given < 0).sum()):
        notes.append(f"  corrections make {counted(negative, 'cell')} negative, counted as zero")
    return demand, notes


def _describe(instance: Instance) -> list[str]:
    lead = 0 if instance.lead_time is None else int(instance.lead_time[0])
    return [
        f"Sites: {instance.sites}, namely {', '.join(instance.site_names)}",
        *[f"  the lead time is {counted(lead, 'step')}"] * (lead > 0),
        "  demand_bound is each site's largest demand in this period",
        f"  initial_stock is each site's {'(lead_time + 1) x ' * (lead > 0)}demand_bound",
        f"Penalty: {instance.penalty:.7g} a unit "
        "(the default: just above the largest shipment_cost / capacity)",
    ]


def _restock(country: Country, file: DataFile, days: list[date]) -> tuple[Units, list[str]]:
    """Each step's delivery, and the lines that describe them."""
    doses = {day: units for (day, _), units in _read(country.delivered, file).items()}
    delivered = np.array([doses.get(day, 0) for day in days])
    if not (delivered > 0).any():
        raise InputError(
            f"no doses were delivered from {days[0]} to {days[-1]}; choose another period, or "
            "leave out restock=real"
        )
    notes = [f"Restock: {file.path} ({country.deliveries_are})"]
    if negative := int((delivered < 0).sum()):
        notes.append(f"  returns make {counted(negative, 'day')} negative, counted as zero")
    if outside := sum(doses.values()) - int(delivered.sum()):
        notes.append(f"  left out {outside:,} doses delivered outside the period")
    if max(doses) < days[-1]:
        notes.append(f"  the file ends on {max(doses)}, so nothing arrives after that day")
    return np.maximum(delivered, 0), notes
