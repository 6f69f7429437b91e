"""The monthly reports of Côte d'Ivoire's clinics on one contraceptive, as a programme sees them."""

import copy
import warnings
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ossa_gym.errors import InputError, one_of, whole
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import MAX_LEAD_TIME
from ossa_gym.model.types import Floats, Period, Units
from ossa_gym.scenarios import published
from ossa_gym.scenarios.base import Table
from ossa_gym.scenarios.conditioned import describe_deliveries
from ossa_gym.scenarios.downloads import DataFile, Source, fetch
from ossa_gym.tables.messages import counted

BASE_URL = (
    "https://raw.githubusercontent.com/edwardpk94/USAID_Contraception_Competition/"
    "19dab1ca2cc1fd344cd11ede5774a633e50ff372/data/PrimaryData"
)
REPORTS_NAME = "contraceptive_logistics_data.csv"
REPORTS_SHA256 = "dddf32d2034e65a23e62d18fee2203818600cb3a91861f4cac70b2a7a208be83"
SITES_NAME = "service_delivery_site_data.csv"
SITES_SHA256 = "090b448cc8315e13e380c0e0ba84755a70a927cf913b3390552b92a7cc086d30"

PRODUCTS = (
    "AS17005", "AS21126", "AS27000", "AS27132", "AS27133", "AS27134", "AS27137", "AS27138",
    "AS27139", "AS42018", "AS46000",
)  # fmt: skip

_FIRST_YEAR, _HISTORY, _MONTHS = 2016, 12, 45
_LAST_DAY = date(2019, 9, 30)
_FEWEST_REPORTS = 6
_HUB = 5.3, -4.0  # degrees north and east, in Abidjan
_EARTH_RADIUS = 6371  # km
_PENALTY_FACTOR = 10
_CLOSING = (
    "Limits: Real stock-outs and missing reports already cut these figures, so true demand was "
    "higher and smoother. Their zeros are hard on rules that average recent months.",
    "Data: clinic reports released for USAID's forecasting competition, from the copy in "
    "edwardpk94/USAID_Contraception_Competition. We found no licence, so do not pass the files "
    "on. The hub, the costs, the penalty and the lead time are ossa-gym's own assumptions.",
)


class _Report(NamedTuple):
    received: int
    given_out: int
    left: int


_Reports = Mapping[str, Mapping[int, _Report]]
"""The reports on one product, by site and then by month, from 0."""


def contraceptives(product: str = "AS27000", lead_time: int = 1, history: int = _HISTORY) -> Table:
    """What clinics in Côte d'Ivoire gave out each month from January 2017 to September 2019.

    The year 2016 is the history. Lost demand is hidden, and the hub's stock is shown.

    Args:
        product: the product's code in the published file.
        lead_time: the extra months that a shipment takes to reach any clinic.
        history: the months of history. A shorter one is the end of 2016, and a longer one takes
            the first months after it.
    """
    product = one_of("product", product, PRODUCTS)
    lead_time = whole("lead_time", lead_time, high=MAX_LEAD_TIME)
    history = whole("history", history, 1, _MONTHS - 1)
    sources = [
        Source(f"{BASE_URL}/{REPORTS_NAME}", _read_reports, REPORTS_SHA256),
        Source(f"{BASE_URL}/{SITES_NAME}", _read_places, SITES_SHA256),
    ]
    return copy.copy(_build(product, lead_time, history, *fetch(sources)))


@lru_cache(maxsize=len(PRODUCTS))
def _build(
    product: str, lead_time: int, past: int, reports_file: DataFile, sites_file: DataFile
) -> Table:
    reports = _reports(reports_file).get(product, {})
    names = _regular_sites(product, reports)
    received, given_out, _ = _by_month(reports, names)
    cut = max(past, _HISTORY)
    history, demand = given_out[cut - past : cut], given_out[cut:]
    restock = received[cut:].sum(axis=1)
    for units, verb in ((demand, "gave out"), (restock, "received")):
        if not units.any():
            raise InputError(
                f"the {counted(len(names), 'clinic')} that reported regularly on {product} in "
                f"2016 {verb} none of it afterwards, so there is nothing to ration; choose "
                "another product"
            )
    with sites_file.reading() as path:
        costs = _distances(_read_places(path), names)
    instance = Instance(
        shipment_cost=costs,
        capacity=np.ones(len(names), np.int64),
        demand_bound=history.max(axis=0),
        penalty=_PENALTY_FACTOR * costs.max(),
        supply=0,
        demand=demand,
        initial_stock=[reports[name][max(_before(cut, reports[name]))].left for name in names],
        site_names=names,
        lead_time=lead_time or None,
        restock=restock,
        history=history,
        hide_lost=True,
        show_hub=True,
    )
    doubts = published.doubts(reports_file, REPORTS_SHA256)
    doubts += published.doubts(sites_file, SITES_SHA256)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    period = date(_FIRST_YEAR, 1 + cut - past, 1), _LAST_DAY
    lines = [
        f"Monthly reports of clinics in Côte d'Ivoire on the contraceptive {product}.",
        *_describe(instance, reports, reports_file.path, period),
        *_CLOSING,
        *doubts,
    ]
    name = f"contraceptives:product={product}" + f",lead_time={lead_time}" * (lead_time != 1)
    name += f",history={past}" * (past != _HISTORY)
    return Table(instance, name, period, "\n".join(lines))


def _before(cut: int, months: Mapping[int, _Report]) -> list[int]:
    return [month for month in months if month < cut]


def _regular_sites(product: str, reports: _Reports) -> list[str]:
    names = [name for name in reports if len(_before(_HISTORY, reports[name])) >= _FEWEST_REPORTS]
    if not names:
        raise InputError(
            f"no clinic filed at least {_FEWEST_REPORTS} reports on {product} in 2016, so it has "
            "no sites with a history; choose another product"
        )
    return sorted(names)


def _by_month(reports: _Reports, names: list[str]) -> Units:
    """The reports' figures as (figures, months, sites), with zeros where a report is missing."""
    figures = np.zeros((len(_Report._fields), _MONTHS, len(names)), np.int64)
    for site, name in enumerate(names):
        figures[:, list(reports[name]), site] = np.array(list(reports[name].values())).T
    return figures


def _distances(places: Mapping[str, tuple[float, float]], names: list[str]) -> Floats:
    """The great-circle distances from the hub in whole km, by the haversine formula."""
    if unknown := [name for name in names if name not in places]:
        raise ValueError(f"it lacks the clinic {unknown[0]!r}")
    north, east = np.radians([places[name] for name in names]).T
    hub_north, hub_east = np.radians(_HUB)
    across = np.cos(north) * np.cos(hub_north) * np.sin((east - hub_east) / 2) ** 2
    haversine = np.sin((north - hub_north) / 2) ** 2 + across
    return np.asarray(np.round(2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine))))


def _describe(instance: Instance, reports: _Reports, path: Path, period: Period) -> list[str]:
    kept = [reports[name] for name in instance.site_names]
    filed = sum(len(months) - len(_before(_MONTHS - instance.steps, months)) for months in kept)
    lead_time = 0 if instance.lead_time is None else int(instance.lead_time[0])
    past = 0 if instance.history is None else len(instance.history)
    return [
        f"Demand: {path} (stock_distributed)",
        f"Sites: {counted(instance.sites, 'clinic')} with at least {_FEWEST_REPORTS} reports on it "
        f"in 2016, out of {len(reports)} that ever reported on it",
        "  shipment_cost is the distance from Abidjan in km, for each unit",
        f"  the lead time is {counted(lead_time, 'step')}",
        "  demand_bound is each site's largest month in the history, which demand may exceed",
        "  initial_stock is the last stock that each site reported in the history or before",
        f"Period: {period[0]} to {period[1]}, in steps of 1 month, of which the first "
        f"{past} are history and {instance.steps} are played",
        f"Total demand: {counted(int(instance.demand.sum()), 'unit')} after the history",
        f"Filled with zero: {instance.demand.size - filed:,} of {instance.demand.size:,} cells, "
        "which have no report",
        f"Penalty: {instance.penalty:,.0f} a unit ({_PENALTY_FACTOR} x the largest shipment_cost)",
        "Restock: the sum of these clinics' stock_received (what they ordered, which only stands "
        "in for arrivals at the hub)",
        *describe_deliveries(instance),
    ]


@lru_cache(maxsize=1)
def _reports(file: DataFile) -> Mapping[str, _Reports]:
    """One reading of the file serves all products."""
    with file.reading() as path:
        return _read_reports(path)


def _read_reports(path: Path) -> Mapping[str, _Reports]:
    columns = ["product_code", "site_code", "year", "month"]
    columns += ["stock_received", "stock_distributed", "stock_end"]
    reports: dict[str, dict[str, dict[int, _Report]]] = defaultdict(lambda: defaultdict(dict))
    for product, site, *numbers in published.rows(path, columns):
        year, month, *figures = map(published.count, numbers)
        step, months = 12 * (year - _FIRST_YEAR) + month - 1, reports[product][site]
        if not (1 <= month <= 12 and 0 <= step < _MONTHS) or step in months or min(figures) < 0:
            raise ValueError(
                f"the report of {site} on {product} for {year}-{month:02} is repeated, negative "
                "or outside January 2016 to September 2019"
            )
        months[step] = _Report(*figures)
    return {product: dict(sites) for product, sites in reports.items()}


def _read_places(path: Path) -> dict[str, tuple[float, float]]:
    table = published.rows(path, ["site_code", "site_latitude", "site_longitude"])
    places = {site: (float(north), float(east)) for site, north, east in table}
    if not np.isfinite(list(places.values())).all():
        raise ValueError("a clinic has no latitude or longitude")
    return places
