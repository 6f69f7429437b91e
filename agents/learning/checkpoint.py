"""One seed's folder during training: its best policy so far, and a checkpoint to go on from."""

import fnmatch
import json
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import safetensors.numpy

from agents.learning.recipes import Job
from agents.learning.rounds import Round
from agents.learning.saved import WEIGHTS, save_policy
from ossa_gym.errors import InputError
from ossa_gym.files import versions
from ossa_gym.study.folders.output import OutputFolder
from ossa_gym.study.parts import Arrays

CHECKPOINT = "checkpoint.safetensors"


class Run:
    """How far one seed has come.

    `curve` holds the steps and the validation ratio after each round. `subfolder` is the seed's
    place in the training's folder, and is empty if the training has only this seed.
    """

    def __init__(self, job: Job, subfolder: str, command: str) -> None:
        self.job, self.subfolder, self.command = job, subfolder, command
        self.curve: list[tuple[int, float]] = []
        self.snapshot: Arrays | None = None

    @property
    def finished(self) -> bool:
        """Whether every round is done."""
        return len(self.curve) == len(self.job.milestones)

    @property
    def best(self) -> tuple[int, float]:
        """The point of the curve whose policy is kept, which is the one with the lowest ratio.

        A tie goes to the later point. The untrained policy counts only until there is another.
        """
        return min(reversed(self.curve[1:] or self.curve), key=lambda point: point[1])

    def file(self, name: str) -> str:
        """The name that one of this seed's files has within the training's folder."""
        return PurePosixPath(self.subfolder, name).as_posix()

    def load(self, folder: OutputFolder) -> None:
        """Take up the checkpoint, if there is one."""
        path = folder.path / self.file(CHECKPOINT)
        if not folder.inventory.is_ours(self.file(CHECKPOINT)):
            return
        try:
            self.snapshot = safetensors.numpy.load(path.read_bytes())
            curve = json.loads(self.snapshot.pop("curve").tobytes())
        except (safetensors.SafetensorError, KeyError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error}); delete it to start afresh") from error
        self.curve = [(steps, ratio) for steps, ratio in curve]

    def record(self, result: Round, folder: OutputFolder) -> None:
        """Keep a round. The checkpoint comes last, so a kill at worst repeats the round."""
        self.curve.append((self.job.milestones[len(self.curve)], result.ratio))
        if self.best is self.curve[-1]:
            with folder.adding(self.subfolder) as drafts:
                save_policy(drafts, result.network, self.job.guards, self._provenance())
                in_use = {self.file(path.name) for path in drafts.iterdir()}
            weights = fnmatch.filter(folder.inventory.files(), self.file(WEIGHTS))
            folder.remove(set(weights) - in_use)
        self.snapshot = result.snapshot
        curve = np.frombuffer(json.dumps(self.curve).encode(), np.uint8)
        content = safetensors.numpy.save(result.snapshot | {"curve": curve})
        folder.keep_working_file(self.file(CHECKPOINT), content)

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
