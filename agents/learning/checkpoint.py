"""One seed's folder during training: its best policy so far, and a checkpoint to go on from."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from agents.learning.recipes import Job
from agents.learning.rounds import Round
from agents.learning.saved import save_policy
from ossa_gym.errors import InputError
from ossa_gym.files import versions, write_whole
from ossa_gym.study.parts import Arrays

CHECKPOINT = "checkpoint.safetensors"


class Run:
    """A job's progress. `curve` holds the steps and the validation ratio after each round."""

    def __init__(self, job: Job, folder: Path, command: str) -> None:
        self.job, self.folder, self.command = job, folder, command
        self.curve: list[tuple[int, float]] = []
        self.snapshot: Arrays | None = None

    @property
    def finished(self) -> bool:
        """Whether every round is done."""
        return len(self.curve) == len(self.job.milestones)

    @property
    def best(self) -> tuple[int, float]:
        """The point whose policy is kept: the lowest after training began, of equals the latest."""
        return min(reversed(self.curve[1:] or self.curve), key=lambda point: point[1])

    def load(self) -> None:
        """Take up the checkpoint, if there is one."""
        path = self.folder / CHECKPOINT
        if not path.exists():
            return
        try:
            self.snapshot = safetensors.numpy.load(path.read_bytes())
            curve = json.loads(self.snapshot.pop("curve").tobytes())
        except (safetensors.SafetensorError, KeyError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error}); delete it to start afresh") from error
        self.curve = [(steps, ratio) for steps, ratio in curve]

    def record(self, result: Round) -> None:
        """Keep a round. The checkpoint comes last, so a kill at worst repeats the round."""
        self.folder.mkdir(exist_ok=True)
        self.curve.append((self.job.milestones[len(self.curve)], result.ratio))
        if self.best is self.curve[-1]:
            save_policy(self.folder, result.network, self.job.shield, self._provenance())
        self.snapshot = result.snapshot
        curve = np.frombuffer(json.dumps(self.curve).encode(), np.uint8)
        content = safetensors.numpy.save(result.snapshot | {"curve": curve})
        write_whole(self.folder / CHECKPOINT, content)

    def _provenance(self) -> dict[str, Any]:
        job, (steps, ratio) = self.job, self.best
        period = job.scenario.period
        return {
            "algorithm": job.algorithm,
            "scenario": str(job.scenario),
            "period": period and [end if isinstance(end, int) else str(end) for end in period],
            "seed": job.seed,
            "steps": steps,
            "validation_ratio": ratio,
            "command": self.command,
            "versions": versions(),
        }
