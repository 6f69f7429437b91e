"""Share the hub's stock among the sites: this period's reports in, this period's shipments out."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.table import Table

from agents.cli.common import Terminal, run_command
from agents.cli.out_folder import claim_out
from agents.cli.table_options import add_flags, given_options
from agents.planning.options import DEFAULT_AGENT, HELP
from ossa_gym.errors import InputError, as_flags
from ossa_gym.tables.options import Help
from ossa_gym.text import printable

if TYPE_CHECKING:
    from agents.planning.result import Plan

_METHOD = {
    "agent": Help(
        f"the rule that shares the stock, such as fair-share, newsvendor or max-min (default: "
        f"{DEFAULT_AGENT})",
        "SPEC",
    ),
    "at_least": Help(
        "first give every reporting site this many periods of stock, or an equal number if the hub "
        "cannot",
        "N",
        "number",
    ),
    "backtest": Help("replay the reports with the agent, fair-share and max-min", kind="switch"),
    "lead_time": Help(
        "the whole periods that a shipment spends on the road (default: 0, so it serves the next "
        "period)",
        "N",
        "number",
    ),
    "sites": Help(
        "a table of site, shipment_cost and capacity (the units in a pack), and optionally "
        "lead_time; without it, shipping is free and a pack is one unit",
        "FILE",
    ),
    "penalty": Help(
        "the cost of a unit that a site cannot give out (default: ten times the shipping of the "
        "dearest unit)",
        "P",
        "number",
    ),
    "restock": Help(
        "past deliveries to the hub, for --backtest: a table of time, quantity and any product",
        "FILE",
    ),
    "as_reported": Help("keep even a use that is almost surely mistyped", kind="switch"),
    "period_days": Help("the days in a period, where the times do not show it", "N", "number"),
}
_TOTALS = {
    "product": "product",
    "hub_stock": "hub holds",
    "ship": "ships",
    "stays_at_hub": "stays",
    "sites": "sites",
    "sites_served": "supplied",
    "likely_to_run_out": "likely to run out",
    "to_check": "to check",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "--reports",
        required=True,
        metavar="FILE",
        help="a row for each period, site and any product, with the units used and the stock left",
    )
    parser.add_argument(
        "--hub-stock",
        required=True,
        nargs="+",
        action="extend",
        metavar="N",
        help="the units at the hub; with several products, PRODUCT=N for each, or a file with the "
        "columns product and stock",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: the first free plans/plan-N"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the plan in --out")
    add_flags(parser.add_argument_group("how to share"), _METHOD)
    add_flags(parser.add_argument_group("how to read the tables"), HELP)
    parser.set_defaults(default_out="plans/plan")
    return run_command(parser, argv, _plan)


def _plan(arguments: argparse.Namespace, terminal: Terminal) -> int:
    # Imported here so that --help does not wait for pandas.
    from agents.planning import folder, wording
    from agents.planning.planner import plan

    hub_stock = _hub_stock(arguments.hub_stock)
    with claim_out(arguments, folder.Planning(), terminal) as place:
        place.reserve([folder.RECORD, *folder.OUTPUTS])
        result = plan(arguments.reports, hub_stock, **given_options(arguments, _METHOD | HELP))
        path = folder.write_plan(
            result, place, arguments.command, lambda text: as_flags(text, terminal.flags)
        )
    terminal.say(result.description)
    _show_totals(result, terminal)
    if result.backtest is not None:
        terminal.say(wording.verdict(result))
    terminal.say(wording.ADVICE)
    terminal.say(
        f"Open {path / folder.PAGE} to see who gets what, and why. The same folder holds "
        f"{folder.CSV} and {folder.WORKBOOK}."
    )
    return 0


def _hub_stock(words: list[str]) -> int | dict[str, int] | str:
    """Read a number, some pairs of product and number, or the path of a table."""
    if len(words) == 1:
        if (units := _units(words[0])) is not None:
            return units
        if "=" not in words[0] or Path(words[0]).expanduser().exists():
            return words[0]
    stocks: dict[str, int] = {}
    for word in words:
        product, _, written = word.rpartition("=")
        if not product or (units := _units(written)) is None:
            raise InputError(
                f"--hub-stock has {word!r}; give one number, one file, or PRODUCT=N for each "
                "product, in quotes if it has a space"
            )
        if product in stocks:
            raise InputError(f"--hub-stock gives {product!r} twice; give each product once")
        stocks[product] = units
    return stocks


def _units(text: str) -> int | None:
    """The stock that a word gives, such as 5,000, or None if the word is no number."""
    from ossa_gym.tables.spelling.numerals import readings

    if not (values := set(readings(text.strip()).values())):
        return None
    # A stock is whole, so a comma before three digits marks thousands. A point may not.
    if len(values) > 1 and "," in text:
        values = {max(values)}
    if len(values) > 1 or min(values) % 1 or min(values) < 0:
        raise InputError(f"--hub-stock has {text!r}; write a whole number in plain digits")
    return int(values.pop())


def _show_totals(plan: "Plan", terminal: Terminal) -> None:
    table, names = Table(box=box.SIMPLE_HEAD), [name for name in _TOTALS if name in plan.summary]
    for name in names:
        is_text = name == "product"
        table.add_column(_TOTALS[name], justify="left" if is_text else "right", overflow="fold")
    for row in plan.summary.to_dict("records"):
        table.add_row(*(printable(str(row[n])) if n == "product" else f"{row[n]:,}" for n in names))
    terminal.out.print(table)
