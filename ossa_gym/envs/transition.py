"""One env step as a single compiled call: decode, ship, reward, observe.

A call from Python costs more than the work inside it, so the pieces are joined here.
"""

from typing import NamedTuple

import numpy as np

from ossa_gym.compiled import compiled
from ossa_gym.envs.actions import decode_lanes
from ossa_gym.envs.features import observe
from ossa_gym.envs.observer import Observer
from ossa_gym.model.dynamics import settle_lanes, step_lanes
from ossa_gym.model.greedy import Plan, plan_lanes
from ossa_gym.model.state import Books, Hidden, Told
from ossa_gym.model.telling import tell
from ossa_gym.model.types import Flags, Floats, Units

ALREADY_DECODED = -1
"""The `action_code` with which the caller fills in the request itself."""

_SITES_IN_CACHE = 600
_REWARD, _TRANSPORT, _PENALTY, _BEST_COST = range(4)  # the rows of `Output.totals`


class Settings(NamedTuple):
    """How the env was made."""

    action_code: int  # a value of `actions.CODES`, or ALREADY_DECODED
    regret: bool
    end_at_signal: bool


class State(NamedTuple):
    """Everything that lasts from one step to the next."""

    books: Books
    hidden: Hidden
    told: Told
    observer: Observer
    charged: Units  # (2, lanes, sites), the shipments and the lost units that rewards have covered
    lanes: Units  # 0, 1, 2 and so on


class Actions(NamedTuple):
    """What the policy chose, and the units that this asks for."""

    values: Floats  # (lanes, sites)
    request: Units  # (lanes, sites)


class Output(NamedTuple):
    """What a step gives back, beside the observations."""

    totals: Floats  # (4, lanes), in one array since each argument adds to the cost of a call
    signal: Flags  # (lanes,)
    received: Units  # (lanes, sites)
    site_costs: Floats  # (2, lanes, sites), the transport and the penalty of this step

    @property
    def reward(self) -> Floats:
        """Each lane's reward."""
        return self.totals[_REWARD, :]

    @property
    def costs(self) -> Floats:
        """The transport and the penalty of this step, of shape (2, lanes)."""
        return self.totals[_TRANSPORT : _PENALTY + 1]

    @property
    def best_cost(self) -> Floats:
        """The least final cost that is still possible, which is kept for the regret reward."""
        return self.totals[_BEST_COST, :]


def new_output(lanes: int, sites: int) -> Output:
    """Make the arrays that `transition` fills."""
    return Output(
        totals=np.zeros((4, lanes)),
        signal=np.zeros(lanes, bool),
        received=np.zeros((lanes, sites), np.int64),
        site_costs=np.zeros((2, lanes, sites)),
    )


@compiled
def transition(settings: Settings, state: State, actions: Actions, output: Output) -> int:
    """Step every running lane, and return how many still run.

    An invalid action changes nothing, and gives -1 minus its flat index.
    """
    books, hidden, told = state.books, state.hidden, state.told
    if settings.action_code != ALREADY_DECODED:
        values, request = actions
        bad = decode_lanes(settings.action_code, values, told, state.observer.sites, request)
        if bad >= 0:
            return -1 - bad
    running = step_lanes(books, hidden, actions.request, settings.end_at_signal)
    if settings.end_at_signal:
        settle_lanes(books, hidden)
    # These passes read the same records, which stay in the cache if they take a few lanes each.
    at_once = 1 + _SITES_IN_CACHE // actions.request.shape[1]
    for first in range(0, len(state.lanes), at_once):
        lanes = state.lanes[first : first + at_once]
        _charge_costs(state, output, first, first + len(lanes))
        tell(books, hidden, told, lanes)
        observe(told, state.observer, lanes)
    if settings.regret:
        _charge_regret(state, output)
    return running


@compiled
def begin(state: State, output: Output, lanes: Units) -> None:
    """Prepare the lanes whose episodes have just started. Their best cost is then OPT."""
    plan = _best_plan(state, lanes)
    for k, lane in enumerate(lanes):
        state.observer.hubs[lane].horizon = state.hidden.hubs[lane].horizon
        output.totals[_BEST_COST, lane] = plan.transport[k] + plan.penalty[k]
        output.totals[_TRANSPORT, lane] = output.totals[_PENALTY, lane] = 0.0
        output.signal[lane] = False
        for i in range(output.received.shape[1]):
            state.charged[0, lane, i] = state.charged[1, lane, i] = output.received[lane, i] = 0
            output.site_costs[0, lane, i] = output.site_costs[1, lane, i] = 0.0
    observe(state.told, state.observer, lanes)


@compiled
def _best_plan(state: State, lanes: Units) -> Plan:
    units = np.empty((3, len(lanes), state.books.profile.shape[1]), np.int64)
    plan = Plan(np.empty(len(lanes)), np.empty(len(lanes)), units[0], units[1], units[2])
    plan_lanes(state.books, state.hidden, lanes, plan)
    return plan


@compiled
def _charge_costs(state: State, output: Output, first: int, stop: int) -> None:
    """Charge some lanes the transport and the penalty that no earlier step has covered."""
    (profile, online), hubs, shipments = state.books, state.hidden.hubs, state.hidden.shipments
    charged, site_costs, received = state.charged, output.site_costs, output.received
    for lane in range(np.uint64(first), np.uint64(stop)):
        hub, transport, lost = hubs[lane], 0.0, 0
        for place in range(online.shape[1]):
            i = np.uint64(profile[lane, place].queue)
            sent, total_unmet = shipments[lane, i], online[lane, i].total_unmet
            site_transport = profile[lane, i].shipment_cost * (sent - charged[0, lane, i])
            site_lost = total_unmet - charged[1, lane, i]
            site_costs[0, lane, i], site_costs[1, lane, i] = site_transport, hub.penalty * site_lost
            charged[0, lane, i], charged[1, lane, i] = sent, total_unmet
            received[lane, i] = online[lane, i].received
            transport += site_transport
            lost += site_lost
        output.totals[_TRANSPORT, lane] = transport
        output.totals[_PENALTY, lane] = hub.penalty * lost
        output.signal[lane] = hub.signal
        output.totals[_REWARD, lane] = 0.0 - transport - hub.penalty * lost


@compiled
def _charge_regret(state: State, output: Output) -> None:
    """Replace each reward by the fall in the best final cost, in units of p Σb."""
    profile = state.books.profile
    lanes, sites = profile.shape
    plan = _best_plan(state, state.lanes)
    for lane in range(lanes):
        bounds = 0
        for i in range(sites):
            bounds += profile[lane, i].demand_bound
        best = plan.transport[lane] + plan.penalty[lane]
        scale = state.hidden.hubs[lane].penalty * bounds
        output.totals[_REWARD, lane] = (output.totals[_BEST_COST, lane] - best) / (
            scale if scale else 1.0
        )
        output.totals[_BEST_COST, lane] = best
