"""The coding of actions: from what a policy outputs to the units that sites ask for, and back."""

import math
from typing import Any

import numpy as np
from gymnasium.spaces import Box, MultiBinary, MultiDiscrete, Space
from numpy.typing import ArrayLike, NDArray

from ossa_gym.compiled import compiled
from ossa_gym.envs.use_features import LEAST_USE
from ossa_gym.errors import InputError
from ossa_gym.model.arrays import as_units, numeric
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.extremes import greater, lesser
from ossa_gym.model.limits import MAX_UNITS
from ossa_gym.model.shares import share
from ossa_gym.model.state import Told
from ossa_gym.model.types import TOLERANCE, Flags, Floats, Records, Units

TOP_UPS = (1.1, 1.6, 2.4)
"""What the middle choices of "top-up" fill a site to, in units of m (lead_time + 1).

Here m is the site's recent demand. The first choice asks for nothing, and the last for a refill.
"""

CHOICES = {"binary": 2, "discrete": 2, "top-up": len(TOP_UPS) + 2}
"""How many choices a site has in each of the modes that offer a list."""

TARGET_PERIODS = 6
"""A "target" of a names the position (lead_time + 6)(1 + a)² u, where u is the recent use."""

_REFILL, _ALL_OR_NOTHING, _TOP_UP, _TARGET = range(4)
CODES = {
    "refill": _REFILL,
    "binary": _ALL_OR_NOTHING,
    "discrete": _ALL_OR_NOTHING,
    "top-up": _TOP_UP,
    "target": _TARGET,
}
"""The modes that `decode_lanes` reads, by the number that it takes for each."""

ACTIONS = ("refill", "binary", "units", "discrete", "top-up", "target")


# Users' saved models name this class, so it must keep its name and its module.
class _RefillBox(Box):
    """The box [-1, 1]. It draws the same samples as `Box`, whose own way costs more than a step."""

    def sample(self, mask: None = None, probability: None = None) -> NDArray[Any]:
        if mask is not None or probability is not None:
            return super().sample(mask, probability)
        return _stretched(self.np_random.random(self._shape))

    def __eq__(self, other: object) -> bool:
        """Equal to a plain box, but not to that of another mode, whose values mean other things."""
        other_mode = isinstance(other, _RefillBox) and type(other) is not type(self)
        return not other_mode and super().__eq__(other)


# Users' saved models name this class too.
class _TargetBox(_RefillBox):
    """The box [-1, 1] of "target"."""


def action_space(mode: str, shape: tuple[int, ...]) -> Space[Any]:
    """A new action space for one env, shape (sites,), or for a vector, shape (envs, sites)."""
    if mode in ("refill", "target"):
        return (_RefillBox if mode == "refill" else _TargetBox)(-1, 1, shape, np.float32)
    if mode == "units":
        # The bound is the same everywhere, or it would leak the supply.
        return Box(0, MAX_UNITS, shape, np.int64)
    if mode == "binary":
        return MultiBinary(shape[0]) if len(shape) == 1 else Box(0, 1, shape, np.int8)
    choices = CHOICES[mode]
    if len(shape) == 1:
        return MultiDiscrete(np.full(shape, choices))
    return Box(0, choices - 1, shape, np.int64)


def check_action(mode: str, conditions: Conditions) -> None:
    """Refuse a mode that cannot work under these conditions."""
    if mode == "target" and not conditions.show_hub:
        raise InputError(
            'action="target" fits the targets to the hub\'s stock, which is not shown here; add '
            "show_hub=true to the scenario, or use another action"
        )


def masks(mode: str, online: Records) -> Flags:
    """Which choices are allowed, as (episodes, sites x choices). A refill of nothing is not."""
    if mode not in CHOICES:
        raise InputError(f'action="{mode}" has no choices to mask; use action="discrete"')
    allowed = np.ones((*online.shape, CHOICES[mode]), bool)
    allowed[..., 1:] = online["refill"][..., None] > 0
    return allowed.reshape(len(online), -1)


def as_actions(action: ArrayLike, shape: tuple[int, ...]) -> NDArray[Any]:
    """Return `action` as an array of numbers with this shape."""
    values = numeric("action", action)
    if values.shape != shape:
        raise InputError(f"action has shape {values.shape}; give one value a site, {shape}")
    return values


def decode(mode: str, actions: NDArray[Any], told: Told, memory: Records) -> Units:
    """The units that actions of shape (episodes, sites) ask for. `memory` is `Observer.sites`."""
    if mode == "units":
        return as_units("action", actions if len(actions) > 1 else actions[0]).reshape(
            actions.shape
        )
    request = np.empty(actions.shape, np.int64)
    values = np.array(actions, np.float64, order="C")
    if (bad := decode_lanes(CODES[mode], values, told, memory, request)) >= 0:
        raise refusal(mode, values, bad)
    return request


def encode(mode: str, request: Units, told: Told, memory: Records) -> NDArray[Any]:
    """The actions nearest to a request. Decoding them tells whether they are exact."""
    profile, online, _ = told
    if mode == "units":
        return request.copy()
    if mode == "target":
        # The target lies halfway between the positions at which the shipments would change.
        target = online["stock"] + online["on_the_road"] + request + (1 - profile["capacity"]) / 2
        unit = (profile["lead_time"] + TARGET_PERIODS) * np.maximum(memory["recent"], LEAST_USE)
        return np.asarray(np.minimum(np.sqrt(target * (request > 0) / unit) - 1, 1), np.float32)
    if mode == "binary":
        return (request > 0).astype(np.int8)
    if mode in CHOICES:
        each = [np.full(request.shape, choice) for choice in range(CHOICES[mode])]
        offers = np.array([decode(mode, actions, told, memory) for actions in each])
        return np.asarray(np.abs(offers - request).argmin(axis=0))
    # m of q shipments is coded as (m - ½)/q, halfway between the values at which m changes.
    part = (request - profile["capacity"] / 2) / np.maximum(online["refill"], 1)
    return np.where(request > 0, np.clip(part, 0, 1), -1).astype(np.float32)


def refusal(mode: str, actions: Floats, flat_index: int) -> InputError:
    """The error for the value at which `decode_lanes` stopped."""
    lane, site = divmod(flat_index, actions.shape[1])
    place = f"{lane}, {site}" if len(actions) > 1 else site
    wanted = "a number from -1 to 1"
    if mode in CHOICES:
        wanted = "0 or 1" if CHOICES[mode] == 2 else f"a whole number from 0 to {CHOICES[mode] - 1}"
    return InputError(f"action[{place}] is {actions[lane, site]}; use {wanted}")


@compiled
def _stretched(fractions: Floats) -> NDArray[np.float32]:
    return (2 * fractions - 1).astype(np.float32)


@compiled
def decode_lanes(code: int, actions: Floats, told: Told, memory: Records, request: Units) -> int:
    """Fill `request`. Return the flat index of the first invalid action, or -1."""
    profile, online, _ = told
    if code == _TARGET:
        return _decode_targets(actions, told, memory, request)
    if code == _TOP_UP:
        return _decode_top_ups(actions, profile, online, request)
    lanes, sites = actions.shape
    for lane in range(lanes):
        for i in range(sites):
            action, refill = actions[lane, i], online[lane, i].refill
            if math.isnan(action) or (code == _ALL_OR_NOTHING and action != 0 and action != 1):
                return int(lane * sites + i)
            capacity = profile[lane, i].capacity
            part = lesser(greater(action, 0.0), 1.0) * (1 - TOLERANCE)
            wanted = capacity * np.int64(np.ceil(part * (refill / capacity)))
            request[lane, i] = refill if action >= 1 else min(wanted, refill)
    return -1


@compiled
def _decode_top_ups(actions: Floats, profile: Records, online: Records, request: Units) -> int:
    lanes, sites = actions.shape
    for lane in range(lanes):
        for i in range(sites):
            action, site, state = actions[lane, i], profile[lane, i], online[lane, i]
            if not 0 <= action <= len(TOP_UPS) + 1 or action != math.floor(action):
                return int(lane * sites + i)
            choice = int(action)
            request[lane, i] = state.refill if choice else 0
            if 0 < choice <= len(TOP_UPS):
                target = TOP_UPS[choice - 1] * state.recent_demand * (site.lead_time + 1)
                # Less than half a unit is no reason to send a shipment.
                missing = min(target - 0.5, site.cover) - (state.stock + state.on_the_road)
                wanted = site.capacity * np.int64(np.ceil(max(missing, 0) / site.capacity))
                request[lane, i] = min(wanted, state.refill)
    return -1


@compiled
def _decode_targets(actions: Floats, told: Told, memory: Records, request: Units) -> int:
    lanes, sites = actions.shape
    (profile, online, hubs), wanted = told, np.empty((3, sites))
    for lane in range(lanes):
        for i in range(sites):
            if math.isnan(actions[lane, i]):
                return int(lane * sites + i)
            request[lane, i] = 0
        hub_stock = float(hubs[lane].stock)
        if hub_stock == 0:
            continue
        for i in range(sites):
            site, state = profile[lane, i], online[lane, i]
            root = 1 + lesser(greater(actions[lane, i], -1.0), 1.0)
            use = greater(memory[lane, i].recent, LEAST_USE)
            wanted[0, i] = (site.lead_time + TARGET_PERIODS) * root * root * use
            # Less than half a unit is no reason to send a shipment.
            wanted[1, i] = state.stock + state.on_the_road + 0.5
            wanted[2, i] = site.capacity
        share(wanted, hub_stock, request[lane])
    return -1
