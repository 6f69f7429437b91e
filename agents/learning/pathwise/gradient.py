"""The cost of playing a policy, as a torch value whose gradient improves the policy.

The method is that of Alvo, Russo and Kanoria, *Neural Inventory Control in Networks via Hindsight
Differentiable Policy Optimization*. Two things differ here. Episodes are played in whole packs,
exactly as the agent will play them, and only the gradient treats units as fractions. And no
gradient flows through the features, which lets training share the agent's NumPy code. That leaves
out how a later target reacts to an earlier shipment, which is worth nothing once targets are best.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from agents.learning.pathwise.episodes import Episodes
from agents.learning.pathwise.features import LEAST_PRICE, Sites, inputs
from agents.learning.pathwise.memory import Memory
from agents.learning.pathwise.policy import share_out, slack, targets
from agents.learning.pathwise.step import TorchStep
from ossa_gym.model.types import Flags, Floats


def episode_costs(layers: Sequence[tuple[Tensor, Tensor]], episodes: Episodes) -> Tensor:
    """Each episode's cost, in units of its penalty."""
    pack, before = episodes.capacity, len(episodes.history)
    sites, memory = Sites(episodes.price, pack, episodes.lead_time), Memory(*pack.shape)
    for served, missing in zip(episodes.history, episodes.missing, strict=False):
        memory.learn(served * ~missing, missing)
    price = np.maximum(episodes.price, LEAST_PRICE)
    world = TorchStep(episodes.stock, price, pack, episodes.lead_time)
    open_sites = episodes.running & episodes.worthwhile
    for step, demand in enumerate(episodes.demand):
        served = world.meet(demand, episodes.deliveries[step])
        missing, told = episodes.missing[before + step], served if episodes.hides_lost else demand
        memory.learn(told * ~missing, (_values(world.stock) == 0) | missing)
        position = world.stock + world.on_the_road
        seen = inputs(memory, sites, _values(position), _values(world.hub))
        target, give = targets(torch, layers, seen, sites.lead_time)
        wanted = (target - position) * torch.from_numpy(open_sites[step])
        world.ship(_shipments(wanted, give, world.hub, slack(seen.use, pack), pack))
    return world.cost()


def _shipments(wanted: Tensor, give: Tensor, hub: Tensor, margin: Floats, pack: Floats) -> Tensor:
    """The agent's whole packs, with the gradient that fractional units would have.

    Where the hub is short, the cut λ solves Σ(wanted - λ · give) = hub over the sites that still
    want something.
    """
    wants, gives = np.ascontiguousarray(_values(wanted)), np.ascontiguousarray(_values(give))
    units, cuts = share_out(wants - margin, gives, pack, np.maximum(_values(hub)[:, 0], 0))
    active: Flags = wants > cuts[:, None] * gives
    smooth = (wanted - torch.from_numpy(cuts[:, None]) * give) * torch.from_numpy(active)
    weights = active * gives * (cuts[:, None] > 0)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-100)
    smooth = smooth - (smooth.sum(dim=1, keepdim=True) - hub) * torch.from_numpy(weights)
    return torch.from_numpy(units) + (smooth - smooth.detach())


def _values(tensor: Tensor) -> Floats:
    return tensor.detach().numpy()
