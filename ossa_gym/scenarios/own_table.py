"""A user's own tables as a scenario, or as a preview if there is no sites table yet."""

import inspect
import textwrap
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Unpack, overload

import numpy as np
import pandas as pd

from ossa_gym.errors import InputError, argument
from ossa_gym.model.advice import Advice
from ossa_gym.model.instance import Instance, cover_of
from ossa_gym.model.types import Period, Units
from ossa_gym.scenarios.base import Table
from ossa_gym.tables.arrays.demand import check_bounds
from ossa_gym.tables.arrays.sites import UNREAD_LEAD_TIMES, Sites, check_lead_unit
from ossa_gym.tables.description import describe_demand
from ossa_gym.tables.messages import TableWarning, counted
from ossa_gym.tables.options import HELP, TYPES, Options, Source, checked
from ossa_gym.tables.reading import Tables, read_tables
from ossa_gym.tables.sites_template import check_destination, write_template
from ossa_gym.text import from_spreadsheet


@dataclass(frozen=True, eq=False)
class Preview:
    """Demand as it was understood. It is not a scenario, because the sites have no costs yet."""

    name: str
    site_names: tuple[str, ...]
    period: Period
    demand: Units = field(repr=False)  # (steps, sites)
    description: str = field(repr=False)


@overload
def read_table(demand: Source, sites: Source, **options: Unpack[Options]) -> Table: ...
@overload
def read_table(demand: Source, sites: None = None, **options: Unpack[Options]) -> Preview: ...
def read_table(
    demand: Source, sites: Source | None = None, **options: Unpack[Options]
) -> Table | Preview:
    """Read your own demand as a scenario. Print its `description` to see what was understood.

    Each table is a pandas DataFrame, or the path of a CSV, TSV, xlsx or Parquet file. Without
    `sites`, or with `write_sites`, the result is a `Preview` of the demand alone.

    >>> import pandas as pd
    >>> demand = pd.DataFrame({"week": [1, 2, 3], "North": [30, 64, 92], "South": [12, 21, 35]})
    >>> read_table(demand, cumulative=True).demand.tolist()
    [[30, 12], [34, 9], [28, 14]]
    >>> sites = pd.DataFrame({"site": ["North", "South"], "shipment_cost": 5, "capacity": 10})
    >>> read_table(demand, sites, cumulative=True).instance.demand_bound.tolist()
    [34, 14]

    Args:
        demand: a row for each time and site, a column for each site, or a column for each date.
            What is missing is zero, and repeated rows add up.
        sites: site, shipment_cost and capacity, and optionally demand_bound, initial_stock and
            lead_time.
        {options}

    Raises:
        InputError: for anything invalid or ambiguous, with the file, row, column and remedy.

    Warns:
        TableWarning: if the table looks like something else than it was read as, such as running
            totals. The description repeats each warning.
    """
    options = checked(options)
    template = check_destination(options["write_sites"]) if "write_sites" in options else None
    if options.get("only_listed") and sites is None:
        raise InputError(f"{argument('only_listed', True)} needs {argument('sites')}, the list")
    listed = sites if template is None or options.get("only_listed") else None
    tables = read_tables(demand, listed, options)
    tables = _with_usable_lead_times(tables)
    for suspicion in tables.suspicions:
        warnings.warn(suspicion, TableWarning, stacklevel=2)

    label = "table" if isinstance(demand, pd.DataFrame) else Path(demand).name
    names = tuple(str(cell) for cell in tables.demand.sites.cells)
    names = names if tables.sites is None else tuple(map(from_spreadsheet, names))
    period, units = tables.demand.timeline.period, tables.demand.sums.units
    warned = [f"Warning: {suspicion}" for suspicion in tables.suspicions]
    on_sites = [] if tables.sites is None else [*tables.sites.notes, *_defaults(tables.sites)]
    lines = [*describe_demand(tables.demand, on_sites), *tables.lines]
    if template is not None:
        write_template(template, names, units.max(axis=0).tolist())
    if template is not None or tables.sites is None:
        return Preview(label, names, period, units, "\n".join([*lines, *warned]))

    check_bounds(tables.demand, tables.sites)
    penalty = options.get("penalty")
    instance = _instance(tables, tables.sites, names, penalty)
    default = " (the default: just above the largest shipment_cost / capacity)" * (penalty is None)
    lines += describe_deliveries(instance)
    lines += [f"Penalty: {instance.penalty:.7g} a unit{default}", *warned]
    supply = options.get("forecast_supply") or 0
    advice = None if tables.forecast is None else Advice(float(supply), tables.forecast)
    return Table(instance, label, period, "\n".join(lines), advice)


def describe_deliveries(instance: Instance) -> list[str]:
    """Say what a restocked hub receives, and how that becomes a study's supply."""
    if instance.restock is None:
        return []
    total, steps = instance.total_supply, int(np.count_nonzero(instance.restock))
    return [
        f"Deliveries: {counted(total, 'unit')} at {counted(steps, 'step')}, to an empty hub",
        "  a level rho or a supply scales every delivery in proportion; "
        f"{argument('supply', total)} plays them as they are",
    ]


def _with_usable_lead_times(tables: Tables) -> Tables:
    """Set aside lead times in another unit than a step. Release 0.1 ran such tables."""
    if (sites := tables.sites) is not None:
        try:
            check_lead_unit(sites, tables.demand.timeline.length)
        except InputError as error:
            unread = replace(sites, lead_time=np.full_like(sites.lead_time, -1))
            suspicions = [*tables.suspicions, f"{error}. {UNREAD_LEAD_TIMES}"]
            return replace(tables, sites=unread, suspicions=suspicions)
    return tables


def _defaults(sites: Sites) -> list[str]:
    delayed = bool((sites.lead_time > 0).any())
    defaults = [
        ("demand_bound", "each site's largest demand in this period", sites.demand_bound),
        (
            "initial_stock",
            "each site's " + "(lead_time + 1) x " * delayed + "demand_bound",
            sites.initial_stock,
        ),
        *[("lead_time", "0", sites.lead_time)] * delayed,
    ]
    low, high = max(int(sites.lead_time.min()), 0), int(sites.lead_time.max())
    notes = [f"the lead time is {f'{low} to ' * (low < high)}{counted(high, 'step')}"] * delayed
    for name, default, values in defaults:
        if unstated := int((values < 0).sum()):
            where = f" at {counted(unstated, 'site')}" if unstated < len(values) else ""
            notes.append(f"{name} is not stated{where}, so it is {default}")
    return notes


def _instance(
    tables: Tables, sites: Sites, names: tuple[str, ...], penalty: float | None
) -> Instance:
    """Make the instance, with the defaults for what the sites table leaves blank."""
    demand, lead_time = tables.demand.sums.units, np.maximum(sites.lead_time, 0)
    bounds = np.where(sites.demand_bound < 0, demand.max(axis=0), sites.demand_bound)
    stock = np.where(sites.initial_stock < 0, cover_of(bounds, lead_time), sites.initial_stock)
    return Instance(
        *(sites.shipment_cost, sites.capacity, bounds, penalty, 0, demand, stock, names),
        lead_time=lead_time if lead_time.any() else None,
        restock=tables.restock,
    )


def _show_options() -> None:
    """Spell the options out in the signature and the docstring, where `help` finds them."""
    signature = inspect.signature(read_table)
    *tables, _ = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint in TYPES.items()
    ]
    read_table.__signature__ = signature.replace(parameters=[*tables, *keywords])  # type: ignore[attr-defined]
    entries = [
        f"{name}: {about.text}{f' (one of {about.choices})' * bool(about.choices)}."
        for name, about in HELP.items()
    ]
    wrap = textwrap.TextWrapper(92, subsequent_indent="    ").fill
    text = textwrap.indent("\n".join(map(wrap, entries)), "    ").lstrip()
    read_table.__doc__ = inspect.cleandoc(read_table.__doc__ or "").replace("{options}", text)


_show_options()
