"""Compare agents with OPT, and write tables, figures and a report."""

import argparse
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path

from agents.catalog import NAMES, default_names
from agents.cli.common import Terminal, new_parser, run_command, scenario_from
from agents.cli.out_folder import claim_out
from ossa_gym.errors import InputError, install_hint
from ossa_gym.specs import parse_value

EXPERIMENTS = ("synthetic", "taxi", "bounds")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = new_parser(__doc__, "results/study")
    parser.add_argument(
        "--agents",
        nargs="+",
        action="extend",
        metavar="SPEC",
        help=f"name:key=value,... with one of {', '.join(NAMES)} (default: all that suit the "
        "scenario), a saved policy's folder, module:Class, or an SB3 zip, which must be trusted "
        "since loading it can run code; any of them takes ledger=ALPHA or ledger=best, with "
        "floor=SHARE if wanted, or else shield=ALPHA; a folder of seed-N folders, or "
        "name=SPEC+SPEC, is one method with several training seeds",
    )
    parser.add_argument(
        "--against",
        metavar="NAME",
        help="the method that paired differences refer to; it is added if --agents lacks it "
        "(default: gpa, or with --suite the best fixed rule of each task)",
    )
    parser.add_argument(
        "--suite", metavar="VERSION", help="score the agents on a frozen suite of tasks: v1"
    )
    parser.add_argument(
        "--tasks",
        nargs="+",
        action="extend",
        metavar="TASK",
        help="some tasks of the suite: paper, field, vaccines, clinics, contraceptives",
    )
    supply = parser.add_mutually_exclusive_group()
    supply.add_argument(
        "--rho",
        nargs="+",
        action="extend",
        type=parse_value,
        metavar="R",
        help="supplies as shares of net demand (default: 0.1 0.2 ... 1.2)",
    )
    supply.add_argument("--supply", type=parse_value, metavar="N", help="one supply, in units")
    parser.add_argument(
        "--runs",
        type=parse_value,
        metavar="N",
        help="default: 30, or 1 for a deterministic agent on a fixed table",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument(
        "--exact-opt", action="store_true", help="also solve OPT with whole shipments"
    )
    parser.add_argument(
        "--skip-stress", action="store_true", help="leave out the report's runs on `stress`"
    )
    parser.add_argument(
        "--worst-case",
        dest="budget",
        nargs="?",
        const=True,
        type=parse_value,
        help="search for each agent's worst case, and save the instance (default budget: 500, "
        "which takes up to half a minute an agent)",
    )
    parser.add_argument(
        "--reproduce", choices=(*EXPERIMENTS, "all"), help="run the paper's experiments"
    )
    return run_command(parser, argv, _evaluate)


def _evaluate(arguments: argparse.Namespace, terminal: Terminal) -> int:
    # Imported here so that --help does not wait for pandas and matplotlib.
    from agents.cli import suite
    from agents.cli.reproduce import reproduce
    from agents.cli.studies import plan, run_into, store_for
    from ossa_gym.study.pool import open_pool
    from ossa_gym.study.store import Store
    from ossa_gym.study.suite.folder import SuiteStore

    if arguments.suite is not None:
        named = arguments.agents or _agents_to_resume(arguments, SuiteStore.agents_in)
        return suite.run(named or suite.built_in_entrants(), arguments, terminal)
    if arguments.tasks is not None:
        raise InputError("--tasks picks tasks of the suite; add --suite v1")
    if arguments.reproduce:
        if arguments.budget is not None:
            raise InputError("--reproduce runs only the paper's experiments; drop --worst-case")
        chosen = EXPERIMENTS if arguments.reproduce == "all" else (arguments.reproduce,)
        return reproduce(chosen, arguments, terminal)
    scenario = scenario_from(arguments)
    named = arguments.agents or _agents_to_resume(arguments, Store.agents_in)
    study = plan(named or default_names(scenario), scenario, arguments, arguments.runs)
    if not arguments.agents and find_spec("stable_baselines3") is None:
        terminal.say(
            "The rl extra is not installed, so training and SB3 zips are left out. The pretrained "
            f"agents run without it. {install_hint('rl')}"
        )
    # From here on each seed's own spec counts, since its files are inputs of the command.
    arguments.agents = [agent.name for agent in study.agents.values()]
    store = store_for(study, arguments)
    with claim_out(arguments, store, terminal) as folder:
        store.open(folder)
        with open_pool(arguments.workers, arguments.cluster, terminal.complain) as pool:
            return run_into(store, arguments, pool, terminal)


def _agents_to_resume(
    arguments: argparse.Namespace, agents_in: Callable[[Path], list[str]]
) -> list[str]:
    """The agents with which the work in --out began, since the default list grows over time."""
    earlier = agents_in(arguments.out) if arguments.resume else []
    # A record may name code to run, so only built-in agents are taken from it.
    return earlier if set(earlier) <= {*NAMES, arguments.against} else []
