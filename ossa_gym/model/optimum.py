"""OPT: the least cost for a planner who knows the supply and all demand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ossa_gym.errors import InputError, flag
from ossa_gym.model.conditions import Conditions
from ossa_gym.model.greedy import Plan, empty_plan, plan_lanes
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import MAX_EXACT_SHIPMENT, MAX_EXACT_SUPPLY
from ossa_gym.model.simulation import Simulation
from ossa_gym.model.types import Floats, Records, Units


@dataclass(frozen=True, eq=False)
class Optimum:
    """An offline plan. Each site gets its allocation as early as the hub can ship it."""

    transport: float
    penalty: float
    allocation: Units  # (sites,)

    @property
    def cost(self) -> float:
        """Transport plus penalty."""
        return self.transport + self.penalty


def opt(instance: Instance, exact: bool = False) -> Optimum:
    """Solve an instance offline.

    The default is the paper's greedy, which may pay for a part of a shipment. That makes it a
    lower bound, and it is the denominator of every ratio. With `exact=True` the planner pays for
    whole shipments, which is not offered for a restocked hub.

    Example:
        >>> instance = Instance([1, 3], [2, 2], [4, 4], 2, 6, [[4, 4], [4, 2], [3, 4]])
        >>> best = opt(instance)
        >>> best.allocation.tolist(), best.cost  # the cheap site gets all six units
        ([6, 0], 17.0)
    """
    if not isinstance(instance, Instance):
        raise InputError(f"instance is a {type(instance).__name__}; give an ossa_gym.Instance")
    simulation = Simulation.single(instance)
    if flag("exact", exact):
        check_exact(instance.conditions)
        return _with_whole_shipments(simulation)
    plan = best_plan(simulation, np.zeros(1, np.int64))
    return Optimum(float(plan.transport[0]), float(plan.penalty[0]), plan.allocation[0])


def check_exact(conditions: Conditions) -> None:
    """Refuse the exact OPT where it is not offered."""
    if conditions.restocked:
        raise InputError("the exact OPT is not offered for a restocked hub; use the default OPT")


def best_plan(simulation: Simulation, lanes: Units) -> Plan:
    """Finish each of `lanes` in the best way from where it stands. At step 1 this is OPT."""
    plan = empty_plan(len(lanes), simulation.online.shape[1])
    plan_lanes(simulation.books, simulation.hidden, lanes, plan)
    return plan


def best_finish(simulation: Simulation, lanes: Units) -> tuple[Floats, Floats, Units]:
    """The transport, the penalty and the allocation of `best_plan`."""
    plan = best_plan(simulation, lanes)
    return plan.transport, plan.penalty, plan.allocation


def ratio(cost: ArrayLike, opt_cost: ArrayLike) -> Floats:
    """cost / OPT. Where OPT is 0, it is 1 for a cost of 0 and infinite otherwise."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(cost, opt_cost), 1.0, np.divide(cost, opt_cost))


def _with_whole_shipments(simulation: Simulation) -> Optimum:
    hub, profile = simulation.hubs[0], simulation.profile[0]
    plan = best_plan(simulation, np.zeros(1, np.int64))
    need = plan.need[0] * profile["worthwhile"]
    room = _best_whole_shipments(profile, need, int(hub["supply"]))

    queue = profile["queue"]
    allocation = np.zeros_like(need)
    allocation[queue] = np.diff(np.minimum(np.cumsum(room[queue]), hub["supply"]), prepend=0)
    shipments = -(-allocation // profile["capacity"])
    transport = sum((profile["shipment_cost"] * shipments)[queue].tolist())
    unmet = (plan.unmet[0] + plan.allocation[0] - allocation).sum()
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
