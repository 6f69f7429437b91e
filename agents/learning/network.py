"""A trained actor as plain arrays, run by NumPy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ossa_gym.envs.observation import BLOCK, ObservationLayout, Observations
from ossa_gym.model.types import Flags, Floats

Layer = tuple[NDArray[np.float32], NDArray[np.float32]]  # weight (outputs, inputs), bias

KINDS = ("site", "mlp")

_ROWS_AT_ONCE = 512  # Stays in the processor's cache, and below the size at which BLAS threads.


@dataclass(frozen=True, eq=False)
class Network:
    """Dense ReLU layers with one output a site. Above 0 it ships; its tanh is a "refill" action.

    The "site" kind is applied to each site's block followed by the global values. The "mlp"
    kind is applied once, to the whole observation.
    """

    kind: str
    layers: tuple[Layer, ...]
    action: str
    show_horizon: bool

    @property
    def sites(self) -> int | None:
        """The only number of sites that it serves, if there is one."""
        return len(self.layers[-1][1]) if self.kind == "mlp" else None

    def fits(self) -> bool:
        """Whether the layers are finite and fit each other and the coding."""
        if not self.layers or any(w.ndim != 2 or b.shape != w.shape[:1] for w, b in self.layers):
            return False
        inputs, outputs = (
            ObservationLayout(self.sites or 1, self.show_horizon).size,
            self.sites or 1,
        )
        takes, gives = ([w.shape[axis] for w, _ in self.layers] for axis in (1, 0))
        finite = all(np.isfinite(array).all() for layer in self.layers for array in layer)
        return finite and [*takes, outputs] == [inputs, *gives]

    def __call__(self, observations: Observations, open_sites: Flags) -> NDArray[Any]:
        """The actions (episodes, sites). Only those at `open_sites` can have an effect."""
        if self.kind == "mlp":
            outputs = self._forward(observations)
        else:
            blocks, shared = ObservationLayout(open_sites.shape[1], self.show_horizon).split(
                observations
            )
            episodes, sites = np.nonzero(open_sites)
            inputs = np.empty((len(sites), BLOCK + shared.shape[1]), np.float32)
            inputs[:, :BLOCK], inputs[:, BLOCK:] = blocks[episodes, sites], shared[episodes]
            outputs = np.zeros(open_sites.shape)
            outputs[episodes, sites] = self._forward(inputs)[:, 0]
        return outputs > 0 if self.action == "binary" else np.tanh(outputs).astype(np.float32)

    def _forward(self, inputs: NDArray[np.float32]) -> Floats:
        # In float32 the last digit would depend on the batch, and now and then so would a decision.
        layers = [(weight.T.astype(float), bias.astype(float)) for weight, bias in self.layers]
        outputs = np.empty((len(inputs), len(layers[-1][1])))
        for first in range(0, len(inputs), _ROWS_AT_ONCE):
            values = inputs[first : first + _ROWS_AT_ONCE].astype(float)
            for weight, bias in layers[:-1]:
                values = values @ weight
                values += bias
                values = np.maximum(values, 0, out=values)
            outputs[first : first + _ROWS_AT_ONCE] = values @ layers[-1][0] + layers[-1][1]
        return outputs
