"""The native Stable-Baselines3 vector env."""

from collections.abc import Sequence
from typing import Any, Unpack

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from agents.adapters.marks import mark_spaces
from agents.guards import Guards
from ossa_gym.envs.actions import action_space, as_actions
from ossa_gym.envs.arguments import Arguments, shows_arguments
from ossa_gym.envs.attributes import EnvAttributes
from ossa_gym.envs.env import OSSAEnv
from ossa_gym.envs.env_batch import EnvBatch, as_time_limit, info_of_lane
from ossa_gym.envs.lane import Lane, set_on_lanes
from ossa_gym.envs.observation import Observations
from ossa_gym.envs.options import Options, ResetOptions
from ossa_gym.envs.rendering.viewer import Viewer
from ossa_gym.errors import InputError, whole
from ossa_gym.model.types import Flags, Floats, Units
from ossa_gym.scenarios.catalog import make_scenario


class OSSAVecEnv(EnvAttributes, VecEnv):
    """Many copies of `OSSAEnv` that take one compiled step together, for Stable-Baselines3.

    Each copy is called a lane, and gives exactly what it would give in a `DummyVecEnv`. The class
    takes the arguments of `OSSAEnv`, and Gymnasium's `max_episode_steps`. With `shield` or
    `ledger`, every request passes that guard with that α. A ledger also takes a `floor` and
    `credit`.

    Example:
        >>> envs = OSSAVecEnv(3, action="discrete", reward="regret")
        >>> envs.set_attr("rho", 0.3, indices=[0, 2])
        >>> envs.reset().shape, envs.get_attr("rho")
        ((3, 98), [0.3, None, 0.3])
    """

    @shows_arguments()
    def __init__(
        self,
        num_envs: int = 1,
        *,
        shield: float | None = None,
        ledger: float | str | None = None,
        floor: float = 0,
        credit: bool = False,
        max_episode_steps: int | None = None,
        **arguments: Unpack[Arguments],
    ) -> None:
        options = Options.of(**arguments)
        count, sites = whole("num_envs", num_envs, 1), options.layout.sites
        guards = Guards(shield, ledger, floor, credit)
        self._lanes = EnvBatch(count, options, guards.rule())
        self._own_lanes = range(count)
        self._time_limit = as_time_limit(max_episode_steps)
        self._viewer = Viewer(self._lanes)
        self._shape = (count, sites)
        self.render_mode = options.render_mode
        super().__init__(count, options.layout.space(), action_space(options.action, (sites,)))
        mark_spaces(self, guards)
        self.metadata = dict(OSSAEnv.metadata)

    def reset(self) -> Observations:
        lanes, given = self._lanes, self._options
        self._reset_options()  # Options that are refused must not block the next reset too.
        if len(given) != self.num_envs:
            raise InputError(f"set_options got {len(given)} dicts; give one, or {self.num_envs}")
        once = [lanes.reset_options(options) for options in given]
        for lane, seed in enumerate(self._seeds):
            if seed is not None:
                lanes.seed(lane, seed)
        self._reset_seeds()
        if any(once):
            for lane, options in enumerate(once):
                self._reset_lanes(lanes.all[lane : lane + 1], options)
        else:
            self._reset_lanes(lanes.all)
        return lanes.observations.copy()

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = as_actions(actions, self._shape)

    def step_wait(self) -> VecEnvStepReturn:
        lanes = self._lanes
        lanes.check_started()
        terminated, truncated = lanes.step_within(self._actions, self._time_limit)
        dones = terminated | truncated
        ended = np.flatnonzero(dones)
        rewards, infos = self._rewards().astype(np.float32), self._infos(terminated, truncated)
        if len(ended):
            for lane in ended.tolist():
                infos[lane]["terminal_observation"] = lanes.observations[lane].copy()
            self._reset_lanes(ended)
        if self.render_mode == "human":
            self._viewer.render(0, self.render_mode)
        return lanes.observations.copy(), rewards, dones, infos

    def close(self) -> None:
        self._viewer.close()

    def get_images(self) -> Sequence[NDArray[Any] | None]:
        return [self._viewer.render(lane, self.render_mode) for lane in self._own_lanes]

    def action_masks(self) -> Flags:
        """Which choices each site has now, with one flat row for each lane."""
        return self._lanes.action_masks()

    def has_attr(self, attr_name: str) -> bool:
        return Lane(self, 0).has_wrapper_attr(attr_name) or super().has_attr(attr_name)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [Lane(self, lane).get_wrapper_attr(attr_name) for lane in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        set_on_lanes(self, attr_name, [(lane, value) for lane in self._get_indices(indices)])

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name == "action_masks" and indices is None:
            return list(self.action_masks())  # MaskablePPO asks at every step.
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _rewards(self) -> Floats:
        return self._lanes.output.reward

    def _infos(self, terminated: Flags, truncated: Flags) -> list[dict[str, Any]]:
        lanes = self._lanes
        columns = lanes.fixed_info(terminated) if self.fixed_info else lanes.step_info()
        columns["TimeLimit.truncated"] = truncated & ~terminated
        rows = zip(*(v if v.ndim > 1 else v.tolist() for v in columns.values()), strict=True)
        infos = [dict(zip(columns, row, strict=True)) for row in rows]
        if not self.fixed_info and terminated.any():
            final = lanes.final_info()
            for lane in np.flatnonzero(terminated).tolist():
                infos[lane] |= info_of_lane(final, lane)
        return infos

    def _reset_lanes(self, chosen: Units, once: ResetOptions | None = None) -> None:
        self._lanes.reset(chosen, once)
        self._lanes.warn_if_cut_short(self._time_limit)
        if self.fixed_info:
            columns = self._lanes.fixed_info()
            for lane in chosen.tolist():
                self.reset_infos[lane] = info_of_lane(columns, lane)


class TrainingEnv(OSSAVecEnv):
    """The env as `train.py` uses it: bare infos, and regret weighted to count as the ratio does.

    An episode's rewards sum to -T (ratio - 1). Plain regret would favour episodes with a large
    OPT, where the same loss moves the ratio least.
    """

    _HEAVIEST = 20.0  # The weight is capped, since OPT may be near zero.

    def __init__(self, num_envs: int, **arguments: Any) -> None:
        scenario = make_scenario(arguments.get("scenario", "synthetic"))
        can_end = scenario.field_conditions.levels_look_alike
        super().__init__(num_envs, reward="regret", end_on_exhaustion=can_end, **arguments)

    @property
    def lanes(self) -> EnvBatch:
        """The state that a checkpoint stores."""
        return self._lanes

    def _rewards(self) -> Floats:
        lanes, hubs = self._lanes, self._lanes.episodes.hubs
        scale = hubs["penalty"] * hubs["horizon"] * lanes.episodes.profile["demand_bound"].sum(1)
        weight = scale / np.maximum(lanes.opt_cost, np.maximum(scale / self._HEAVIEST, 1e-300))
        return np.asarray(super()._rewards() * weight)

    def _infos(self, terminated: Flags, truncated: Flags) -> list[dict[str, Any]]:
        return [{} for _ in range(self.num_envs)]
