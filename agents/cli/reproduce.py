"""The paper's experiments: which studies they are, and which figures they give."""

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from agents.cli.common import Terminal
from agents.cli.out_folder import claim_out
from agents.cli.studies import plan, run_into, store_for
from agents.cli.table_options import table_from
from agents.la_gpa import LAGPA, la_gpa_consistency, la_gpa_robustness
from ossa_gym import specs
from ossa_gym.errors import InputError
from ossa_gym.report import paper_figures
from ossa_gym.report.pages import embedded, write_page
from ossa_gym.report.plotting import house_style, save
from ossa_gym.scenarios.catalog import make_scenario
from ossa_gym.scenarios.hard import tradeoff
from ossa_gym.study.folders.replacement import put_in_place
from ossa_gym.study.plan import Study
from ossa_gym.study.pool import open_pool
from ossa_gym.study.reproduction import Reproduction
from ossa_gym.study.results import RECORD, load_results, write_table
from ossa_gym.study.runner import evaluate

BETAS = (0.5, 1, 2)
BASELINES = {
    "gpa": "GPA",
    "always-fill": "AlwaysFill",
    "rho-greedy": "ρ-Greedy",
    "rho-coin-flip": "ρ-CoinFlip",
    "backlog": "Backlog",
}
ADVISED = [
    {f"la-gpa:distrust={value}{option}": f"λ = {value}, η = {eta}" for value in (0.01, 0.1, 0.2)}
    for option, eta in (("", "0"), (",error=10", "10s"))
]
AGENTS = [*BASELINES, *ADVISED[0], *ADVISED[1]]

_HARD = ("stress", "additive", "unknown-supply", "unknown-site", "tradeoff")
_DISTRUSTS = (0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 1 / 3)
_KINDS = {"synthetic": "synthetic", "paper": "synthetic", "taxi": "taxi"}


def reproduce(experiments: Sequence[str], arguments: argparse.Namespace, terminal: Terminal) -> int:
    """Run each study into a folder of its own, and draw the figures beside them."""
    scenarios = _scenarios(experiments, arguments)
    studies: dict[str, Study] = {}
    missing: list[str] = []
    if "synthetic" in experiments:
        for beta in BETAS:
            scenario = make_scenario(scenarios["synthetic"], beta=beta)
            studies[f"synthetic-beta-{beta}"] = plan(AGENTS, scenario, arguments, arguments.runs)
    if "taxi" in experiments:
        try:
            scenario = make_scenario(scenarios["taxi"])
        except InputError as error:
            if len(experiments) == 1:
                raise
            missing.append(f"The taxi study is left out: {error}")
        else:
            studies["taxi"] = plan(AGENTS, scenario, arguments, arguments.runs)
    if "bounds" in experiments:
        for name in _HARD:
            runs = arguments.runs if name == "additive" else None
            studies[name] = plan([*BASELINES, "la-gpa"], make_scenario(name), arguments, runs)

    work = Reproduction({name: store_for(study, arguments) for name, study in studies.items()})
    record = {"command": arguments.command, "studies": list(studies), "notes": missing}
    with claim_out(arguments, work, terminal) as folder:
        work.open(folder, record, _drawn_files(studies))
        with open_pool(arguments.workers, arguments.cluster, terminal.complain) as pool:
            for name in studies:
                if status := run_into(work.open_study(name), arguments, pool, terminal):
                    return status
        with folder.adding() as drafts:
            _write_figures(folder.path, drafts, studies, work.record)
        work.finish()
        # An earlier taxi study stays until there is one to put in its place.
        keep_old = (
            missing and folder.replaces and folder.replaces.inventory.is_ours(f"taxi/{RECORD}")
        )
        place = folder.path if keep_old else put_in_place(folder)
    terminal.say(f"The figures are in {place}; open {place / 'report.html'}")
    for message in missing:
        terminal.complain(f"error: {message}")
    return 2 if missing else 0


def measure_tradeoff(distrusts: Sequence[float]) -> pd.DataFrame:
    """LA-GPA's ratio with right and with wrong advice, on the pair built for each distrust."""
    rows = []
    for distrust in distrusts:
        right, wrong = evaluate([LAGPA(distrust)], tradeoff(distrust, length=5000))["ratio"]
        bounds = la_gpa_consistency(distrust), la_gpa_robustness(distrust)
        rows.append((distrust, right, wrong, *bounds))
    columns = ["distrust", "consistency", "robustness", "consistency_bound", "robustness_bound"]
    return pd.DataFrame(rows, columns=columns)


def _scenarios(experiments: Sequence[str], arguments: argparse.Namespace) -> dict[str, str]:
    """The spec of each experiment. --scenario may give another size, or another taxi period."""
    for option in ("agents", "against", "rho", "supply", "demand", "start", "end"):
        if getattr(arguments, option) is not None:
            raise InputError(f"--reproduce fixes the agents, supplies and data; drop --{option}")
    table_from(arguments)
    scenarios = {"synthetic": "paper", "taxi": "taxi"}
    if arguments.scenario is not None:
        kind = _KINDS.get(specs.parse(arguments.scenario)[0], "")
        if kind not in experiments:
            raise InputError(
                f"--scenario {arguments.scenario} fits none of the experiments asked for; give "
                "synthetic:sites=N,steps=N with synthetic, or taxi:start=YYYY-MM with taxi"
            )
        scenarios[kind] = arguments.scenario
    return scenarios


def _drawn_files(studies: Collection[str]) -> list[str]:
    """The files that `_write_figures` writes."""
    stems = [name for name in studies if name not in _HARD or name in ("stress", "tradeoff")]
    figures = [f"{stem}.{kind}" for stem in stems for kind in ("png", "pdf")]
    return ["report.html", *figures, *(["tradeoff.csv"] if "tradeoff" in studies else [])]


def _write_figures(
    folder: Path, drafts: Path, studies: dict[str, Study], record: dict[str, Any]
) -> None:
    """Draw the studies that are in `folder`, and write the figures and the page to `drafts`."""
    drawn: dict[str, tuple[str, Figure]] = {}
    with house_style():
        for name, study in studies.items():
            episodes = load_results(folder / name).episodes
            if name not in _HARD:
                figure = paper_figures.three_panels(episodes, _title(study), BASELINES, ADVISED)
                drawn[name] = name, figure
            elif name == "stress":
                figure = paper_figures.stress_figure(episodes, BASELINES)
                drawn[name] = "The 4/3 construction", figure
            elif name == "tradeoff":
                write_table(drafts / "tradeoff.csv", measured := measure_tradeoff(_DISTRUSTS))
                bounds = la_gpa_consistency, la_gpa_robustness
                figure = paper_figures.tradeoff_figure(measured, *bounds)
                drawn[name] = "LA-GPA's consistency and robustness", figure
        for name, (_, figure) in drawn.items():
            save(figure, drafts / name, ("png", "pdf"))
        images = [(caption, embedded(figure)) for caption, figure in drawn.values()]
    values = {
        "images": images,
        "studies": list(studies),
        "notes": record["notes"],
        "record": record,
    }
    write_page(drafts, "reproduction.html", title="the paper's experiments", **values)


def _title(study: Study) -> str:
    scenario, runs = study.design.scenario, max(study.runs.values())
    steps, sites = scenario.shape
    options = specs.parse(str(scenario))[1]
    if scenario.period:
        first, last = scenario.period
        return (
            f"NYC {options['color']} taxi pickups, {first} to {last}: {sites} sites "
            f"(95% bands over {runs} runs for the random agents)"
        )
    return (
        f"Costs from Beta({options['beta']}, {options['beta']}): {sites} sites, {steps:,} steps "
        f"(means and 95% bands over {runs} runs)"
    )
