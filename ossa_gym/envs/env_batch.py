"""A batch of envs that step together. The single env and both vector envs wrap this."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from numpy.typing import NDArray

from ossa_gym.compiled import entry_point
from ossa_gym.envs import transition as kernel
from ossa_gym.envs.actions import decode, refusal
from ossa_gym.envs.observation import observe
from ossa_gym.envs.options import Options
from ossa_gym.model.batch import Batch
from ossa_gym.model.dynamics import Simulation
from ossa_gym.model.guard import Guard
from ossa_gym.model.instance import Instance, supply_at
from ossa_gym.model.limits import MAX_UNITS, check_vector_size
from ossa_gym.model.optimum import best_finish, ratio
from ossa_gym.model.types import Units
from ossa_gym.scenarios.keys import Keys, training_keys

_LOWEST_LEVEL, _HIGHEST_LEVEL = 0.05, 1.25


class EnvBatch:
    """Steps and restarts `count` episodes. Results land in arrays that the next call overwrites."""

    # Every `EnvBatch` passes arrays of the same types, and checking them costs a tenth of a step.
    _transition: ClassVar[Callable[..., int] | None] = None

    def __init__(self, count: int, options: Options, guard: Guard | None = None) -> None:
        steps, sites = options.scenario.shape
        check_vector_size(str(options.scenario), count, steps, sites)
        self.options, self.guard = options, guard
        self.all: Units = np.arange(count)
        self.episodes = Simulation(count, np.zeros((count, 0, sites), np.int64))
        self.rngs: list[np.random.Generator | None] = [None] * count
        self.keys: Keys = np.zeros(count, np.uint64)
        self.seeds = [0] * count
        self.runs: Units = np.full(count, -1)  # episodes since the lane's seed, from 0
        self.resets: Units = np.zeros(count, np.int64)

        self.observations = np.zeros((count, options.layout.size), np.float32)
        self.outcome = np.zeros((count, 5))
        self.received = np.zeros((count, sites), np.int64)
        self.site_costs = np.zeros((2, count, sites))
        self.opt_cost = np.zeros(count)
        self._actions = np.zeros((count, sites))
        self._request = np.zeros((count, sites), np.int64)
        self._charged = np.zeros((2, count, sites), np.int64)
        self._decode_in_kernel = options.action != "units" and guard is None
        self._rules = (
            kernel.DECODE * self._decode_in_kernel
            | kernel.BINARY * (options.action == "binary")
            | kernel.REGRET * (options.reward == "regret")
            | kernel.END_AT_SIGNAL * options.end_on_exhaustion
        )

    def seed(self, lane: int, seed: int) -> None:
        """Seed a lane as Gymnasium seeds an env."""
        self.rngs[lane] = seeding.np_random(seed)[0]
        self.seeds[lane], self.runs[lane] = seed, -1

    def reset(self, lanes: Units) -> None:
        """Start a new episode in each of `lanes`, given in increasing order."""
        keys = training_keys([self.rngs[lane] or self._unseeded(lane) for lane in lanes.tolist()])
        batch, episodes = self.options.scenario.draw(keys), self.episodes
        supply = self._supply(batch, keys)
        self._keep_demand(lanes, batch.demand)
        episodes.start(lanes, batch, self.all[: len(lanes)], supply, tables=lanes)
        if self.guard:
            self.guard.start(episodes.profile, False, lanes)
        self.keys[lanes] = keys
        self.runs[lanes] += 1
        self.resets[lanes] += 1
        self._charged[:, lanes] = 0
        transport, penalty, _ = best_finish(episodes, lanes)
        self.opt_cost[lanes] = self.outcome[lanes, kernel.BEST] = transport + penalty
        hubs = episodes.hubs
        clock = hubs["step"].copy(), hubs["horizon"].copy(), hubs["exhausted_at"] > 0
        observe(episodes.profile, episodes.online, *clock, lanes, self.observations)

    def step(self, actions: NDArray[Any]) -> int:
        """Step every running lane, and return how many still run. A refusal changes nothing."""
        episodes = self.episodes
        if self._decode_in_kernel:
            self._actions[...] = actions
        else:
            sites = episodes.profile, episodes.online
            request = decode(self.options.action, actions.reshape(self._request.shape), *sites)
            self._request[...] = self.guard.apply(*sites, request) if self.guard else request
        arguments = (
            self._rules,
            episodes.hubs,
            episodes.profile,
            episodes.online,
            episodes.shipments,
            episodes.demand,
            episodes.final_demand,
            self._actions,
            self._request,
            self._charged,
            self.received,
            self.site_costs,
            self.outcome,
            self.observations,
        )
        if EnvBatch._transition is None:
            EnvBatch._transition = entry_point(kernel.transition, arguments)
        running = EnvBatch._transition(*arguments)
        if running < 0:
            raise refusal(self.options.action, self._actions, -1 - running)
        return running

    def step_info(self) -> dict[str, NDArray[Any]]:
        """What `info` says of the last step, a row a lane."""
        return {
            "received": self.received.copy(),
            "exhausted": self.outcome[:, kernel.EXHAUSTED] > 0,
            "transport": self.outcome[:, kernel.TRANSPORT].copy(),
            "penalty": self.outcome[:, kernel.PENALTY].copy(),
            "site_transport": self.site_costs[0].copy(),
            "site_penalty": self.site_costs[1].copy(),
        }

    def final_info(self) -> dict[str, NDArray[Any]]:
        """What `info` adds when an episode ends, a row a lane."""
        cost = np.add(*self.episodes.costs())
        return {
            "cost": cost,
            "opt_cost": self.opt_cost.copy(),
            "ratio": ratio(cost, self.opt_cost),
            "supply": self.episodes.hubs["supply"].copy(),
        }

    def instance(self, lane: int) -> Instance:
        """The instance that a lane is playing."""
        self.check_started()
        return self.episodes.instance(lane, self.options.scenario.site_names)

    def check_started(self) -> None:
        """Refuse to go on before the first reset."""
        if not self.resets.all():
            raise ResetNeeded("no episode has started; call reset() first")

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The arrays that, with the generators, fix all that follows. Fill them, then `redraw`."""
        episodes = self.episodes
        return {
            "hubs": episodes.hubs,
            "profile": episodes.profile,
            "online": episodes.online,
            "shipments": episodes.shipments,
            "final_demand": episodes.final_demand,
            "keys": self.keys,
            "charged": self._charged,
            "outcome": self.outcome,
            "opt_cost": self.opt_cost,
            "observations": self.observations,
        }

    def redraw(self) -> None:
        """Make each lane's demand again from its key."""
        self.episodes.demand = self.options.scenario.draw(self.keys).demand

    def _unseeded(self, lane: int) -> np.random.Generator:
        rng = self.rngs[lane] = seeding.np_random()[0]
        return rng

    def _supply(self, batch: Batch, keys: Keys) -> Units:
        if self.options.scenario.brings_supply:
            return batch.supply
        if (level := self.options.level) is not None:
            return np.array([supply_at(level, net) for net in batch.net_demand.tolist()], np.int64)
        # Scenarios scramble a key before they use it, so its own size is an independent draw.
        levels = _LOWEST_LEVEL + (_HIGHEST_LEVEL - _LOWEST_LEVEL) / 2**63 * keys
        supply = np.minimum(np.maximum(levels * batch.net_demand, 0), MAX_UNITS)
        return np.asarray(supply, np.int64)

    def _keep_demand(self, lanes: Units, demand: Units) -> None:
        episodes = self.episodes
        if len(lanes) == len(self.all):
            episodes.demand = np.ascontiguousarray(demand, np.int64)
            return
        if (missing := demand.shape[1] - episodes.demand.shape[1]) > 0:
            episodes.demand = np.pad(episodes.demand, [(0, 0), (0, missing), (0, 0)])
        episodes.demand[lanes, : demand.shape[1]] = demand
