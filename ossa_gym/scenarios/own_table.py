"""A user's own tables as a scenario, or as a preview if there is no sites table yet."""

import inspect
import textwrap
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from ossa_gym.errors import InputError, argument
from ossa_gym.model.advice import Advice
from ossa_gym.model.instance import Instance, cover_of
from ossa_gym.model.types import Period, Units
from ossa_gym.scenarios.base import Table
from ossa_gym.scenarios.conditioned import Terms, changes, describe_deliveries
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


class _Conditions(TypedDict, total=False):
    history: int | None
    hide_lost: bool | None
    show_hub: bool | None


class _Options(Options, _Conditions): ...


_CONDITIONS = _Conditions.__annotations__


@overload
def read_table(demand: Source, sites: Source, **options: Unpack[_Options]) -> Table: ...
@overload
def read_table(demand: Source, sites: None = None, **options: Unpack[_Options]) -> Preview: ...
def read_table(
    demand: Source, sites: Source | None = None, **options: Unpack[_Options]
) -> Table | Preview:
    """Read your own demand as a scenario. Print its `description` to see what was understood.

    Each table is a pandas DataFrame, or the path of a CSV, TSV, xlsx, xls, ods or Parquet file,
    which may be packed as gz or zip. Without `sites`, or with `write_sites`, the result is a
    `Preview` of the demand alone.

    >>> import pandas as pd
    >>> demand = pd.DataFrame({"week": [1, 2, 3], "North": [30, 64, 92], "South": [12, 21, 35]})
    >>> read_table(demand, cumulative=True).demand.tolist()
    [[30, 12], [34, 9], [28, 14]]
    >>> sites = pd.DataFrame({"site": ["North", "South"], "shipment_cost": 5, "capacity": 10})
    >>> read_table(demand, sites, cumulative=True).instance.demand_bound.tolist()
    [34, 14]

    Args:
        demand: a row for each time and site, a column for each site, or a column for each date.
        sites: site, shipment_cost and capacity, and optionally demand_bound, initial_stock and
            lead_time.
        history: how many of the first steps are a past that agents know, and are not played.
        hide_lost: agents see only the demand that was served. A demand_bound that is not stated
            is then the site's largest value in the history.
        show_hub: agents see the hub's stock.
        {options}

    Raises:
        InputError: for anything invalid or ambiguous, with the file, row, column and remedy.

    Warns:
        TableWarning: whenever the numbers are not simply the table's own cells, as when rows are
            added up, and if they look like running totals. The description repeats each warning.
    """
    given: dict[str, Any] = dict(options)
    terms = Terms(**{name: given.pop(name, None) for name in _CONDITIONS})
    stated = checked(given)
    template = check_destination(stated["write_sites"]) if "write_sites" in stated else None
    if stated.get("only_listed") and sites is None:
        raise InputError(
            f"{argument('only_listed', True)} needs {argument('sites')}, the list of sites to keep"
        )
    listed = sites if template is None or stated.get("only_listed") else None
    tables = _with_usable_lead_times(read_tables(demand, listed, stated))
    for suspicion in tables.suspicions:
        warnings.warn(suspicion, TableWarning, stacklevel=2)

    label = "table" if isinstance(demand, pd.DataFrame) else Path(demand).name
    names = tuple(str(cell) for cell in tables.demand.sites.cells)
    names = names if tables.sites is None else tuple(map(from_spreadsheet, names))
    timeline, units, past = tables.demand.timeline, tables.demand.sums.units, terms.history or 0
    if past >= timeline.steps:
        raise InputError(
            f"{argument('history', past)} leaves none of the {timeline.steps:,} steps of "
            f"{tables.demand.source} to play; use a shorter history, or more steps"
        )
    warned = [f"Warning: {suspicion}" for suspicion in tables.suspicions]
    on_sites = [*tables.sites.notes, *_defaults(tables.sites, terms)] if tables.sites else []
    lines = [*describe_demand(tables.demand, on_sites), *tables.lines]
    if template is not None:
        known = units[:past] if past or terms.hide_lost else units
        write_template(template, names, known.max(axis=0).tolist() if len(known) else [])
    if template is not None or tables.sites is None:
        lines += [f"History: up to {timeline.span(0, past - 1)[1]}"] if past else []
        return Preview(label, names, timeline.period, units, "\n".join([*lines, *warned]))

    penalty = stated.get("penalty")
    instance, changed = _instance(tables, tables.sites, names, penalty, terms)
    default = " (the default: just above the largest shipment_cost / capacity)" * (penalty is None)
    lines += changed
    if past and tables.forecast is not None:
        lines.append("  the forecast is taken to cover only the steps that are played")
    lines += describe_deliveries(instance)
    lines += [f"Penalty: {instance.penalty:.7g} a unit{default}", *warned]
    supply = stated.get("forecast_supply") or 0
    advice = None if tables.forecast is None else Advice(float(supply), tables.forecast)
    table = Table(instance, label, timeline.period, "\n".join(lines), advice)
    table.stated = tables.sites.demand_bound >= 0, tables.sites.initial_stock >= 0
    return table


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


def _defaults(sites: Sites, terms: Terms) -> list[str]:
    delayed = bool((sites.lead_time > 0).any())
    source = "the history" if terms.hide_lost else "this period"
    defaults = [
        ("demand_bound", f"each site's largest demand in {source}", sites.demand_bound),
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
    tables: Tables, sites: Sites, names: tuple[str, ...], penalty: float | None, terms: Terms
) -> tuple[Instance, list[str]]:
    """The instance, with defaults for what the sites table leaves blank, and what `terms` did."""
    if not terms.hide_lost:
        check_bounds(tables.demand, sites)
    demand, lead_time = tables.demand.sums.units, np.maximum(sites.lead_time, 0)
    has_bound, has_stock = sites.demand_bound >= 0, sites.initial_stock >= 0
    bounds = np.where(has_bound, sites.demand_bound, largest := demand.max(axis=0))
    stock = np.where(has_stock, sites.initial_stock, cover_of(bounds, lead_time))
    # Demand may only exceed a stated bound once lost demand is hidden, so that is put back last.
    loose = np.maximum(bounds, largest)
    plain = Instance(
        *(sites.shipment_cost, sites.capacity, loose, penalty, 0, demand, stock, names),
        lead_time=lead_time if lead_time.any() else None,
        restock=tables.restock,
    )
    if not terms.stated():
        return plain, []
    instance = terms.on_instance(plain, "demand", has_bound, has_stock | has_bound)
    if instance.restock is not None and not instance.restock.any():
        raise InputError(f"every delivery falls in the history; shorten {argument('history')}")
    bounds = np.where(has_bound, bounds, instance.demand_bound)
    return replace(instance, demand_bound=bounds), changes(plain, instance)


def _show_options() -> None:
    """Spell the options out in the signature and the docstring, where `help` finds them."""
    signature = inspect.signature(read_table)
    *tables, _ = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint in (_CONDITIONS | TYPES).items()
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
