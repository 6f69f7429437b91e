"""One round of training: a function of the job and the last snapshot alone.

So a training comes out the same in one process, on a cluster, or stopped and resumed.
"""

import threading
from dataclasses import dataclass

import numpy as np
import torch

from agents.learning import snapshot
from agents.learning.models import actor_of, build_model
from agents.learning.network import Network
from agents.learning.pathwise import updates as pathwise
from agents.learning.recipes import Job
from agents.learning.saved import Actor, as_agent
from agents.learning.validation import validation_ratio
from ossa_gym.study.parts import Arrays

# SB3 draws from global generators, which the threads of a cluster's worker would share.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Round:
    """What a round leaves behind."""

    snapshot: Arrays
    network: Actor
    ratio: float  # on the validation instances
    diagnostics: dict[str, float]  # the algorithm's own, such as its losses


def run_round(job: Job, index: int, previous: Arrays | None) -> Round:
    """Train up to milestone `index` from the snapshot of the round before, then validate."""
    with _ONE_AT_A_TIME:
        # The networks are too small to gain from threads, and sums would depend on their number.
        torch.set_num_threads(1)
        train = pathwise.train_round if job.algorithm == "pathwise" else _train_with_sb3
        arrays, network, diagnostics = train(job, index, previous)
    if not network.fits():
        raise FloatingPointError(f"seed {job.seed} diverged; its best policy so far is kept")
    ratio = validation_ratio(as_agent(network, job.guards), job.validation)
    return Round(arrays, network, ratio, diagnostics)


def _train_with_sb3(
    job: Job, index: int, previous: Arrays | None
) -> tuple[Arrays, Network, dict[str, float]]:
    # SB3 seeds lane i with seed + i, so neighbouring seeds would share most instances.
    seed = int(np.random.SeedSequence([job.seed, index]).generate_state(1)[0] >> 1)
    model = build_model(job, seed)
    model.env.reset()
    if previous is None:
        model._last_episode_starts = np.ones(job.recipe.envs, bool)
    else:
        snapshot.restore(model, previous)
        model.learn(job.milestones[index] - model.num_timesteps, reset_num_timesteps=False)
    diagnostics = {name: float(value) for name, value in model.logger.name_to_value.items()}
    return snapshot.take(model), actor_of(job, model), diagnostics
