"""The Gymnasium env."""

from typing import Any

import gymnasium as gym
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from ossa_gym.envs.actions import action_space, as_actions
from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.envs.observation import Observations
from ossa_gym.envs.options import RENDER_FPS, RENDER_MODES, Options, refuse_reset_options
from ossa_gym.envs.rendering.viewer import Viewer
from ossa_gym.model.instance import Instance
from ossa_gym.scenarios.base import Scenario


class OSSAEnv(gym.Env[Observations, Any]):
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
    - `render_mode`: `"human"`, `"rgb_array"` or `"ansi"`.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        scenario: str | Scenario = "synthetic",
        *,
        instance: Instance | None = None,
        rho: float | None = None,
        action: str = "refill",
        reward: str = "cost",
        end_on_exhaustion: bool = False,
        show_horizon: bool = True,
        render_mode: str | None = None,
        **unknown: Any,
    ) -> None:
        options = Options.of(
            scenario,
            instance=instance,
            rho=rho,
            action=action,
            reward=reward,
            end_on_exhaustion=end_on_exhaustion,
            show_horizon=show_horizon,
            render_mode=render_mode,
            **unknown,
        )
        self._shape = (options.layout.sites,)
        self.observation_space = options.layout.space()
        self.action_space = action_space(options.action, self._shape)
        self.render_mode = render_mode
        self._lanes = EnvBatch(1, options)
        self._viewer = Viewer(self._lanes)
        self._running = False

    @property
    def instance(self) -> Instance:
        """The current episode in full, supply and future demand included: not for policies."""
        return self._lanes.instance(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        refuse_reset_options(options)
        super().reset(seed=seed)
        lanes = self._lanes
        if seed is not None:
            lanes.seed(0, seed)
        lanes.rngs[0] = self.np_random
        lanes.reset(lanes.all)
        self._running = True
        if self.render_mode == "human":
            self.render()
        return lanes.observations.flatten(), {}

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
        if self.render_mode == "human":
            self.render()
        return lanes.observations.flatten(), output.reward.item(), not running, False, info

    def render(self) -> Any:
        return self._viewer.render(0)

    def close(self) -> None:
        self._viewer.close()
