"""The coding of actions: from what a policy outputs to the units that sites ask for, and back."""

import math
from typing import Any

import numpy as np
from gymnasium.spaces import Box, MultiBinary, Space
from numpy.typing import ArrayLike, NDArray

from ossa_gym.compiled import compiled
from ossa_gym.errors import InputError
from ossa_gym.model.arrays import as_units, numeric
from ossa_gym.model.limits import MAX_UNITS
from ossa_gym.model.types import TOLERANCE, Floats, Records, Units

ACTIONS = ("refill", "binary", "units")


class _RefillBox(Box):
    """The box [-1, 1]. It draws the same samples as `Box`, whose own way costs more than a step."""

    def sample(self, mask: None = None, probability: None = None) -> NDArray[Any]:
        if mask is not None or probability is not None:
            return super().sample(mask, probability)
        return _stretched(self.np_random.random(self._shape))


def action_space(mode: str, shape: tuple[int, ...]) -> Space[Any]:
    """A new action space for one env, shape (sites,), or for a vector, shape (envs, sites)."""
    if mode == "refill":
        return _RefillBox(-1, 1, shape, np.float32)
    if mode == "units":
        # The bound is the same everywhere, or it would leak the supply.
        return Box(0, MAX_UNITS, shape, np.int64)
    return MultiBinary(shape[0]) if len(shape) == 1 else Box(0, 1, shape, np.int8)


def as_actions(action: ArrayLike, shape: tuple[int, ...]) -> NDArray[Any]:
    """Return `action` as an array of numbers with this shape."""
    values = numeric("action", action)
    if values.shape != shape:
        raise InputError(f"action has shape {values.shape}; give one value a site, {shape}")
    return values


def decode(mode: str, actions: NDArray[Any], profile: Records, online: Records) -> Units:
    """The units that actions of shape (episodes, sites) ask for."""
    if mode == "units":
        return as_units("action", actions if len(actions) > 1 else actions[0]).reshape(
            actions.shape
        )
    request = np.empty(actions.shape, np.int64)
    values = np.array(actions, np.float64, order="C")
    if (bad := decode_lanes(mode == "binary", values, profile, online, request)) >= 0:
        raise refusal(mode, values, bad)
    return request


def encode(mode: str, request: Units, profile: Records, online: Records) -> NDArray[Any]:
    """The actions nearest to a request. Decoding them tells whether they are exact."""
    if mode == "units":
        return request.copy()
    if mode == "binary":
        return (request > 0).astype(np.int8)
    # m of q shipments is coded as (m - ½)/q, halfway between the values at which m changes.
    share = (request - profile["capacity"] / 2) / np.maximum(online["refill"], 1)
    return np.where(request > 0, np.clip(share, 0, 1), -1).astype(np.float32)


def refusal(mode: str, actions: Floats, flat_index: int) -> InputError:
    """The error for the value at which `decode_lanes` stopped."""
    lane, site = divmod(flat_index, actions.shape[1])
    place = f"{lane}, {site}" if len(actions) > 1 else site
    wanted = "0 or 1" if mode == "binary" else "a number from -1 to 1"
    return InputError(f"action[{place}] is {actions[lane, site]}; use {wanted}")


@compiled
def _stretched(fractions: Floats) -> NDArray[np.float32]:
    return (2 * fractions - 1).astype(np.float32)


@compiled
def decode_lanes(
    binary: bool, actions: Floats, profile: Records, online: Records, request: Units
) -> int:
    """Fill `request`. Return the flat index of the first invalid action, or -1."""
    lanes, sites = actions.shape
    for lane in range(lanes):
        for i in range(sites):
            action, refill = actions[lane, i], online[lane, i].refill
            if math.isnan(action) or (binary and action != 0 and action != 1):
                return int(lane * sites + i)
            capacity = profile[lane, i].capacity
            share = min(max(action, 0.0), 1.0) * (1 - TOLERANCE)
            wanted = capacity * np.int64(np.ceil(share * (refill / capacity)))
            request[lane, i] = refill if action >= 1 else min(wanted, refill)
    return -1
