"""A model and its env as plain arrays, so that training can stop and go on without pickle."""

import json
from typing import Any

import numpy as np
import torch

from agents.learning import first_checkpoints
from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.study.parts import Arrays

_BUFFER = ("observations", "next_observations", "actions", "rewards", "dones")


def take(model: Any) -> Arrays:
    """Everything that the next update depends on, except the global random generators."""
    arrays = {f"policy/{k}": v.numpy().copy() for k, v in model.policy.state_dict().items()}
    for name, optimizer in _optimizers(model).items():
        arrays |= moments_of(optimizer, name)
    lanes = model.env.lanes
    arrays |= {f"env/{k}": v.view(np.uint8).copy() for k, v in lanes.arrays().items()}
    counts = {
        "steps": model.num_timesteps,
        "updates": model._n_updates,
        "starts": np.asarray(model._last_episode_starts).tolist(),
        "generators": [rng.bit_generator.state for rng in lanes.rngs],
    }
    if (buffer := getattr(model, "replay_buffer", None)) is not None:
        arrays |= {f"buffer/{name}": getattr(buffer, name)[: buffer.size()] for name in _BUFFER}
        counts["buffer"] = [buffer.pos, buffer.full]
    return arrays | {"counts": np.frombuffer(json.dumps(counts).encode(), np.uint8)}


def restore(model: Any, arrays: Arrays) -> None:
    """Put what `take` returned into a new model of the same job, whose env has been reset."""
    model.policy.load_state_dict({k: torch.tensor(v) for k, v in _under("policy", arrays).items()})
    for name, optimizer in _optimizers(model).items():
        restore_moments(optimizer, name, arrays)

    counts, lanes = json.loads(arrays["counts"].tobytes()), model.env.lanes
    _restore_envs(lanes, _under("env", arrays))
    for rng, generator in zip(lanes.rngs, counts["generators"], strict=True):
        rng.bit_generator.state = generator
    model.num_timesteps, model._n_updates = counts["steps"], counts["updates"]
    model._last_obs = lanes.observations.copy()
    model._last_episode_starts = np.array(counts["starts"])
    if "buffer" in counts:
        buffer = model.replay_buffer
        buffer.pos, buffer.full = counts["buffer"]
        for name, values in _under("buffer", arrays).items():
            getattr(buffer, name)[: len(values)] = values


def moments_of(optimizer: torch.optim.Optimizer, name: str) -> Arrays:
    """An optimiser's state, as arrays whose keys begin with `name`."""
    return {
        f"{name}/{index}/{moment}": values.numpy().copy()
        for index, moments in optimizer.state_dict()["state"].items()
        for moment, values in moments.items()
    }


def restore_moments(optimizer: torch.optim.Optimizer, name: str, arrays: Arrays) -> None:
    """Give a new optimiser the state that `moments_of` returned."""
    state: dict[int, dict[str, torch.Tensor]] = {}
    for key, values in _under(name, arrays).items():
        index, moment = key.split("/")
        state.setdefault(int(index), {})[moment] = torch.tensor(values)
    optimizer.load_state_dict(optimizer.state_dict() | {"state": state})


def _restore_envs(envs: EnvBatch, stored: Arrays) -> None:
    envs.restart(stored["keys"].view(np.uint64).copy())
    stored = first_checkpoints.upgraded(stored, envs)
    for name, array in envs.arrays().items():
        target, values = array.view(np.uint8), stored[name]
        if name == "road":
            # The road is as wide as any earlier episode needed, and its unused end holds zeros.
            width = min(target.shape[1], values.shape[1])
            target, values = target[:, :width], values[:, :width]
        target[...] = values


def _optimizers(model: Any) -> dict[str, torch.optim.Optimizer]:
    if hasattr(model, "critic"):
        return {"actor": model.actor.optimizer, "critic": model.critic.optimizer}
    return {"optimizer": model.policy.optimizer}


def _under(prefix: str, arrays: Arrays) -> Arrays:
    start = f"{prefix}/"
    return {key.removeprefix(start): v for key, v in arrays.items() if key.startswith(start)}
