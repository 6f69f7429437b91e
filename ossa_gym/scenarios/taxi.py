"""The paper's taxi instance, built from the files of New York's Taxi and Limousine Commission."""

import copy
import re
from datetime import date, timedelta
from functools import lru_cache, partial

import numpy as np

from ossa_gym.errors import InputError, one_of, require, whole
from ossa_gym.model.instance import Instance
from ossa_gym.scenarios import taxi_zones
from ossa_gym.scenarios.base import Table
from ossa_gym.scenarios.downloads import DataFile, Source, fetch
from ossa_gym.scenarios.taxi_trips import TIME_COLUMNS, Pickups, check_trips, read_trips

BASE_URL = "https://d37ci6vzurychx.cloudfront.net"
CAPACITY = 10
FIRST_MONTH = "2011-01"
MAX_MONTHS = 600


def taxi(start: str = "2026-01", months: int = 3, color: str = "yellow") -> Table:
    """Daily taxi pickups at up to nine sites in New York. The default is the paper's quarter.

    Args:
        start: the first month, as YYYY-MM, from 2011 on.
        months: the number of monthly files.
        color: "yellow" or "green" taxis.
    """
    opening = _month(start)
    months = whole("months", months, 1, MAX_MONTHS)
    color = one_of("color", color, TIME_COLUMNS)
    for module in ("pyarrow", "shapefile"):
        require(module, "data", "The taxi scenario")
    *first_days, day_after = (_months_after(opening, count) for count in range(months + 1))
    check = partial(check_trips, color=color)
    files = fetch(
        [
            Source(f"{BASE_URL}/misc/taxi_zone_lookup.csv", taxi_zones.check_lookup),
            Source(f"{BASE_URL}/misc/taxi_zones.zip", taxi_zones.read_shapes),
            *(
                Source(f"{BASE_URL}/trip-data/{color}_tripdata_{day:%Y-%m}.parquet", check)
                for day in first_days
            ),
        ]
    )
    name = f"taxi:start={start},months={months},color={color}"
    return copy.copy(_build(name, color, (opening, day_after - timedelta(days=1)), files))


def _month(start: object) -> date:
    if not isinstance(start, str) or not re.fullmatch(r"2[0-9]{3}-(0[1-9]|1[0-2])", start):
        shown = repr(start) if isinstance(start, str) else start
        raise InputError(f"start is {shown}; give a month as YYYY-MM, such as 2024-01")
    if start < FIRST_MONTH:
        raise InputError(
            f"start is {start}, but the trip files before {FIRST_MONTH} give coordinates in place "
            f"of taxi zones; start in {FIRST_MONTH} or later"
        )
    return date.fromisoformat(f"{start}-01")


def _months_after(day: date, count: int) -> date:
    years, month = divmod(day.month - 1 + count, 12)
    return date(day.year + years, month + 1, 1)


@lru_cache(maxsize=8)
def _build(name: str, color: str, period: tuple[date, date], files: tuple[DataFile, ...]) -> Table:
    lookup, shapefile, *monthly = files
    with shapefile.reading() as path:
        shapes = taxi_zones.read_shapes(path)
    with lookup.reading() as path:
        zones = taxi_zones.join(taxi_zones.read_lookup(path), shapes)
    pickups = Pickups(*period, zones.ids)
    for file in monthly:
        with file.reading() as path:
            for days, trip_zones in read_trips(path, color):
                pickups.add(days, trip_zones)

    by_zone = pickups.counts.sum(axis=0)
    groups = taxi_zones.group(zones, by_zone)
    sites = {site: own for site, own in groups.items() if by_zone[own].any()}
    if not sites:
        raise InputError(
            f"{name} has no pickup at any site from {period[0]} to {period[1]}; check that the "
            f"trip files in {lookup.path.parent} hold the months in their names"
        )
    demand = np.column_stack([pickups.counts[:, own].sum(axis=1) for own in sites.values()])
    instance = Instance(
        shipment_cost=taxi_zones.distances(zones, by_zone, sites),
        capacity=[CAPACITY] * len(sites),
        demand_bound=demand.max(axis=0),
        penalty=None,
        supply=0,
        demand=demand,
        site_names=list(sites),
    )
    left_out = [site for site in groups if site not in sites]
    return Table(instance, name, period, _describe(instance, color, period, pickups, left_out))


def _describe(
    instance: Instance, color: str, period: tuple[date, date], pickups: Pickups, left_out: list[str]
) -> str:
    lines = [
        f"New York {color} taxis from {period[0]} to {period[1]} ({instance.steps:,} days): "
        f"{instance.demand.sum():,} pickups.",
        f"Sites ({instance.sites}): {', '.join(instance.site_names)}.",
    ]
    if left_out:
        lines.append(f"Left out for having no pickups: {', '.join(left_out)}.")
    if empty_days := int((~instance.demand.any(axis=1)).sum()):
        lines.append(f"Days without any pickup: {empty_days:,}.")
    reasons = [f"{count:,} {reason}" for reason, count in pickups.dropped.items() if count]
    lines.append(f"Pickups dropped: {'; '.join(reasons) or 'none'}.")
    lines.append("Data: New York City Taxi and Limousine Commission (TLC) trip records.")
    return "\n".join(lines)
