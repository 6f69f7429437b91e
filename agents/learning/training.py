"""Training several seeds into one folder, round by round, wherever the pool runs them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from agents.learning import saved
from agents.learning.checkpoint import CHECKPOINT, Run
from agents.learning.recipes import Job
from agents.learning.rounds import Round, run_round
from ossa_gym.files import check_same, claim, read_record, versions, write_record
from ossa_gym.report.plotting import COLORS, draw_curve, house_style, legend_below, look, save
from ossa_gym.scenarios.base import fingerprint
from ossa_gym.study.pool import Pool
from ossa_gym.study.results import write_table

_RECORD, _CURVE = "training.json", "learning_curve"
_KIND, _VERSION = "training", 1
_OF_A_SEED = (saved.RECORD, saved.WEIGHTS, CHECKPOINT, "tensorboard/events.out.tfevents.*")
_OUTPUTS = (
    _RECORD,
    f"{_CURVE}.csv",
    f"{_CURVE}.png",
    *_OF_A_SEED,
    *(f"seed-*/{name}" for name in _OF_A_SEED),
)


class Training:
    """Jobs that differ only in their seed. One trains into the folder, several into seed-N."""

    def __init__(
        self, jobs: Sequence[Job], gpa_ratio: float, folder: Path, command: str, tensorboard: bool
    ) -> None:
        job, self.folder, self.tensorboard = jobs[0], folder, tensorboard
        self.runs = [
            Run(one, folder / f"seed-{one.seed}" if len(jobs) > 1 else folder, command)
            for one in jobs
        ]
        self.gpa_ratio = gpa_ratio
        self.arguments = {
            "scenario": str(job.scenario),
            "period": job.scenario.period and [str(end) for end in job.scenario.period],
            "data": fingerprint(job.scenario) + fingerprint(job.validation),
            "algorithm": job.algorithm,
            "policy": job.policy,
            "steps": job.steps,
            "seeds": [one.seed for one in jobs],
            "shield": job.shield,
            "show_horizon": job.show_horizon,
            "ossa-gym": versions().get("ossa-gym"),
        }

    def begin(self, overwrite: bool) -> None:
        """Start afresh."""
        claim(self.folder, _OUTPUTS, overwrite)
        self._write_record()

    def resume(self) -> None:
        """Take up each seed where it stopped."""
        if not (self.folder / _RECORD).exists():
            self.begin(overwrite=False)
            return
        stored = read_record(self.folder / _RECORD, _KIND, _VERSION)
        check_same(self.folder, stored["arguments"], self.arguments)
        for run in self.runs:
            if curve := stored["finished"].get(str(run.job.seed)):
                run.curve = [(steps, ratio) for steps, ratio in curve]
            else:
                run.load()

    def run(self, pool: Pool) -> Iterator[Run]:
        """Train, and yield a seed's run whenever its curve has news."""
        try:
            for run in self.runs:
                self._go_on(run, pool)
                if run.curve:
                    yield run
            for run, result in pool.results():
                run.record(result)
                self._log(run, result)
                self._go_on(run, pool)
                yield run
        finally:
            if any(run.curve for run in self.runs):
                with house_style():
                    save(self._figure(), self.folder / _CURVE)

    def _go_on(self, run: Run, pool: Pool) -> None:
        write_table(self.folder / f"{_CURVE}.csv", self._curves())
        if run.finished:
            self._write_record()
            (run.folder / CHECKPOINT).unlink(missing_ok=True)
        else:
            pool.submit(run, run_round, run.job, len(run.curve), run.snapshot)

    def _write_record(self) -> None:
        finished = {str(run.job.seed): run.curve for run in self.runs if run.finished}
        record = {"arguments": self.arguments, "finished": finished}
        write_record(self.folder / _RECORD, _KIND, _VERSION, record)

    def _curves(self) -> pd.DataFrame:
        rows = [(run.job.seed, *point, self.gpa_ratio) for run in self.runs for point in run.curve]
        return pd.DataFrame(rows, columns=["seed", "steps", "ratio", "gpa_ratio"])

    def _log(self, run: Run, result: Round) -> None:
        if not self.tensorboard:
            return
        from torch.utils import tensorboard

        ratios = {"validation/ratio": result.ratio, "validation/gpa_ratio": self.gpa_ratio}
        library: Any = tensorboard
        with library.SummaryWriter(run.folder / "tensorboard") as writer:
            for name, value in (ratios | result.diagnostics).items():
                writer.add_scalar(name, value, run.curve[-1][0])

    def _figure(self) -> Figure:
        curves, figure = self._curves(), Figure((7, 4))
        axes = figure.subplots()
        for index, (seed, rows) in enumerate(curves.groupby("seed", sort=False)):
            curve = rows.set_index("steps")["ratio"].to_frame("mean")
            draw_curve(axes, curve, f"seed {seed}", look(index + 1) | {"markersize": 5})
        axes.axhline(self.gpa_ratio, color=COLORS[0], linestyle="--", label=" GPA")
        axes.axhline(1, color=COLORS[7], label=" OPT")
        # The untrained policy is often far above, and would flatten the rest.
        trained = curves.loc[curves["steps"] > 0, "ratio"]
        height = max(self.gpa_ratio, *trained, 1.01) - 1
        axes.set(xlabel="env steps", ylabel="mean cost / OPT on validation instances")
        axes.set_ylim(1 - 0.05 * height, 1 + 1.4 * height)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        legend_below(figure, axes, 5)
        return figure
