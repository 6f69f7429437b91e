"""A look at a demand table before any study: what was understood, and a picture of it."""

import argparse
import itertools
import shlex
from collections.abc import Callable
from pathlib import Path

from agents.cli.table_options import FLAGS, read_from
from ossa_gym.errors import InputError
from ossa_gym.scenarios.base import Scenario, Table

_KINDS = ("png", "svg", "pdf")
_DEFAULT = Path("results/demand")


def add_look_option(parser: argparse.ArgumentParser) -> None:
    """Add --look."""
    parser.add_argument(
        "--look",
        nargs="?",
        const="",
        metavar="PICTURE",
        help="print what is understood of the demand table, draw each site's demand, and stop "
        f"(default: the first free {_DEFAULT}-N.png)",
    )


def wants_look(arguments: argparse.Namespace) -> bool:
    """Whether the command only looks: it says so, or it has a demand table and nothing to run."""
    if arguments.look is not None or arguments.write_sites is not None:
        return True
    if arguments.demand is None or arguments.sites is not None:
        return False
    typed = {word.partition("=")[0] for word in shlex.split(arguments.command) if word[:2] == "--"}
    return typed <= {*FLAGS.values(), "--no-cumulative"}


def look(
    arguments: argparse.Namespace, scenario: Callable[[], Scenario], say: Callable[[str], None]
) -> int:
    """Describe and draw the demand, write any sites table, and say what to do next."""
    picture = _named_picture(arguments.look) if arguments.look else None
    own = arguments.demand is not None and arguments.scenario is None
    table = read_from(arguments) if own else scenario()
    if table is None or (isinstance(table, Scenario) and not isinstance(table, Table)):
        raise InputError(f"--look draws a table of real demand, and {table} is none; add --demand")
    say(table.description)
    if arguments.look is not None or arguments.write_sites is None:
        # Imported here so that --help does not wait for matplotlib.
        from ossa_gym.report.demand_figure import demand_figure, key_to_numbers, table_figure
        from ossa_gym.report.plotting import house_style, render

        with house_style():
            if isinstance(table, Table):
                figure = table_figure(table)
            else:
                figure = demand_figure(table.demand, table.site_names, table.period)
            content = render(figure, picture.suffix[1:].lower() if picture else "png")
        say(f"\nEach site's demand is drawn in {_write(picture, content)}")
        for line in key_to_numbers(table.site_names or ()):
            say(line)
    if arguments.write_sites is not None:
        path = shlex.quote(arguments.write_sites)
        say(
            f"\nWrote {path}. Fill in each site's shipment_cost (the price of one shipment) and "
            "capacity (the units in a full one). Then repeat the command with "
            f"--sites {path} in place of --write-sites {path}"
        )
    elif own and arguments.sites is None:
        say("A study also needs --sites FILE. To get one to fill in, add --write-sites sites.csv")
    return 0


def _named_picture(name: str) -> Path:
    path = Path(name).expanduser()
    if path.suffix[1:].lower() not in _KINDS:
        raise InputError(f"--look is {name!r}; name a picture that ends in .png, .svg or .pdf")
    if path.exists():
        raise InputError(f"{path} already exists, and --look replaces nothing; choose a new name")
    return path


def _write(picture: Path | None, content: bytes) -> Path:
    """Write to the named file or to the first free default, and never over another file."""
    defaults = (Path(f"{_DEFAULT}-{number}.png") for number in itertools.count(1))
    path = picture or next(p for p in defaults if not p.exists() and not p.is_symlink())
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
    return path
