"""The options with which both commands read a user's own tables."""

import argparse
from typing import Any

from ossa_gym.errors import InputError
from ossa_gym.scenarios.base import Table

_OPTIONS: dict[str, dict[str, Any]] = {
    "demand": {
        "metavar": "FILE",
        "help": "demand as CSV, TSV, xlsx or Parquet: long (time, site, demand) or wide "
        "(time, then a column a site)",
    },
    "sites": {
        "metavar": "FILE",
        "help": "site, shipment_cost, capacity, and optionally demand_bound and initial_stock",
    },
    "time_column": {"metavar": "C", "help": "the demand table's column of dates or step numbers"},
    "site_column": {"metavar": "C", "help": "the demand table's column of site names"},
    "demand_column": {"metavar": "C", "help": "the demand table's column of units"},
    "start": {"metavar": "DATE", "help": "the first day (YYYY-MM-DD) or step number to use"},
    "end": {"metavar": "DATE", "help": "the last day (YYYY-MM-DD) or step number to use"},
    "penalty": {
        "metavar": "P",
        "type": float,
        "help": "the cost of a unit of unmet demand (default: just above the largest "
        "shipment_cost / capacity)",
    },
    "forecast": {"metavar": "FILE", "help": "LA-GPA's advice: each site's total over the period"},
    "forecast_supply": {"metavar": "N", "type": float, "help": "LA-GPA's advice: the supply"},
    "date_order": {
        "choices": ("dmy", "mdy", "ymd"),
        "help": "the order of day, month and year, where the dates do not show it",
    },
    "step_length": {
        "choices": ("day", "week", "month"),
        "help": "the length of a step, in place of what the dates suggest",
    },
    "decimal": {
        "metavar": "{point,comma}",
        "help": "the decimal mark, where the numbers do not show it",
    },
    "encoding": {
        "metavar": "NAME",
        "help": "the code page of text files that are not Unicode (default: Windows-1252)",
    },
    "sheet": {"metavar": "NAME", "help": "the sheet of the demand workbook"},
}
_ALSO_FOR_SCENARIOS = ("start", "end")


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """Add one option for each argument of `read_table`."""
    group = parser.add_argument_group("your own tables")
    for name, settings in _OPTIONS.items():
        group.add_argument(_flag(name), **settings)


def table_from(arguments: argparse.Namespace) -> Table | None:
    """Read the tables that the options name, or return None without --demand."""
    given = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    if "demand" not in given:
        for name in given:
            if name not in _ALSO_FOR_SCENARIOS:
                raise InputError(
                    f"{_flag(name)} applies to your own tables; add --demand FILE or leave it out"
                )
        return None
    if "sites" not in given:
        raise InputError(
            "--demand needs --sites FILE, a table with the columns site, shipment_cost and capacity"
        )
    # Imported here so that --help does not wait for pandas.
    from ossa_gym.scenarios.own_table import read_table

    return read_table(**given)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
