"""A batch of envs that step together. Every env of the package is a thin layer over it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from numpy.typing import NDArray

from ossa_gym.compiled import entry_point
from ossa_gym.envs import transition as kernel
from ossa_gym.envs.actions import CODES, decode, masks, refusal
from ossa_gym.envs.observer import new_observer
from ossa_gym.envs.options import Options, ResetOptions
from ossa_gym.envs.supply import SupplyLevel
from ossa_gym.envs.use_features import remember_history
from ossa_gym.errors import whole
from ossa_gym.model.advice import Advice
from ossa_gym.model.batch import Batch
from ossa_gym.model.guard import Guard
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import check_vector_size
from ossa_gym.model.optimum import best_plan, ratio
from ossa_gym.model.simulation import Simulation
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.scenarios.keys import Keys, training_keys

FINAL_KEYS = ("cost", "opt_cost", "ratio", "supply")
"""The keys that `info` gains when an episode terminates."""

_KEYS_OF_LOSS = ("penalty", "site_penalty")


class EnvBatch:
    """Steps and restarts `count` episodes, each of which sits in a *lane*.

    The results are written into arrays that the next call overwrites.
    """

    # Every `EnvBatch` passes arrays of the same types, and checking them costs a tenth of a step.
    _transition: ClassVar[Callable[..., int] | None] = None
    _begin: ClassVar[Callable[..., None] | None] = None

    def __init__(self, count: int, options: Options, guard: Guard | None = None) -> None:
        steps, sites = options.scenario.shape
        check_vector_size(str(options.scenario), count, steps, sites, options.scenario.road_slots)
        self.options, self.guard = options, guard
        self.all: Units = np.arange(count)
        self.episodes = Simulation(count, count, sites)
        self.rngs: list[np.random.Generator | None] = [None] * count
        self.keys: Keys = np.zeros(count, np.uint64)
        self.seeds = [0] * count
        self.runs: Units = np.full(count, -1)  # episodes since the lane's seed, from 0
        self.resets: Units = np.zeros(count, np.int64)
        self.levels = [options.level] * count  # for each lane's next episode
        self._given: dict[int, Instance] = {}  # the lanes that play an instance given to `reset`
        self._warned_of_limit = False
        self.withheld = _KEYS_OF_LOSS * options.scenario.field_conditions.hide_lost
        """The keys that only the last `info` has. There they cover the whole episode."""

        self.opt_cost = np.zeros(count)
        self.output = kernel.new_output(count, sites)
        self._observer = new_observer(count, options.layout)
        self.observations = self._observer.observations
        self.site_memory = self._observer.sites
        self._charged = np.zeros((2, count, sites), np.int64)
        self._actions = kernel.Actions(np.zeros((count, sites)), np.zeros((count, sites), np.int64))
        self._decode_in_kernel = options.action in CODES and guard is None
        self._settings = kernel.Settings(
            action_code=CODES[options.action] if self._decode_in_kernel else kernel.ALREADY_DECODED,
            regret=options.reward == "regret",
            end_at_signal=options.end_on_exhaustion,
        )
        self._arguments = self._gathered_arguments()

    def seed(self, lane: int, seed: int) -> None:
        """Seed a lane as Gymnasium seeds an env."""
        self.rngs[lane] = seeding.np_random(seed)[0]
        self.seeds[lane], self.runs[lane] = seed, -1

    def rng(self, lane: int) -> np.random.Generator:
        """A lane's generator. One that was never seeded gets its seed from the system."""
        rng = self.rngs[lane] = self.rngs[lane] or seeding.np_random()[0]
        return rng

    def reset_options(self, options: Any) -> ResetOptions | None:
        """Check the `options` of an env's `reset`, without changing anything."""
        return ResetOptions.of(options, self.options.scenario, len(self.all))

    def reset(self, lanes: Units, once: ResetOptions | None = None) -> None:
        """Start a new episode in each of `lanes`, given in increasing order."""
        indices = lanes.tolist()
        # A key is drawn even for a given instance, so later episodes are the same as without it.
        keys = training_keys([self.rngs[lane] or self.rng(lane) for lane in indices])
        if once and once.instance:
            batch = self._copies_of(once.instance, len(lanes))
            self._start(lanes, batch, batch.supply)
            self._given |= dict.fromkeys(indices, once.instance)
        else:
            batch = self.options.scenario.draw(keys)
            levels = [once.level] if once and once.level else [self.levels[k] for k in indices]
            self._start(lanes, batch, self._supply(batch, keys, levels))
            for lane in indices if self._given else ():
                self._given.pop(lane, None)
        self.keys[lanes] = keys
        self.runs[lanes] += 1
        self.resets[lanes] += 1

    def step(self, actions: NDArray[Any]) -> int:
        """Step every running lane, and return how many still run. A refusal changes nothing."""
        values, request = self._actions
        if self._decode_in_kernel:
            values[...] = actions
        else:
            told, chosen = self.episodes.told, actions.reshape(request.shape)
            wish = decode(self.options.action, chosen, told, self.site_memory)
            request[...] = self.guard.apply(told.profile, told.online, wish) if self.guard else wish
        if EnvBatch._transition is None:
            EnvBatch._transition = entry_point(kernel.transition, self._arguments)
        running = EnvBatch._transition(*self._arguments)
        if running < 0:
            raise refusal(self.options.action, values, -1 - running)
        return running

    def step_within(self, actions: NDArray[Any], limit: int | None) -> tuple[Flags, Flags]:
        """Step, and stop each lane that has taken `limit` steps, as a `TimeLimit` would.

        Return which lanes this step terminated, and which it truncated.
        """
        hubs = self.episodes.hubs
        stepped = hubs["running"].copy()
        truncated = (
            np.zeros(len(stepped), bool) if limit is None else stepped & (hubs["step"] >= limit)
        )
        if np.count_nonzero(stepped):
            self.step(actions)
        terminated = stepped & ~hubs["running"]
        if limit is not None:
            hubs["running"][truncated] = False
        return terminated, truncated

    def warn_if_cut_short(self, limit: int | None) -> None:
        """Say once that a time limit is below the horizon of a current episode."""
        if limit is None or self._warned_of_limit:
            return
        if limit < (horizon := int(self.episodes.hubs["horizon"].max())):
            self._warned_of_limit = True
            warnings.warn(
                f"a time limit of {limit} steps (max_episode_steps) can truncate an episode of "
                f"{horizon}. Its info then gives no cost, opt_cost, ratio or supply, which are "
                "defined for a whole episode. For short episodes, drop the limit and shorten the "
                f'scenario, as in scenario="synthetic:steps={limit}"',
                stacklevel=3,
            )

    def action_masks(self, lanes: slice = slice(None)) -> Flags:
        """Which choices are allowed now, with a row for each lane."""
        self.check_started()
        return masks(self.options.action, self.episodes.told.online[lanes])

    def best_site_costs(self) -> Floats:
        """Each site's part of the least final cost still possible, as (lanes, sites)."""
        episodes, plan = self.episodes, best_plan(self.episodes, self.all)
        shipments = episodes.hidden.shipments + plan.allocation / episodes.profile["capacity"]
        penalty = episodes.hubs["penalty"][:, None] * plan.unmet
        return np.asarray(episodes.profile["shipment_cost"] * shipments + penalty)

    def step_info(self) -> dict[str, NDArray[Any]]:
        """What `info` says of the last step, with a row for each lane."""
        output = self.output
        info = {
            "received": output.received,
            "exhausted": output.signal,
            "transport": output.costs[0],
            "penalty": output.costs[1],
            "site_transport": output.site_costs[0],
            "site_penalty": output.site_costs[1],
        }
        return {name: values.copy() for name, values in info.items() if name not in self.withheld}

    def final_info(self) -> dict[str, NDArray[Any]]:
        """What `info` adds when an episode ends, with a row for each lane that has ended."""
        hubs = self.episodes.hubs
        transport, penalty = self.episodes.costs(np.flatnonzero(~hubs["running"]))
        cost = transport + penalty
        info = {
            "cost": cost,
            "opt_cost": self.opt_cost.copy(),
            "ratio": ratio(cost, self.opt_cost),
            "supply": hubs["supply"].copy(),
        }
        if self.withheld:
            lost = self.episodes.online["total_unmet"]
            info |= {"penalty": penalty, "site_penalty": hubs["penalty"][:, None] * lost}
        return info

    def fixed_info(self, terminated: Flags | None = None) -> dict[str, NDArray[Any]]:
        """Every key of `info`, with NaN for the final figures of lanes that have not terminated."""
        if terminated is None or not terminated.any():
            return self.step_info() | self.not_yet_known()
        final = self.final_info().items()
        return self.step_info() | {name: np.where(terminated, v.T, np.nan).T for name, v in final}

    def not_yet_known(self) -> dict[str, NDArray[Any]]:
        """NaN for each figure of `final_info`."""
        shapes = {"site_penalty": self.output.received.shape}
        names = FINAL_KEYS + self.withheld
        return {name: np.full(shapes.get(name, len(self.all)), np.nan) for name in names}

    def instance(self, lane: int) -> Instance:
        """The instance that a lane is playing."""
        self.check_started()
        return self._given.get(lane) or self.episodes.instance(lane, self.site_names(lane))

    def site_names(self, lane: int) -> tuple[str, ...] | None:
        """The names of a lane's sites, if they have any."""
        return self._given.get(lane, self.options.scenario).site_names

    def advice(self, lane: int) -> Advice | None:
        """The scenario's forecast, unless the lane plays an instance that it was not made for."""
        return None if lane in self._given else self.options.scenario.advice

    def check_started(self) -> None:
        """Refuse to go on before the first reset."""
        if np.count_nonzero(self.resets) < len(self.resets):
            raise ResetNeeded("no episode has started; call reset() first")

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The arrays that, with the generators, fix all that follows.

        To go on from a copy of them, call `restart` with its keys, and then fill these arrays.
        """
        hidden, told = self.episodes.hidden, self.episodes.told
        arrays = {
            "hubs": hidden.hubs,
            "online": self.episodes.online,
            "shipments": hidden.shipments,
            "road": hidden.road,
            "keys": self.keys,
            "charged": self._charged,
            "best_cost": self.output.best_cost,
            "told_hubs": told.hubs,
            "hub_memory": self._observer.hubs,
            "observations": self.observations,
        }
        if self._observer.use:
            arrays |= {"told_sites": told.online, "site_memory": self.site_memory}
        return arrays | {
            f"guard/{k}": v for k, v in (self.guard.arrays() if self.guard else {}).items()
        }

    def restart(self, keys: Keys) -> None:
        """Start the episode of each key in its lane, without drawing from the generators."""
        batch = self.options.scenario.draw(keys)
        self._start(self.all, batch, self._supply(batch, keys, self.levels))
        self._given.clear()
        self.keys[:] = keys

    def _start(self, lanes: Units, batch: Batch, supply: Units) -> None:
        episodes = self.episodes
        episodes.start(batch, lanes, lanes, self.all[: len(lanes)], supply)
        if self.guard:
            self.guard.start(episodes.profile, episodes.conditions.restocked, lanes)
        if self._observer.use:
            remember_history(self._observer, batch.past, lanes)
        self._arguments = self._gathered_arguments()
        arguments = self._arguments[1], self.output, np.array(lanes, np.int64)
        if EnvBatch._begin is None:
            EnvBatch._begin = entry_point(kernel.begin, arguments)
        EnvBatch._begin(*arguments)
        self.opt_cost[lanes] = self.output.best_cost[lanes]

    def _gathered_arguments(self) -> tuple[Any, ...]:
        """Starting an episode may replace a hidden array, so these are gathered again each time."""
        books, hidden, told = self.episodes.books, self.episodes.hidden, self.episodes.told
        state = kernel.State(books, hidden, told, self._observer, self._charged, self.all)
        return self._settings, state, self._actions, self.output

    def _copies_of(self, instance: Instance, count: int) -> Batch:
        batch = Batch.of([instance] * count)
        if self.options.scenario.field_conditions.lead_times and batch.lead_time is None:
            return replace(batch, lead_time=np.zeros_like(batch.capacity))
        return batch

    def _supply(self, batch: Batch, keys: Keys, levels: list[SupplyLevel]) -> Units:
        """The supply of each row, given one level for all rows or one for each."""
        if self.options.scenario.brings_supply:
            return batch.supply
        net = batch.net_demand
        if levels.count(levels[0]) == len(levels):
            return levels[0].supply(net, keys)
        rows = enumerate(levels)
        return np.concatenate([level.supply(net[k : k + 1], keys[k : k + 1]) for k, level in rows])


def as_time_limit(max_episode_steps: object) -> int | None:
    """Check a vector env's time limit. As in `gym.make`, None and -1 mean that there is none."""
    if max_episode_steps is None or max_episode_steps == -1:
        return None
    return whole("max_episode_steps", max_episode_steps, 1)


def info_of_lane(columns: dict[str, NDArray[Any]], lane: int) -> dict[str, Any]:
    """One lane's row of an info, with Python's own types for single numbers."""
    return {name: v[lane] if v.ndim > 1 else v.item(lane) for name, v in columns.items()}
