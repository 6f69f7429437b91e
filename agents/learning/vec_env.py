"""The native Stable-Baselines3 vector env."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from agents.adapters.marks import mark_spaces
from agents.guards import Guards
from ossa_gym.envs.actions import action_space, as_actions
from ossa_gym.envs.env import OSSAEnv
from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.envs.observation import Observations
from ossa_gym.envs.options import Options, refuse_reset_options
from ossa_gym.envs.rendering.viewer import Viewer
from ossa_gym.errors import whole
from ossa_gym.model.types import Floats, Units
from ossa_gym.scenarios.catalog import make_scenario


class OSSAVecEnv(VecEnv):
    """`num_envs` copies of `OSSAEnv` on one compiled step, equal to `DummyVecEnv` lane by lane.

    It takes the arguments of `OSSAEnv`. With `shield` or `ledger`, every request passes that
    guard with that α. A ledger also takes a `floor`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        shield: float | None = None,
        ledger: float | str | None = None,
        floor: float = 0,
        **arguments: Any,
    ) -> None:
        options = Options.of(**arguments)
        count, sites = whole("num_envs", num_envs, 1), options.layout.sites
        guards = Guards(shield, ledger, floor)
        self._lanes = EnvBatch(count, options, guards.rule())
        self._viewer = Viewer(self._lanes)
        self._shape = (count, sites)
        self.render_mode, self.spec = options.render_mode, None
        super().__init__(count, options.layout.space(), action_space(options.action, (sites,)))
        mark_spaces(self, guards)
        self.metadata = dict(OSSAEnv.metadata)

    def reset(self) -> Observations:
        for lane, (seed, options) in enumerate(zip(self._seeds, self._options, strict=True)):
            refuse_reset_options(options)
            if seed is not None:
                self._lanes.seed(lane, seed)
        self._reset_seeds()
        self._lanes.reset(self._lanes.all)
        return self._lanes.observations.copy()

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = as_actions(actions, self._shape)

    def step_wait(self) -> VecEnvStepReturn:
        lanes = self._lanes
        lanes.check_started()
        lanes.step(self._actions)
        dones = ~lanes.episodes.hubs["running"]
        ended = np.flatnonzero(dones)
        rewards, infos = self._rewards().astype(np.float32), self._infos(ended)
        if len(ended):
            for lane in ended.tolist():
                infos[lane]["terminal_observation"] = lanes.observations[lane].copy()
            lanes.reset(ended)
        if self.render_mode == "human":
            self._viewer.render(0)
        return lanes.observations.copy(), rewards, dones, infos

    def close(self) -> None:
        self._viewer.close()

    def get_images(self) -> Sequence[NDArray[Any] | None]:
        return [self._viewer.render(lane) for lane in range(self.num_envs)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        lanes = self._get_indices(indices)
        if attr_name == "instance":
            return [self._lanes.instance(lane) for lane in lanes]
        return [getattr(self, attr_name) for _ in lanes]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"cannot set {attr_name!r} on single lanes; use a DummyVecEnv")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "render":
            raise AttributeError(f"cannot call {method_name!r} on single lanes; use a DummyVecEnv")
        return [self._viewer.render(lane) for lane in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _rewards(self) -> Floats:
        return self._lanes.output.reward

    def _infos(self, ended: Units) -> list[dict[str, Any]]:
        columns = self._lanes.step_info() | {"TimeLimit.truncated": np.zeros(self.num_envs, bool)}
        rows = zip(*(v if v.ndim > 1 else v.tolist() for v in columns.values()), strict=True)
        infos = [dict(zip(columns, row, strict=True)) for row in rows]
        if len(ended):
            for name, values in self._lanes.final_info().items():
                for lane, value in zip(ended.tolist(), values[ended].tolist(), strict=True):
                    infos[lane][name] = value
        return infos


class TrainingEnv(OSSAVecEnv):
    """The env as `train.py` uses it: bare infos, and regret weighted to count as the ratio does.

    An episode's rewards sum to -T (ratio - 1). Plain regret would favour episodes with a large
    OPT, where the same loss moves the ratio least.
    """

    _HEAVIEST = 20.0  # The weight is capped, since OPT may be near zero.

    def __init__(self, num_envs: int, **arguments: Any) -> None:
        can_end = not make_scenario(arguments.get("scenario", "synthetic")).conditions.restocked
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

    def _infos(self, ended: Units) -> list[dict[str, Any]]:
        return [{} for _ in range(self.num_envs)]
