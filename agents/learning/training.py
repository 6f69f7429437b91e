"""Training several seeds into one folder, round by round, wherever the pool runs them."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from agents.learning import saved
from agents.learning.checkpoint import CHECKPOINT, Run
from agents.learning.recipes import Job
from agents.learning.rounds import Round, run_round
from ossa_gym.errors import InputError, argument
from ossa_gym.files import read_record, versions
from ossa_gym.report.plotting import COLORS, draw_curve, house_style, legend_below, look, save
from ossa_gym.scenarios.base import fingerprint
from ossa_gym.study.folders import released
from ossa_gym.study.folders.inventory import Layout, Listing, checksum_of, listed_in
from ossa_gym.study.folders.output import OutputFolder
from ossa_gym.study.folders.settings import check_same
from ossa_gym.study.pool import Pool
from ossa_gym.study.results import write_table

_RECORD, _CURVE = "training.json", "learning_curve"
_KIND, _VERSION = "training", 3
_DASHES = ("--", ":")


def _listing(folder: Path) -> Listing:
    """The files of the training in a folder or, without one, of a saved policy in it."""
    if files := listed_in(folder / _RECORD, _KIND, _VERSION, released.training_files):
        return files
    return {name: checksum_of(folder / name) for name in released.policy_files(folder, {})}


class Training:
    """Jobs that differ only in their seed. One trains into the folder, several into seed-N.

    Args:
        references: some rules' ratios on the validation instances, which the learning curve shows.
        command: the command line, which is saved with each policy.
        tensorboard: whether to log each round for TensorBoard as well.
        source: what the instances are made from, beyond the scenario's name. A resumed training
            must have the same.
    """

    layout = Layout("train", _RECORD, _listing)

    def __init__(
        self,
        jobs: Sequence[Job],
        references: Mapping[str, float],
        command: str,
        tensorboard: bool,
        source: Mapping[str, Any],
    ) -> None:
        job, self.tensorboard, self.source = jobs[0], tensorboard, dict(source)
        self.runs = [Run(one, f"seed-{one.seed}" if len(jobs) > 1 else "", command) for one in jobs]
        self.subfolders = [run.subfolder for run in self.runs if run.subfolder]
        self._unfinished = list(self.runs)
        self.references = dict(references)
        self._columns = {
            f"{name.lower().replace('-', '_')}_ratio": ratio for name, ratio in references.items()
        }
        self.arguments = {
            "scenario": str(job.scenario),
            "period": job.scenario.period and [str(end) for end in job.scenario.period],
            "data": fingerprint(job.scenario) + fingerprint(job.validation),
            "algorithm": job.algorithm,
            "policy": job.policy,
            "steps": job.steps,
            "seeds": [one.seed for one in jobs],
            "shield": job.guards.shield,
            "ledger": job.guards.ledger,
            "floor": job.guards.floor or None,
            "credit": job.guards.credit,
            "show_horizon": job.show_horizon,
            "ossa-gym": versions().get("ossa-gym"),
        }

    def check_same(self, folder: OutputFolder) -> None:
        """Refuse to resume the training in a folder unless it has these settings and this data."""
        if not folder.has_record:
            raise InputError(
                f"cannot resume {folder.path}: it holds a policy but no {_RECORD}; choose another "
                f"{argument('out')}, or replace the policy with {argument('overwrite', True)}"
            )
        stored = read_record(folder.path / _RECORD, _KIND, _VERSION)
        began, release = stored.get("arguments", {}), self.arguments["ossa-gym"]
        check_same(folder.path, began | {"ossa-gym": release}, self.arguments)
        check_same(folder.path, stored.get("source", self.source), self.source)
        if began.get("ossa-gym") != release:
            warnings.warn(
                f"the training in {folder.path} began under ossa-gym {began.get('ossa-gym')} and "
                f"goes on under {release}, so it may not end exactly as it would have under either",
                stacklevel=2,
            )

    def open(self, folder: OutputFolder) -> None:
        """Begin in a folder or, if it has a record, take up each seed where it stopped."""
        finished = {}
        if folder.has_record:
            finished = read_record(folder.path / _RECORD, _KIND, _VERSION).get("finished", {})
        for run in self.runs:
            if curve := finished.get(str(run.job.seed)):
                run.curve = [(steps, ratio) for steps, ratio in curve]
                folder.remove([run.file(CHECKPOINT)])
            else:
                run.load(folder)
        self._unfinished = [run for run in self.runs if str(run.job.seed) not in finished]
        if self._unfinished:
            # The name of an events file is not known yet, but its folder can be checked.
            names = [saved.RECORD, CHECKPOINT, *["tensorboard/events"] * self.tensorboard]
            of_seeds = [run.file(name) for run in self._unfinished for name in names]
            folder.reserve([_RECORD, f"{_CURVE}.csv", f"{_CURVE}.png", *of_seeds])
        if not folder.has_record:
            self._write_record(folder)

    def run(self, folder: OutputFolder, pool: Pool) -> Iterator[Run]:
        """Train, and yield a seed's run whenever its curve has news."""
        try:
            for run in self.runs:
                if run in self._unfinished:
                    self._go_on(run, folder, pool)
                if run.curve:
                    yield run
            for run, result in pool.results():
                run.record(result, folder)
                self._log(run, result, folder)
                self._go_on(run, folder, pool)
                yield run
        finally:
            if self._unfinished and any(run.curve for run in self.runs):
                self._draw(folder)

    def _go_on(self, run: Run, folder: OutputFolder, pool: Pool) -> None:
        """Queue a seed's next round or, after its last one, record that it has finished."""
        if run.curve:
            with folder.adding() as drafts:
                write_table(drafts / f"{_CURVE}.csv", self._curves())
        if not run.finished:
            pool.submit(run, run_round, run.job, len(run.curve), run.snapshot)
            return
        self._unfinished.remove(run)
        if not self._unfinished:
            self._draw(folder)
        # The checkpoint can go only once the record has the curve. Then the record must drop it.
        self._write_record(folder)
        folder.remove([run.file(CHECKPOINT)])
        self._write_record(folder)

    def _write_record(self, folder: OutputFolder) -> None:
        finished = {
            str(run.job.seed): run.curve for run in self.runs if run not in self._unfinished
        }
        record = {"arguments": self.arguments, "source": self.source, "finished": finished}
        folder.write_record(_KIND, _VERSION, record)

    def _draw(self, folder: OutputFolder) -> None:
        with folder.adding() as drafts, house_style():
            save(self._figure(), drafts / _CURVE)

    def _curves(self) -> pd.DataFrame:
        rows = [(run.job.seed, *point) for run in self.runs for point in run.curve]
        return pd.DataFrame(rows, columns=["seed", "steps", "ratio"]).assign(**self._columns)

    def _log(self, run: Run, result: Round, folder: OutputFolder) -> None:
        if not self.tensorboard:
            return
        from torch.utils import tensorboard

        columns = {"ratio": result.ratio} | self._columns
        ratios = {f"validation/{column}": ratio for column, ratio in columns.items()}
        library: Any = tensorboard
        with (
            folder.adding(run.file("tensorboard")) as drafts,
            library.SummaryWriter(drafts) as writer,
        ):
            for name, value in (ratios | result.diagnostics).items():
                writer.add_scalar(name, value, run.curve[-1][0])

    def _figure(self) -> Figure:
        curves, figure = self._curves(), Figure((7, 4))
        axes = figure.subplots()
        for index, (seed, rows) in enumerate(curves.groupby("seed", sort=False)):
            curve = rows.set_index("steps")["ratio"].to_frame("mean")
            draw_curve(axes, curve, f"seed {seed}", look(index + 1) | {"markersize": 5})
        # The untrained policy is often far above, and would flatten the rest. So would GPA beside
        # the rules that know the hub.
        shown = dict(list(self.references.items())[-len(_DASHES) :])
        for (name, ratio), dashes in zip(shown.items(), _DASHES, strict=False):
            axes.axhline(ratio, color=COLORS[0], linestyle=dashes, label=f" {name}")
        axes.axhline(1, color=COLORS[7], label=" OPT")
        trained = curves.loc[curves["steps"] > 0, "ratio"]
        height = max(*shown.values(), *trained, 1.01) - 1
        axes.set(xlabel="env steps", ylabel="mean cost / OPT on validation instances")
        axes.set_ylim(1 - 0.05 * height, 1 + 1.4 * height)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        legend_below(figure, axes, 5)
        return figure
