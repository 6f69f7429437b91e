"""Train a policy, and save it in a folder that evaluate.py takes as an agent."""

import argparse
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

from agents.cli.common import Terminal, new_parser, run_command, scenario_from
from agents.cli.digests import scenario_digest
from agents.cli.out_folder import claim_out
from agents.gpa import GPA
from agents.guards import Guards
from agents.learning.network import KINDS
from agents.learning.recipes import RECIPES, Job
from ossa_gym.errors import InputError, require, whole
from ossa_gym.scenarios.base import Cases, Table, fingerprint
from ossa_gym.specs import parse_value
from ossa_gym.study.folders.replacement import put_in_place
from ossa_gym.study.pool import open_pool


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = new_parser(__doc__, "runs/policy")
    parser.add_argument(
        "--algo",
        type=str.lower,
        choices=RECIPES,
        default="ppo",
        help="default: ppo; pathwise needs a scenario that shows the hub, and learns best there",
    )
    parser.add_argument(
        "--policy",
        choices=KINDS,
        default="site",
        help="site: one network for every site, which runs on any number of them (default); "
        "mlp: SB3's MlpPolicy",
    )
    defaults = ", ".join(f"{name} {recipe.steps:,}" for name, recipe in RECIPES.items())
    parser.add_argument(
        "--steps",
        type=parse_value,
        metavar="N",
        help=f"default: {defaults}; SB3's algorithms take fewer where the hub is shown",
    )
    parser.add_argument(
        "--seed",
        type=int,
        nargs="+",
        action="extend",
        metavar="N",
        help="default: 0; with several, each trains into DIR/seed-N",
    )
    parser.add_argument(
        "--ledger",
        type=parse_value,
        metavar="ALPHA",
        help="train and save inside a ledger, which proves the bound ALPHA: 4/3, or best",
    )
    parser.add_argument(
        "--floor",
        type=parse_value,
        default=0,
        metavar="F",
        help="the share of its net demand that the ledger gives every site (default: 0)",
    )
    parser.add_argument(
        "--credit", action="store_true", help="let the ledger give credit, with a restocked hub"
    )
    parser.add_argument(
        "--shield", type=parse_value, metavar="ALPHA", help="train and save inside a shield"
    )
    parser.add_argument(
        "--hide-horizon", action="store_true", help="keep the horizon from the policy, as from GPA"
    )
    parser.add_argument(
        "--window", type=int, metavar="N", help="the steps in a window of a table (default: varied)"
    )
    parser.add_argument("--tensorboard", action="store_true", help="also log to DIR/tensorboard")
    return run_command(parser, argv, _train)


def _train(arguments: argparse.Namespace, terminal: Terminal) -> int:
    # Imported here so that --help does not wait for pandas and torch.
    from agents.learning.validation import (
        reference_ratios,
        training_and_validation,
        validation_ratio,
    )

    seeds = arguments.seed or [0]
    if len(set(seeds)) < len(seeds):
        raise InputError(f"--seed is {seeds}; give each seed once")
    source = scenario_from(arguments)
    if arguments.window is not None and not isinstance(source, Table):
        raise InputError(f"--window cuts up a table of real demand, and {source} is none; drop it")
    scenarios = training_and_validation(source, arguments.window)
    job = partial(Job, *scenarios, arguments.algo, arguments.policy)
    steps = (
        job(1, 0).recipe.steps if arguments.steps is None else whole("steps", arguments.steps, 1)
    )
    guards = Guards(arguments.shield, arguments.ledger, arguments.floor, arguments.credit)
    show_horizon = not (arguments.hide_horizon or arguments.algo == "pathwise")
    jobs = [job(steps, seed, guards, show_horizon) for seed in seeds]
    references = reference_ratios(scenarios[1])
    rules = [f"{name} {ratio:.3f}" for name, ratio in references.items()]
    if guards.ledger is not None:
        # An α below 4/3 holds only for some sites, so the ledger must meet them before it refuses.
        validation_ratio(guards.around(GPA()), scenarios[1])
    require("stable_baselines3", "rl", "training")
    if arguments.tensorboard:
        require("tensorboard", "all", "--tensorboard")
    from agents.learning.training import Training

    terminal.say(f"Scenario: {source}\n{source.description}".strip())
    if isinstance(source, Table) and scenarios[0] is scenarios[1]:
        terminal.warn("the table is too short to hold steps back, so validation is on all of it")
    elif isinstance(source, Cases) and not isinstance(source, Table):
        terminal.warn(f"{source} is a fixed set, so training, validation and any study share it")
    out = [] if arguments.out is None else [arguments.out]
    # A table's windows are drawn at random, so the whole table is hashed beside the first window.
    made_from = {
        "window": arguments.window,
        "data": fingerprint(source),
        "scenario_files": scenario_digest(arguments.scenario, out),
    }
    training = Training(jobs, references, arguments.command, arguments.tensorboard, made_from)
    with ExitStack() as stack:
        folder = stack.enter_context(claim_out(arguments, training, terminal))
        training.open(folder)
        pool = stack.enter_context(
            open_pool(arguments.workers, arguments.cluster, terminal.complain)
        )
        with terminal.progress() as progress:
            bars = {seed: progress.add_task(f"seed {seed}") for seed in seeds}
            for run in training.run(folder, pool):
                seed, (done, ratio) = run.job.seed, run.curve[-1]
                text = f"seed {seed}: ratio {ratio:.3f}, {rules[-1]}"
                total = run.job.milestones[-1]
                progress.update(bars[seed], description=text, completed=done, total=total)
        place = put_in_place(folder)
    for run in training.runs:
        done, ratio = run.best
        terminal.say(
            f"{place / run.subfolder}: validation ratio {ratio:.3f} after {done:,} steps "
            f"({', '.join(rules)}, OPT 1)"
        )
    return 0
