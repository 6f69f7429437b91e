"""The Gymnasium env."""

import math
from typing import Any, Unpack

import gymnasium as gym
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from ossa_gym.envs.actions import action_space, as_actions
from ossa_gym.envs.arguments import DEFAULTS, Keywords, shows_arguments
from ossa_gym.envs.attributes import EnvAttributes
from ossa_gym.envs.env_batch import FINAL_KEYS, EnvBatch, info_of_lane
from ossa_gym.envs.lane import as_generator
from ossa_gym.envs.observation import Observations
from ossa_gym.envs.options import RENDER_FPS, RENDER_MODES, Options
from ossa_gym.envs.rendering.viewer import Viewer
from ossa_gym.envs.surroundings import take_over_settings, time_limit_of, wrappers_resetting
from ossa_gym.model.types import Flags
from ossa_gym.scenarios.base import Scenario

_NOT_YET_KNOWN = dict.fromkeys(FINAL_KEYS, math.nan)


class OSSAEnv(EnvAttributes, gym.Env[Observations, Any]):
    """Ration a hub's supply, whose size is unknown until it runs out, among sites.

    ## Action space

    One value a site. With q = ⌈(b - stock)₊ / c⌉, the fewest shipments that restore b:

    - `"refill"`: a float in [-1, 1]. a ≤ 0 asks for nothing, a > 0 for ⌈a q⌉ full shipments.
    - `"binary"`: 0 asks for nothing, 1 for q full shipments.
    - `"units"`: any whole number of units.

    ## Observation space

    Flat, scale-free float32: a block for each site, then global values. `read_observation`
    names them. Nothing in it depends on the supply or on future demand.

    ## Rewards

    - `"cost"`: minus the step's transport and penalty.
    - `"regret"`: minus the rise in the best final cost still possible, divided by p Σb. It uses
      hindsight, so it is for training and must never be an input to a policy.

    ## Starting state

    `reset` plays the first demand. What it loses is charged to the first step.

    ## Episode end

    Each step ships, then plays the next demand if there is one. After T steps the episode is
    terminated. It is never truncated.

    ## Arguments

    - `scenario`: a spec such as `"synthetic:sites=20"`, or a `Scenario`.
    - `instance`: one `Instance` to play every time, with its own supply.
    - `rho`: the supply as a share of net demand. None draws it from [0.05, 1.25] each episode.
    - `action`, `reward`: as above.
    - `end_on_exhaustion`: end at the signal, with all remaining loss in the last reward.
    - `show_horizon`: False removes the features that depend on T, as in the paper.
    - `fixed_info`: True gives every `info` the same keys, with NaN for a value not yet known.
    - `render_mode`: `"human"`, `"rgb_array"` or `"ansi"`.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    @shows_arguments()
    def __init__(
        self, scenario: str | Scenario = DEFAULTS["scenario"], **keywords: Unpack[Keywords]
    ) -> None:
        options = Options.of(scenario, **keywords)
        self._shape = (options.layout.sites,)
        self.observation_space = options.layout.space()
        self.action_space = action_space(options.action, self._shape)
        self.render_mode = options.render_mode
        self._lanes = EnvBatch(1, options)
        self._viewer = Viewer(self._lanes)
        self._running = False
        self._fixed_info = options.fixed_info

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        lanes, wrappers = self._lanes, wrappers_resetting(self)
        once = lanes.reset_options(options)
        take_over_settings(self, wrappers, has_options=once is not None)
        super().reset(seed=seed)
        if seed is not None:
            lanes.seed(0, seed)
        lanes.rngs[0] = as_generator(self.np_random)
        lanes.reset(lanes.all, once)
        if wrappers:
            lanes.warn_if_cut_short(time_limit_of(wrappers))
        self._running = True
        if self.render_mode == "human":
            self.render()
        info = info_of_lane(lanes.fixed_info(), 0) if self._fixed_info else {}
        return lanes.observations.flatten(), info

    def step(self, action: ArrayLike) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise ResetNeeded("no episode is running; call reset() first")
        lanes = self._lanes
        self._running = running = lanes.step(as_actions(action, self._shape)) > 0
        output = lanes.output
        site_costs = output.site_costs.copy()
        info = {
            "received": output.received.flatten(),
            "exhausted": output.signal.item(),
            "transport": output.transport.item(),
            "penalty": output.penalty.item(),
            "site_transport": site_costs[0, 0],
            "site_penalty": site_costs[1, 0],
        }
        if not running:
            info |= {name: values.item() for name, values in lanes.final_info().items()}
            if self._fixed_info:
                info["supply"] = float(info["supply"])
        elif self._fixed_info:
            info |= _NOT_YET_KNOWN
        if self.render_mode == "human":
            self.render()
        return lanes.observations.flatten(), output.reward.item(), not running, False, info

    def action_masks(self) -> Flags:
        """Which choices each site has now, as the flat array that `MaskablePPO` takes."""
        return self._lanes.action_masks().ravel()

    def render(self) -> Any:
        return self._viewer.render(0, self.render_mode)

    def close(self) -> None:
        self._viewer.close()
