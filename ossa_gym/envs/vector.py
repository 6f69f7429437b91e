"""The native Gymnasium vector env, behind `gym.make_vec`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from ossa_gym.envs.actions import action_space, as_actions
from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.envs.observation import Observations
from ossa_gym.envs.options import RENDER_FPS, RENDER_MODES, Options, refuse_reset_options
from ossa_gym.envs.rendering.viewer import Viewer
from ossa_gym.errors import InputError, one_of, whole
from ossa_gym.model.types import Flags, Floats


class OSSAVectorEnv(VectorEnv[Observations, Any, Any]):
    """`num_envs` copies of `OSSAEnv` on one compiled step, equal to `SyncVectorEnv` lane by lane.

    It takes the arguments of `OSSAEnv`, and Gymnasium's `autoreset_mode`.
    """

    metadata = {  # noqa: RUF012
        "render_modes": list(RENDER_MODES),
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **arguments: Any,
    ) -> None:
        if not isinstance(autoreset_mode, AutoresetMode):
            known = [mode.value for mode in AutoresetMode]
            autoreset_mode = AutoresetMode(one_of("autoreset_mode", autoreset_mode, known))
        options = Options.of(**arguments)
        self.num_envs = whole("num_envs", num_envs, 1)
        self._lanes = EnvBatch(self.num_envs, options)
        self._viewer = Viewer(self._lanes)
        self._shape = (self.num_envs, options.layout.sites)
        self.autoreset_mode = autoreset_mode
        self.metadata = self.metadata | {"autoreset_mode": autoreset_mode}
        self.render_mode = options.render_mode
        self.single_observation_space = options.layout.space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.single_action_space = action_space(options.action, self._shape[1:])
        self.action_space = action_space(options.action, self._shape)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observations, dict[str, Any]]:
        options = dict(options or {})
        chosen = self._chosen(options.pop("reset_mask", None))
        refuse_reset_options(options)
        seeds = self._seeds(seed)
        super().reset(seed=seeds[0])
        for lane in chosen.tolist():
            if (lane_seed := seeds[lane]) is not None:
                self._lanes.seed(lane, lane_seed)
        self._lanes.reset(chosen)
        return self._observations(), {}

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats, Flags, Flags, dict[str, Any]]:
        lanes = self._lanes
        lanes.check_started()
        actions = as_actions(actions, self._shape)
        stepped = lanes.episodes.hubs["running"].copy()
        waiting = np.flatnonzero(~stepped)
        if len(waiting):
            if self.autoreset_mode == AutoresetMode.DISABLED:
                raise ResetNeeded(f"env {waiting[0]} has ended; reset it with a reset_mask")
            actions = actions.copy()
            actions[waiting] = 0

        lanes.step(actions)
        rewards = np.where(stepped, lanes.output.reward, 0.0)
        ended = stepped & ~lanes.episodes.hubs["running"]
        final = _masked(lanes.final_info(), ended) if ended.any() else {}
        if final and self.autoreset_mode == AutoresetMode.SAME_STEP:
            waiting = np.flatnonzero(ended)
            info = _masked(lanes.step_info(), ~ended) | self._final_info(ended, final)
        else:
            info = _masked(lanes.step_info(), stepped) | final
        if len(waiting):
            lanes.reset(waiting)
        return self._observations(), rewards, ended, np.zeros(self.num_envs, bool), info

    def render(self) -> tuple[Any, ...]:
        return tuple(self._viewer.render(lane) for lane in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        # Gymnasium 1.1 also closes an env whose arguments were refused.
        if hasattr(self, "_viewer"):
            self._viewer.close()

    def _observations(self) -> Observations:
        if self.render_mode == "human":
            self._viewer.render(0)
        return self._lanes.observations.copy()

    def _final_info(self, ended: Flags, final: dict[str, Any]) -> dict[str, Any]:
        observations = np.full(self.num_envs, None, object)
        for lane in np.flatnonzero(ended):
            observations[lane] = self._lanes.observations[lane].copy()
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": _masked(self._lanes.step_info(), ended) | final,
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
    """Gymnasium's form of `info`: zeros where a lane has no value, and a `_key` mask a key."""
    info: dict[str, Any] = {}
    if mask.any():
        absent = np.flatnonzero(~mask)
        for name, values in columns.items():
            if len(absent):
                values[absent] = 0
            info[name], info[f"_{name}"] = values, mask.copy()
    return info
