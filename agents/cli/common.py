"""What the commands share: options, the terminal, and how a run ends."""

import argparse
import shlex
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from agents.cli.look import add_look_option, look, wants_look
from agents.cli.table_options import FLAGS, add_table_options, table_from
from ossa_gym.errors import InputError, MissingExtraError, as_flags
from ossa_gym.play.failures import interruptible
from ossa_gym.scenarios.base import Scenario, Table
from ossa_gym.scenarios.catalog import SCENARIOS, make_scenario
from ossa_gym.study.folders.lock import check_unlocked
from ossa_gym.study.pool import WorkerError
from ossa_gym.text import printable

_PIPED_WIDTH = 200


class Terminal:
    """Prints messages, with a flag wherever the library names a Python argument.

    It also keeps the warnings, so that the report can show them.
    """

    def __init__(self, flags: Mapping[str, str] | None = None) -> None:
        self.flags = flags or {}
        self.out, self.err = (_console(stderr) for stderr in (False, True))
        self.warnings: list[str] = []

    def say(self, text: str) -> None:
        """Print to standard output."""
        self.out.print(printable(as_flags(text, self.flags)), soft_wrap=True)

    def complain(self, text: str) -> None:
        """Print to standard error."""
        self.err.print(printable(as_flags(text, self.flags)), soft_wrap=True)

    def warn(self, message: Warning | str, *_: Any, **__: Any) -> None:
        """Show a warning once, without the source line that Python would add."""
        if (text := as_flags(str(message), self.flags)) not in self.warnings:
            self.warnings.append(text)
            self.complain(f"warning: {text}")

    def progress(self) -> Progress:
        """A progress bar on standard error."""
        text = TextColumn("{task.description}", markup=False)
        columns = text, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        return Progress(*columns, console=self.err, redirect_stdout=self.out.is_terminal)


def new_parser(description: str | None, folder: str) -> argparse.ArgumentParser:
    """A parser with the options for the scenario, the workers and the output folder."""
    parser = argparse.ArgumentParser(description=description, allow_abbrev=False)
    parser.add_argument(
        "--scenario",
        metavar="SPEC",
        help=f"name:key=value,... with one of {', '.join(SCENARIOS)}, or module:Class "
        "(default: synthetic)",
    )
    add_look_option(parser)
    add_table_options(parser)
    group = parser.add_argument_group("where to run")
    group.add_argument("--workers", type=int, default=1, metavar="N", help="local processes")
    group.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler")
    group.add_argument(
        "--out", type=Path, metavar="DIR", help=f"default: the first free {folder}-N"
    )
    again = group.add_mutually_exclusive_group()
    again.add_argument("--resume", action="store_true", help="go on with the work in --out")
    again.add_argument(
        "--overwrite",
        action="store_true",
        help="replace the work in --out, once the new work has finished",
    )
    parser.set_defaults(default_out=folder)
    return parser


def run_command(
    parser: argparse.ArgumentParser,
    argv: Sequence[str] | None,
    body: Callable[[argparse.Namespace, Terminal], int],
) -> int:
    """Run a command, and return its exit status.

    The status is 2 after a user's mistake, 1 after a lost worker and 130 after Ctrl-C. The parser
    must have --out and --overwrite, and may have --resume and --look.
    """
    arguments = parser.parse_args(argv)
    program = f"python {parser.prog}" if parser.prog.endswith(".py") else parser.prog
    typed = [word for word in (sys.argv[1:] if argv is None else argv) if word != "--resume"]
    arguments.command = f"{program} {shlex.join(typed)}".strip()
    terminal = Terminal(_flags_of(parser))
    resume = getattr(arguments, "resume", False)
    try:
        if (resume or arguments.overwrite) and arguments.out is None:
            need = "--resume and --overwrite need" if "resume" in arguments else "--overwrite needs"
            raise InputError(f"{need} --out, the folder of the earlier run")
        if arguments.out is not None:
            check_unlocked(arguments.out)
        if resume and not arguments.out.exists():
            terminal.complain(f"There is no {arguments.out} to resume, so this run starts afresh.")
        with warnings.catch_warnings(), interruptible():
            warnings.showwarning = terminal.warn
            if "look" in arguments and wants_look(arguments):
                return look(arguments, lambda: scenario_from(arguments), terminal.say)
            return body(arguments, terminal)
    except (InputError, MissingExtraError) as error:
        terminal.complain(f"error: {error}")
        return 2
    except OSError as error:
        terminal.complain(f"error: {error}; check the path, its permissions and the free space")
        return 2
    except (WorkerError, KeyboardInterrupt) as error:
        stopped = isinstance(error, KeyboardInterrupt)
        terminal.complain("stopped" if stopped else f"error: {error}")
        if "resume" in arguments and arguments.out is not None and arguments.out.exists():
            terminal.complain(f"What had finished is kept. To go on, {how_to_resume(arguments)}")
        return 130 if stopped else 1


def how_to_resume(arguments: argparse.Namespace) -> str:
    """What to change in the present command so that it resumes its run."""
    if arguments.overwrite:
        return "repeat the command with --resume in place of --overwrite"
    return f"repeat the command with --out {shlex.quote(str(arguments.out))} --resume"


def scenario_from(arguments: argparse.Namespace) -> Scenario:
    """The scenario that --scenario, or --demand and --sites, name."""
    if arguments.scenario is not None and arguments.demand is not None:
        raise InputError("both --scenario and --demand were given; keep one")
    period = {end: day for end in ("start", "end") if (day := getattr(arguments, end)) is not None}
    spec = "synthetic" if arguments.scenario is None else arguments.scenario
    scenario = table_from(arguments) or make_scenario(spec, **period)
    if isinstance(scenario, Table):
        # The description goes into the report, whose readers typed flags.
        scenario.description = as_flags(scenario.description, FLAGS | {"supply": "--supply"})
    return scenario


def _flags_of(parser: argparse.ArgumentParser) -> dict[str, str]:
    """The flag that stands for each Python argument of the same name."""
    options = (action for action in parser._actions if action.option_strings)
    return {action.dest: action.option_strings[0] for action in options}


def _console(stderr: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        # A terminal without Unicode gets escapes for ρ and for users' names, not a crash.
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else _PIPED_WIDTH
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)
