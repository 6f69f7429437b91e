"""A trained actor as plain arrays, which runs without torch."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ossa_gym.compiled import compiled
from ossa_gym.envs.actions import CHOICES
from ossa_gym.envs.observation import Groups, ObservationLayout, Observations
from ossa_gym.model.types import Flags, Floats

Layer = tuple[NDArray[np.float32], NDArray[np.float32]]  # weight (outputs, inputs), bias

KINDS = ("site", "mlp")
NETWORK_ACTIONS = ("binary", "refill", "top-up", "target")

_ROWS_AT_ONCE = 60  # Stays in the processor's cache, and below the size at which BLAS threads.


@dataclass(frozen=True, eq=False)
class Network:
    """Dense ReLU layers, which give each site's action.

    The "site" kind is applied to each site's block followed by the global values. The "mlp" kind
    is applied once, to the whole observation. A "binary" action ships where the output is above
    0. For "top-up" a site has one output for each choice, and the largest wins. An action in a box
    is the output's tanh, as in SAC and TD3, or with `clipped` the output itself, as in PPO and A2C.
    """

    kind: str
    layers: tuple[Layer, ...]
    action: str
    groups: Groups
    clipped: bool = False

    @property
    def sites(self) -> int | None:
        """The only number of sites that it serves, if there is one."""
        return len(self.layers[-1][1]) // self.outputs if self.kind == "mlp" else None

    @property
    def outputs(self) -> int:
        """How many outputs each site has."""
        return CHOICES[self.action] if self.action == "top-up" else 1

    @cached_property
    def layout(self) -> ObservationLayout:
        """The layout of what the first layer reads."""
        return ObservationLayout(self.sites or 1, self.groups)

    def fits(self) -> bool:
        """Whether the layers are finite and fit each other and the coding."""
        if not are_dense(self.layers):
            return False
        return ends_of(self.layers) == (self.layout.size, self.layout.sites * self.outputs)

    def __call__(self, observations: Observations, open_sites: Flags) -> NDArray[Any]:
        """The actions (episodes, sites). Only those at `open_sites` can have an effect."""
        outputs = np.zeros((*open_sites.shape, self.outputs))
        if self.kind == "mlp":
            outputs = _forward(observations.astype(float), *self._in_float64).reshape(outputs.shape)
        else:
            _forward_sites(observations, open_sites, self.layout.block, *self._in_float64, outputs)
        if self.action == "top-up":
            return np.asarray(outputs.argmax(axis=2))
        values = outputs[..., 0]
        if self.action == "binary":
            return values > 0
        return (np.clip(values, -1, 1) if self.clipped else np.tanh(values)).astype(np.float32)

    @cached_property
    def _in_float64(self) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
        """In float32 the last digit would depend on the batch, and at times so would a decision."""
        weights = tuple(np.array(weight.T, float, order="C") for weight, _ in self.layers)
        return weights, tuple(bias.astype(float) for _, bias in self.layers)


def are_dense(layers: tuple[Layer, ...]) -> bool:
    """Whether there are layers, and they are finite and fit each other."""
    if not layers or any(w.ndim != 2 or b.shape != w.shape[:1] for w, b in layers):
        return False
    takes, gives = ([w.shape[axis] for w, _ in layers] for axis in (1, 0))
    return takes[1:] == gives[:-1] and all(np.isfinite(a).all() for layer in layers for a in layer)


def ends_of(layers: tuple[Layer, ...]) -> tuple[int, int]:
    """How many inputs and outputs dense layers have."""
    return layers[0][0].shape[1], layers[-1][0].shape[0]


@compiled
def _forward_sites(
    observations: Observations,
    open_sites: Flags,
    block: int,
    weights: tuple[Floats, ...],
    biases: tuple[Floats, ...],
    outputs: Floats,
) -> None:
    """Apply the layers to each open site, a few sites at a time."""
    sites, width = open_sites.shape[1], len(weights[0])
    episodes, places = np.nonzero(open_sites)
    inputs = np.empty((_ROWS_AT_ONCE, width))
    for first in range(0, len(places), _ROWS_AT_ONCE):
        rows = min(_ROWS_AT_ONCE, len(places) - first)
        for row in range(rows):
            episode, site = episodes[first + row], places[first + row]
            for k in range(width):
                at = np.uint64(block * (site if k < block else sites - 1) + k)
                inputs[row, k] = observations[episode, at]
        values = _forward(inputs[:rows], weights, biases)
        for row in range(rows):
            for k in range(values.shape[1]):
                outputs[episodes[first + row], places[first + row], k] = values[row, k]


@compiled
def _forward(values: Floats, weights: tuple[Floats, ...], biases: tuple[Floats, ...]) -> Floats:
    for layer in range(len(weights)):
        values, bias = np.dot(values, weights[layer]), biases[layer]
        least = 0.0 if layer < len(weights) - 1 else -np.inf
        for row in range(values.shape[0]):
            for k in range(values.shape[1]):
                value = values[row, k] + bias[k]
                values[row, k] = value if value > least else least
    return values
