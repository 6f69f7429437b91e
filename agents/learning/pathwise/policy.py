"""A pathwise policy as plain arrays, and the agent that plays it without torch."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.learning.network import Layer, are_dense, ends_of
from agents.learning.pathwise.features import (
    CODING,
    POOLED_FEATURES,
    SITE_FEATURES,
    Inputs,
    Sites,
    inputs,
)
from agents.learning.pathwise.memory import YEAR, Memory
from ossa_gym.compiled import compiled
from ossa_gym.model.agent import Agent
from ossa_gym.model.types import Floats, Units
from ossa_gym.model.view import Briefing, View

OUTPUTS = 2
_HALVINGS = 28  # Few enough that the rounding of a sum, and so the sites' order, decides nothing.

PATHWISE_CODING = {
    "version": CODING,
    "action": "target",
    "show_horizon": False,
    "site_features": list(SITE_FEATURES),
    "global_features": list(POOLED_FEATURES),
}
"""What a saved policy says of its inputs and outputs."""


@dataclass(frozen=True, eq=False)
class PathwiseNetwork:
    """Dense ReLU layers, applied to each site's features followed by the pooled ones."""

    layers: tuple[Layer, ...]
    kind = "pathwise"

    def fits(self) -> bool:
        """Whether the layers are finite and fit each other and the features."""
        expected = len(SITE_FEATURES + POOLED_FEATURES), OUTPUTS
        return are_dense(self.layers) and ends_of(self.layers) == expected


class PathwiseAgent(Agent):
    """Orders each site up to the network's target, less what the hub cannot fill."""

    needs = ("hub",)
    batched = deterministic = True
    background: tuple[str, ...] = ("its training distribution",)

    def __init__(self, network: PathwiseNetwork) -> None:
        # In float32 the last digit would depend on the batch, and at times so would a decision.
        self.layers = [
            (weight.astype(float), bias.astype(float)) for weight, bias in network.layers
        ]

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.sites = Sites(briefing.price, briefing.capacity.astype(float), briefing.lead_time)
        self.memory = Memory(*briefing.price.shape)
        for served in np.moveaxis(briefing.history, 1, 0):
            self.memory.learn(served.astype(float), np.zeros(served.shape, bool))

    def act(self, view: View) -> Units:
        self.memory.learn(view.demand.astype(float), view.ran_out)
        hub, position = view.hub_stock.astype(float), view.position.astype(float)
        if not hub.any():
            return np.zeros(position.shape, np.int64)
        seen, pack = inputs(self.memory, self.sites, position, hub), self.sites.pack
        target, give = targets(np, self.layers, seen, self.sites.lead_time)
        wanted = (target - position) * self.briefing.worthwhile - slack(seen.use, pack)
        return share_out(wanted, give, pack, hub[:, 0])[0].astype(np.int64)


def targets(library: Any, layers: Any, seen: Inputs, lead_time: Units) -> tuple[Any, Any]:
    """Each site's target position, and how fast that gives way when the hub is short.

    `library` is NumPy or torch, and the layers and the results are its arrays. No target is above
    the site's use in the lead time, a step and a year.
    """
    array, (weight, bias), own = library.asarray, layers[0], len(SITE_FEATURES)
    shared = weight[:, own:] @ array(seen.pooled) + bias[:, None]
    values = weight[:, :own] @ array(seen.own.reshape(own, -1))
    values = (values.reshape(len(bias), *seen.use.shape) + shared[..., None]).reshape(len(bias), -1)
    for weight, bias in layers[1:]:
        values = weight @ (values.clip(0) if library is np else values.relu())
        values += bias[:, None]
    height, give = values.reshape(OUTPUTS, *seen.use.shape)
    # An output of 0 gives a target of one and a half times the use in those steps, plus one.
    steps = lead_time + 1.0
    odds = np.maximum((YEAR + steps) / (1.5 * steps + 1) - 1, 0.1)
    target = array(seen.use * (YEAR + steps)) / (
        1 + array(odds) * library.exp(-height.clip(-30, 30))
    )
    return target, array(seen.use * np.sqrt(steps)) * library.exp(2 * library.tanh(give / 2))


def slack(use: Floats, pack: Floats) -> Floats:
    """How far short of its target a site may stay: half a pack, or less if it uses little."""
    return np.minimum(pack, np.maximum(2 * use, 1)) / 2


@compiled
def share_out(wanted: Floats, give: Floats, pack: Floats, hub: Floats) -> tuple[Floats, Floats]:
    """Lower each want by λ · give, with the least λ ≥ 0 at which whole packs fit the hub.

    Return the units for each site, and each episode's λ.
    """
    units, cuts = np.empty_like(wanted), np.zeros(len(hub))
    for lane in range(len(hub)):
        row = wanted[lane], give[lane], pack[lane], units[lane]
        if _fill(*row, 0.0) <= hub[lane]:
            continue
        low, high = 0.0, 1.0
        while _fill(*row, high) > hub[lane]:
            low, high = high, 2 * high
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if _fill(*row, middle) <= hub[lane] else (middle, high)
        _fill(*row, high)
        cuts[lane] = high
    return units, cuts


@compiled
def _fill(wanted: Floats, give: Floats, pack: Floats, units: Floats, cut: float) -> float:
    total = 0.0
    for i in range(len(units)):
        units[i] = pack[i] * np.ceil(max(wanted[i] - cut * give[i], 0.0) / pack[i])
        total += units[i]
    return total
