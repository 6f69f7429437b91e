"""The time of `python train.py` with no arguments, and the env's share of it."""

import time
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from agents.cli.train import main
from agents.learning.vec_env import TrainingEnv


def measure() -> tuple[float, float]:
    """The seconds of the whole training, and the share of them spent in the env."""
    in_env, step = 0.0, TrainingEnv.step

    def timed_step(env: TrainingEnv, actions: Any) -> Any:
        nonlocal in_env
        began = time.perf_counter()
        result = step(env, actions)
        in_env += time.perf_counter() - began
        return result

    with TemporaryDirectory() as folder, patch.object(TrainingEnv, "step", timed_step):
        began = time.perf_counter()
        if main(["--out", folder]):
            raise RuntimeError("the training failed")
        seconds = time.perf_counter() - began
    return seconds, in_env / seconds
