"""The native Gymnasium vector env, behind `gym.make_vec`."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from ossa_gym.envs.actions import action_space, as_actions
from ossa_gym.envs.arguments import Arguments, shows_arguments
from ossa_gym.envs.attributes import EnvAttributes
from ossa_gym.envs.env_batch import EnvBatch, as_time_limit
from ossa_gym.envs.lane import Lane, as_generator, set_on_lanes
from ossa_gym.envs.observation import Observations
from ossa_gym.envs.options import RENDER_FPS, RENDER_MODES, Options
from ossa_gym.envs.rendering.viewer import Viewer
from ossa_gym.errors import InputError, one_of, whole
from ossa_gym.model.types import Flags, Floats


class OSSAVectorEnv(EnvAttributes, VectorEnv[Observations, Any, Any]):
    """Many copies of `OSSAEnv` that take one compiled step together.

    Each copy is called a lane, and gives exactly what it would give in a `SyncVectorEnv`. The
    class takes the arguments of `OSSAEnv`, and Gymnasium's `autoreset_mode` and
    `max_episode_steps`.

    Example:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("ossa_gym:OSSA-v0", num_envs=3)
        >>> envs.set_attr("rho", [0.2, 0.5, (0.5, 1.0)])
        >>> observations, _ = envs.reset(seed=0)
        >>> observations.shape, envs.get_attr("rho")
        ((3, 98), (0.2, 0.5, (0.5, 1.0)))
    """

    metadata = {  # noqa: RUF012
        "render_modes": list(RENDER_MODES),
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    @shows_arguments()
    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        *,
        max_episode_steps: int | None = None,
        **arguments: Unpack[Arguments],
    ) -> None:
        if not isinstance(autoreset_mode, AutoresetMode):
            known = [mode.value for mode in AutoresetMode]
            autoreset_mode = AutoresetMode(one_of("autoreset_mode", autoreset_mode, known))
        options = Options.of(**arguments)
        self.num_envs = whole("num_envs", num_envs, 1)
        self._lanes = EnvBatch(self.num_envs, options)
        self._own_lanes = range(self.num_envs)
        self._time_limit = as_time_limit(max_episode_steps)
        self._viewer = Viewer(self._lanes)
        self._shape = (self.num_envs, options.layout.sites)
        self.autoreset_mode = autoreset_mode
        self.metadata = self.metadata | {"autoreset_mode": autoreset_mode}
        self.render_mode = options.render_mode
        self.single_observation_space = options.layout.space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.single_action_space = action_space(options.action, self._shape[1:])
        self.action_space = action_space(options.action, self._shape)

    @property
    def np_random(self) -> np.random.Generator:
        """The generator of the vector as a whole. Setting it seeds every lane from it."""
        return super().np_random

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = as_generator(value), -1
        for lane, seed in enumerate(value.integers(2**63, size=self.num_envs).tolist()):
            self._lanes.seed(lane, seed)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observations, dict[str, Any]]:
        mask = None
        if isinstance(options, Mapping):
            options = dict(options)
            mask = options.pop("reset_mask", None)
        chosen, once = self._chosen(mask), self._lanes.reset_options(options)
        seeds = self._seeds(seed)
        super().reset(seed=seeds[0])
        for lane in chosen.tolist():
            if (lane_seed := seeds[lane]) is not None:
                self._lanes.seed(lane, lane_seed)
        self._lanes.reset(chosen, once)
        self._lanes.warn_if_cut_short(self._time_limit)
        info = {}
        if self.fixed_info:
            info = _masked(self._lanes.fixed_info(), np.isin(self._lanes.all, chosen))
        return self._observations(), info

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats, Flags, Flags, dict[str, Any]]:
        lanes = self._lanes
        lanes.check_started()
        actions = as_actions(actions, self._shape)
        stepped = lanes.episodes.hubs["running"].copy()
        (waiting,) = (~stepped).nonzero()
        if len(waiting):
            if self.autoreset_mode == AutoresetMode.DISABLED:
                raise ResetNeeded(f"env {waiting[0]} has ended; reset it with a reset_mask")
            actions = actions.copy()
            actions[waiting] = 0

        terminated, truncated = lanes.step_within(actions, self._time_limit)
        rewards = lanes.output.reward.copy()
        rewards[waiting] = 0.0
        info: dict[str, Any] = {}
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            ended = terminated | truncated
            if len(waiting := np.flatnonzero(ended)):
                info = self._info_of_ended(ended, terminated)
            stepped, ending = ~ended, np.zeros_like(ended)
        else:
            ending = terminated
        if len(waiting):
            lanes.reset(waiting)
            lanes.warn_if_cut_short(self._time_limit)
        # With fixed_info, a lane that was just reset has an info too.
        info |= self._info(np.ones_like(stepped) if self.fixed_info else stepped, ending)
        return self._observations(), rewards, terminated, truncated, info

    def action_masks(self) -> Flags:
        """Which choices each site has now, with one flat row for each lane."""
        return self._lanes.action_masks()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each lane, or read an attribute of each, as `SyncVectorEnv` does."""
        found = (Lane(self, lane).get_wrapper_attr(name) for lane in self._own_lanes)
        return tuple(one(*args, **kwargs) if callable(one) else one for one in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Read an attribute of each lane."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute of each lane. A list or a tuple gives each lane its own value."""
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(
                f"set_attr got {len(values)} values for {self.num_envs} envs; give one for each, "
                f"so that a range for all of them is [(low, high)] * {self.num_envs}"
            )
        set_on_lanes(self, name, enumerate(values))

    def render(self) -> tuple[Any, ...]:
        return tuple(self._viewer.render(lane, self.render_mode) for lane in self._own_lanes)

    def close_extras(self, **kwargs: Any) -> None:
        # Gymnasium 1.1 also closes an env whose arguments were refused.
        if hasattr(self, "_viewer"):
            self._viewer.close()

    def _observations(self) -> Observations:
        if self.render_mode == "human":
            self._viewer.render(0, self.render_mode)
        return self._lanes.observations.copy()

    def _info(self, present: Flags, terminated: Flags) -> dict[str, Any]:
        """The info of the lanes in `present`, with final figures for those that terminated."""
        lanes = self._lanes
        if self.fixed_info:
            return _masked(lanes.fixed_info(terminated), present)
        final = _masked(lanes.final_info(), terminated) if np.count_nonzero(terminated) else {}
        return _masked(lanes.step_info(), present) | final

    def _info_of_ended(self, ended: Flags, terminated: Flags) -> dict[str, Any]:
        """The last observation and info of the lanes that are about to be reset in this step."""
        observations = np.full(self.num_envs, None, object)
        for lane in np.flatnonzero(ended):
            observations[lane] = self._lanes.observations[lane].copy()
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": self._info(ended, terminated),
            "_final_info": ended.copy(),
        }

    def _chosen(self, mask: Any) -> NDArray[np.int64]:
        if mask is None:
            return self._lanes.all
        mask = np.asarray(mask)
        if mask.dtype != bool or mask.shape != (self.num_envs,) or not mask.any():
            raise InputError(
                f"reset_mask is {mask}; give {self.num_envs} booleans, at least one of them True"
            )
        return np.flatnonzero(mask)

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(seed) == 0:
            return [whole("seed", seed) + lane for lane in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"seed has {len(seed)} entries; give one number, or {self.num_envs}")
        return [None if entry is None else whole("seed", entry) for entry in seed]


def _masked(columns: dict[str, NDArray[Any]], mask: Flags) -> dict[str, Any]:
    """Put an info in Gymnasium's form for vectors.

    A lane without a value gets zero. Each key also has a mask, named `_key`.
    """
    info: dict[str, Any] = {}
    if present := np.count_nonzero(mask):
        absent = np.flatnonzero(~mask) if present < len(mask) else None
        for name, values in columns.items():
            if absent is not None:
                values[absent] = 0
            info[name], info[f"_{name}"] = values, mask.copy()
    return info
