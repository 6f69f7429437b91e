"""OPT: the least cost for a planner who knows the supply and all demand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ossa_gym.compiled import compiled
from ossa_gym.errors import InputError, flag
from ossa_gym.model.dynamics import Simulation
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import MAX_EXACT_SHIPMENT, MAX_EXACT_SUPPLY
from ossa_gym.model.types import Floats, Records, Units


@dataclass(frozen=True, eq=False)
class Optimum:
    """An offline plan, which ships everything at the first step."""

    transport: float
    penalty: float
    allocation: Units  # (sites,)

    @property
    def cost(self) -> float:
        """Transport plus penalty."""
        return self.transport + self.penalty


def opt(instance: Instance, exact: bool = False) -> Optimum:
    """Solve an instance offline.

    The default is the paper's greedy with fractional shipments: a lower bound, and the
    denominator of every ratio. `exact=True` pays for whole shipments.
    """
    episodes = Simulation.single(instance)
    if flag("exact", exact):
        return _with_whole_shipments(episodes)
    transport, penalty, allocation = best_finish(episodes, np.zeros(1, np.int64))
    return Optimum(float(transport[0]), float(penalty[0]), allocation[0])


def best_finish(episodes: Simulation, lanes: Units) -> tuple[Floats, Floats, Units]:
    """Finish each of `lanes` from where it stands, by the paper's greedy.

    Returns the episode's final transport and penalty, what it has already paid included, and the
    units still to ship. At the first step this is OPT.
    """
    return _greedy(*episodes.state, episodes.final_demand, lanes)


def ratio(cost: ArrayLike, opt_cost: ArrayLike) -> Floats:
    """cost / OPT. Where OPT is 0, it is 1 for a cost of 0 and infinite otherwise."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(cost, opt_cost), 1.0, np.divide(cost, opt_cost))


@compiled
def _greedy(
    hubs: Records,
    profile: Records,
    online: Records,
    shipments: Units,
    final_demand: Units,
    lanes: Units,
) -> tuple[Floats, Floats, Units]:
    transport, penalty = np.zeros(len(lanes)), np.zeros(len(lanes))
    allocation = np.zeros((len(lanes), online.shape[1]), np.int64)
    for k in range(len(lanes)):
        transport[k], penalty[k] = finish_lane(
            hubs, profile, online, shipments, final_demand, lanes[k], allocation[k]
        )
    return transport, penalty, allocation


@compiled
def finish_lane(
    hubs: Records,
    profile: Records,
    online: Records,
    shipments: Units,
    final_demand: Units,
    lane: int,
    allocation: Units,
) -> tuple[float, float]:
    """`best_finish` of one lane, for compiled callers. It fills `allocation`."""
    left, unmet, transport = hubs[lane].supply_left, 0, 0.0
    for place in range(online.shape[1]):
        i = np.uint64(profile[lane, place].queue)
        site, state = profile[lane, i], online[lane, i]
        need = max(final_demand[lane, i] - state.total_demand - state.stock, 0)
        sent = min(need, left) if site.worthwhile else 0
        left -= sent
        unmet += state.total_unmet + need - sent
        transport += site.shipment_cost * (shipments[lane, i] + sent / site.capacity)
        allocation[i] = sent
    return transport, hubs[lane].penalty * unmet


def _with_whole_shipments(episodes: Simulation) -> Optimum:
    hub, profile, online = episodes.hubs[0], episodes.profile[0], episodes.online[0]
    need = np.maximum(episodes.final_demand[0] - online["total_demand"] - online["stock"], 0)
    room = _best_whole_shipments(profile, need * profile["worthwhile"], int(hub["supply"]))

    queue = profile["queue"]
    allocation = np.zeros_like(need)
    allocation[queue] = np.diff(np.minimum(np.cumsum(room[queue]), hub["supply"]), prepend=0)
    shipments = -(-allocation // profile["capacity"])
    transport = sum((profile["shipment_cost"] * shipments)[queue].tolist())
    unmet = (online["total_unmet"] + need - allocation).sum()
    return Optimum(transport, float(hub["penalty"] * unmet), allocation)


def _best_whole_shipments(profile: Records, need: Units, supply: int) -> Units:
    """Choose shipments by a MILP, and return the units that they could usefully carry.

    Each site offers some full shipments and one part-filled one. Room bought beyond the supply
    saves no penalty, which the last variable pays back. Costs are in units of p.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    full, rest = np.divmod(need, profile["capacity"])
    size = np.concatenate([profile["capacity"] * (full > 0), rest])
    offered = np.concatenate([full, rest > 0])
    cost = np.tile(np.where(need > 0, profile["price"], 0) * profile["capacity"], 2)
    if need.sum() <= supply:
        bought = offered * (cost <= size)
    elif size.max() > MAX_EXACT_SHIPMENT or supply > MAX_EXACT_SUPPLY:
        raise InputError(
            f"the exact OPT takes shipments of up to {MAX_EXACT_SHIPMENT:,} units and a supply of "
            f"up to {MAX_EXACT_SUPPLY:,}, not {size.max():,} and {supply:,}; count in larger "
            "units, or use the default OPT"
        )
    else:
        result = milp(
            np.append(cost - size, 1.0),
            constraints=LinearConstraint(np.append(size, -1.0)[None], ub=supply),
            integrality=np.append(np.ones(len(size), np.int64), 0),
            bounds=Bounds(0, np.append(offered, np.inf)),
            options={"mip_rel_gap": 0},
        )
        if result.x is None or not result.success:
            raise InputError(f"the exact OPT was not found ({result.message}); use the default")
        bought = np.rint(result.x[:-1]).astype(np.int64)
    return np.asarray((bought * size).reshape(2, -1).sum(axis=0))
