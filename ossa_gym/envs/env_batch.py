"""A batch of envs that step together. The single env and both vector envs wrap this."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from numpy.typing import NDArray

from ossa_gym.compiled import entry_point
from ossa_gym.envs import transition as kernel
from ossa_gym.envs.actions import CODES, decode, masks, refusal
from ossa_gym.envs.features import new_observer
from ossa_gym.envs.options import Options
from ossa_gym.model.batch import Batch
from ossa_gym.model.guard import Guard
from ossa_gym.model.instance import Instance, supply_at
from ossa_gym.model.limits import MAX_UNITS, check_vector_size
from ossa_gym.model.optimum import best_plan, ratio
from ossa_gym.model.simulation import Simulation
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.scenarios.keys import Keys, training_keys

_LOWEST_LEVEL, _HIGHEST_LEVEL = 0.05, 1.25


class EnvBatch:
    """Steps and restarts `count` episodes. Results land in arrays that the next call overwrites."""

    # Every `EnvBatch` passes arrays of the same types, and checking them costs a tenth of a step.
    _transition: ClassVar[Callable[..., int] | None] = None

    def __init__(self, count: int, options: Options, guard: Guard | None = None) -> None:
        steps, sites = options.scenario.shape
        check_vector_size(str(options.scenario), count, steps, sites, options.scenario.road)
        self.options, self.guard = options, guard
        self.all: Units = np.arange(count)
        self.episodes = Simulation(count, count, sites)
        self.rngs: list[np.random.Generator | None] = [None] * count
        self.keys: Keys = np.zeros(count, np.uint64)
        self.seeds = [0] * count
        self.runs: Units = np.full(count, -1)  # episodes since the lane's seed, from 0
        self.resets: Units = np.zeros(count, np.int64)

        self.opt_cost = np.zeros(count)
        self.output = kernel.new_output(count, sites)
        self._observer = new_observer(count, options.layout)
        self.observations = self._observer.observations
        self._charged = np.zeros((2, count, sites), np.int64)
        self._actions = kernel.Actions(np.zeros((count, sites)), np.zeros((count, sites), np.int64))
        self._decode_in_kernel = options.action in CODES and guard is None
        self._settings = kernel.Settings(
            action_code=CODES[options.action] if self._decode_in_kernel else kernel.ALREADY_DECODED,
            regret=options.reward == "regret",
            end_at_signal=options.end_on_exhaustion,
        )
        self._state = self._gathered_state()

    def seed(self, lane: int, seed: int) -> None:
        """Seed a lane as Gymnasium seeds an env."""
        self.rngs[lane] = seeding.np_random(seed)[0]
        self.seeds[lane], self.runs[lane] = seed, -1

    def reset(self, lanes: Units) -> None:
        """Start a new episode in each of `lanes`, given in increasing order."""
        keys = training_keys([self.rngs[lane] or self._unseeded(lane) for lane in lanes.tolist()])
        batch = self.options.scenario.draw(keys)
        self._start(lanes, batch, self._supply(batch, keys))
        self.keys[lanes] = keys
        self.runs[lanes] += 1
        self.resets[lanes] += 1

    def step(self, actions: NDArray[Any]) -> int:
        """Step every running lane, and return how many still run. A refusal changes nothing."""
        values, request = self._actions
        if self._decode_in_kernel:
            values[...] = actions
        else:
            public = self.episodes.public
            wish = decode(self.options.action, actions.reshape(request.shape), *public)
            request[...] = self.guard.apply(*public, wish) if self.guard else wish
        arguments = self._settings, self._state, self._actions, self.output
        if EnvBatch._transition is None:
            EnvBatch._transition = entry_point(kernel.transition, arguments)
        running = EnvBatch._transition(*arguments)
        if running < 0:
            raise refusal(self.options.action, values, -1 - running)
        return running

    def action_masks(self) -> Flags:
        """Which choices are allowed now, with a row for each lane."""
        self.check_started()
        return masks(self.options.action, self.episodes.online)

    def best_site_costs(self) -> Floats:
        """Each site's part of the least final cost still possible, as (lanes, sites)."""
        episodes, plan = self.episodes, best_plan(self.episodes, self.all)
        shipments = episodes.hidden.shipments + plan.allocation / episodes.profile["capacity"]
        penalty = episodes.hubs["penalty"][:, None] * plan.unmet
        return np.asarray(episodes.profile["shipment_cost"] * shipments + penalty)

    def step_info(self) -> dict[str, NDArray[Any]]:
        """What `info` says of the last step, with a row for each lane."""
        output = self.output
        return {
            "received": output.received.copy(),
            "exhausted": output.signal.copy(),
            "transport": output.transport.copy(),
            "penalty": output.penalty.copy(),
            "site_transport": output.site_costs[0].copy(),
            "site_penalty": output.site_costs[1].copy(),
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
        """The arrays that, with the generators, fix all that follows.

        To go on from a copy of them, call `restart` with its keys, and then fill these arrays.
        """
        hidden = self.episodes.hidden
        return {
            "hubs": hidden.hubs,
            "online": self.episodes.online,
            "shipments": hidden.shipments,
            "road": hidden.road,
            "keys": self.keys,
            "charged": self._charged,
            "best_cost": self.output.best_cost,
            "shown_hubs": self._observer.hubs,
            "observations": self.observations,
        } | {f"guard/{k}": v for k, v in (self.guard.arrays() if self.guard else {}).items()}

    def restart(self, keys: Keys) -> None:
        """Start the episode of each key in its lane, without drawing from the generators."""
        batch = self.options.scenario.draw(keys)
        self._start(self.all, batch, self._supply(batch, keys))
        self.keys[:] = keys

    def _start(self, lanes: Units, batch: Batch, supply: Units) -> None:
        episodes = self.episodes
        episodes.start(batch, lanes, lanes, self.all[: len(lanes)], supply)
        if self.guard:
            self.guard.start(episodes.profile, episodes.conditions.restocked, lanes)
        self._charged[:, lanes] = 0
        plan = best_plan(episodes, lanes)
        self.opt_cost[lanes] = self.output.best_cost[lanes] = plan.transport + plan.penalty
        self._state = self._gathered_state()
        kernel.observe_state(self._state, lanes)

    def _gathered_state(self) -> kernel.State:
        """Starting an episode may replace a hidden array, so this is gathered again each time."""
        public, hidden = self.episodes.public, self.episodes.hidden
        return kernel.State(public, hidden, self._observer, self._charged, self.all)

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
