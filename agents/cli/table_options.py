"""The flags with which both commands read a user's own tables."""

import argparse
import shlex
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ossa_gym.errors import InputError, flag_words
from ossa_gym.scenarios.base import Table
from ossa_gym.scenarios.conditioned import Terms
from ossa_gym.tables.messages import OptionsNeededError
from ossa_gym.tables.options import HELP, Help

if TYPE_CHECKING:
    from ossa_gym.scenarios.own_table import Preview

_TABLES = {
    "demand": Help(
        "demand as CSV, TSV, a workbook or Parquet, with a row for each time and site, a column "
        "for each site, or a column for each date; given alone, it shows what is understood",
        "FILE",
    ),
    "sites": Help(
        "site, shipment_cost and capacity, and optionally demand_bound, initial_stock and "
        "lead_time",
        "FILE",
    ),
}
_CONDITIONS = {
    "history": Help("make the first N steps a past that agents know", "N", "number"),
    "hide_lost": Help("agents see only the demand that was served", kind="switch"),
    "show_hub": Help("agents see the hub's stock", kind="switch"),
}
_ALSO_FOR_SCENARIOS = ("start", "end")

FLAGS = {name: "--" + name.replace("_", "-") for name in _TABLES | _CONDITIONS | HELP}
"""The flag for each argument of `read_table`."""


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """Add one flag for each argument of `read_table`."""
    add_flags(parser.add_argument_group("your own tables"), _TABLES | HELP | _CONDITIONS)


def add_flags(group: argparse._ActionsContainer, helps: Mapping[str, Help]) -> None:
    """Add a flag for each of these options. One that is not given is None."""
    for name, about in helps.items():
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, help=about.text, default=None, **_settings(name, about))


def given_options(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of some flags that were given, as Python arguments."""
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    parsers = {"where": _conditions, "rename": _new_names}
    return given | {name: parse(given[name]) for name, parse in parsers.items() if name in given}


def table_from(arguments: argparse.Namespace) -> Table | None:
    """Read the tables that the flags name as a scenario, or return None without --demand."""
    if arguments.demand is not None and arguments.sites is None:
        raise InputError(
            "--demand needs --sites FILE, a table with the columns site, shipment_cost and "
            "capacity. Add --write-sites FILE to get one to fill in, or --look to see the demand"
        )
    table = read_from(arguments)
    return table if isinstance(table, Table) else None


def read_from(arguments: argparse.Namespace) -> "Table | Preview | None":
    """Call `read_table` with the flags. If some are missing, give a command line that has them."""
    given = given_options(arguments, FLAGS)
    if "demand" not in given:
        if terms := Terms(**{name: given.get(name) for name in _CONDITIONS}).stated():
            spec = getattr(arguments, "scenario", None) or "synthetic"
            spec += f"{',' if '=' in spec else ':'}{Terms(**terms)}"
            raise InputError(
                f"{FLAGS[next(iter(terms))]} applies to your own tables. A scenario takes its "
                f"conditions in its spec, as in --scenario {shlex.quote(spec)}"
            )
        for name in given:
            if name not in _ALSO_FOR_SCENARIOS:
                raise InputError(
                    f"{FLAGS[name]} applies to your own tables; add --demand FILE or leave it out"
                )
        return None
    # Imported here so that --help does not wait for pandas.
    from ossa_gym.scenarios.own_table import read_table

    try:
        table: Table | Preview = read_table(**given)
    except OptionsNeededError as error:
        if not error.guess:
            raise
        words = [w for name, value in error.guess.items() for w in flag_words(FLAGS[name], value)]
        command = getattr(arguments, "command", "...")
        raise InputError(f"{error}\n\n  {command} {shlex.join(words)}") from error
    return table


def _settings(name: str, about: Help) -> dict[str, Any]:
    if about.kind == "switch":
        return {"action": argparse.BooleanOptionalAction if name == "cumulative" else "store_true"}
    by_kind: dict[str, dict[str, Any]] = {
        "text": {"choices": about.choices or None},
        "number": {"type": float},
        "texts": {"nargs": "+", "action": "extend"},
        "pairs": {"nargs": "+", "action": "extend"},
    }
    return {"metavar": about.metavar, **by_kind[about.kind]}


def _new_names(pairs: list[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for pair in pairs:
        old, _, new = (part.strip() for part in pair.partition("="))
        if not new:
            raise InputError(f"--rename is {pair!r}; write OLD=NEW, as in 'St Mary=St. Mary'")
        if names.setdefault(old, new) != new:
            raise InputError(f"--rename gives {old!r} two new names; keep one")
    return names


def _conditions(pairs: list[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = pair.partition("=")
        if not equals or not column.strip():
            raise InputError(f"--where is {pair!r}; write COLUMN=VALUE, as in product=syringe")
        conditions.setdefault(column.strip(), []).append(value)
    return conditions
