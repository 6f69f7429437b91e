"""A round of pathwise training: Adam steps on the cost of freshly drawn episodes."""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from agents.learning.pathwise.episodes import draw_episodes
from agents.learning.pathwise.features import POOLED_FEATURES, SITE_FEATURES
from agents.learning.pathwise.gradient import episode_costs
from agents.learning.pathwise.policy import OUTPUTS, PathwiseNetwork
from agents.learning.recipes import Job
from agents.learning.snapshot import moments_of, restore_moments
from ossa_gym.study.parts import Arrays

_WARM_UP = 10  # updates
_CLIP = 2.0  # A gradient is cut to this many times the usual length.
_FEW_UNITS = 10  # keeps an episode with next to no demand from outweighing the others


def train_round(
    job: Job, index: int, previous: Arrays | None
) -> tuple[Arrays, PathwiseNetwork, dict[str, float]]:
    """Train up to milestone `index`. Return the snapshot, the network and some diagnostics."""
    recipe, rng = job.recipe, np.random.default_rng([job.seed, index])
    state = _untrained(recipe.widths, rng) if previous is None else previous
    names = [f"{k}.{part}" for k in range(len(recipe.widths) + 1) for part in ("weight", "bias")]
    parameters = [torch.tensor(state[name], requires_grad=True) for name in names]
    layers = list(zip(parameters[::2], parameters[1::2], strict=True))
    optimizer = torch.optim.Adam(parameters, betas=(0.9, 0.99))
    restore_moments(optimizer, "optimizer", state)

    usual_length, losses = float(state["usual_length"][0]), []
    done = [steps // recipe.stride for steps in job.milestones]
    for update in range(done[max(index - 1, 0)], done[index]):
        episodes = draw_episodes(job.scenario, recipe.envs, rng)
        # As in the suite's score, an instance counts alike whatever its size.
        size = torch.from_numpy(episodes.demand.sum(axis=(0, 2)) + _FEW_UNITS)
        loss = (episode_costs(layers, episodes) / size).mean()
        optimizer.zero_grad()
        torch.autograd.backward(loss)
        usual_length = _clip(parameters, usual_length)
        share = min((update + 1) / _WARM_UP, 1 - update / done[-1])
        optimizer.param_groups[0]["lr"] = recipe.rate * share
        optimizer.step()
        losses.append(loss.item())

    arrays = [parameter.detach().numpy().copy() for parameter in parameters]
    snapshot = dict(zip(names, arrays, strict=True)) | moments_of(optimizer, "optimizer")
    network = PathwiseNetwork(tuple(zip(arrays[::2], arrays[1::2], strict=True)))
    diagnostics = {"train/cost_per_unit": float(np.mean(losses))} if losses else {}
    return snapshot | {"usual_length": np.array([usual_length])}, network, diagnostics


def _untrained(widths: tuple[int, ...], rng: np.random.Generator) -> Arrays:
    """Random weights, whose outputs are near 0, so that the first policy is a plain rule."""
    sizes = [len(SITE_FEATURES + POOLED_FEATURES), *widths, OUTPUTS]
    state: Arrays = {"usual_length": np.zeros(1)}
    for k, (takes, gives) in enumerate(pairwise(sizes)):
        scale = (0.1 if k == len(widths) else 1) / np.sqrt(takes)
        state[f"{k}.weight"] = rng.normal(0, scale, (gives, takes)).astype(np.float32)
        state[f"{k}.bias"] = np.zeros(gives, np.float32)
    return state


def _clip(parameters: list[Tensor], usual_length: float) -> float:
    """Shorten a gradient that one freak episode dominates. Return the new usual length."""
    limit = _CLIP * usual_length or np.inf
    length = min(float(torch.nn.utils.clip_grad_norm_(parameters, limit)), limit)
    return usual_length + 0.05 * (length - usual_length) if usual_length else length
