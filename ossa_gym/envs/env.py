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
from ossa_gym.envs.surroundings import take_over_rho, time_limit_of, wrappers_resetting
from ossa_gym.model.types import Flags
from ossa_gym.scenarios.base import Scenario

_NOT_YET_KNOWN = dict.fromkeys(FINAL_KEYS, math.nan)


class OSSAEnv(EnvAttributes, gym.Env[Observations, Any]):
    """Share out a hub's supply among sites, without knowing how much of it there is.

    At each step every site meets a demand of at most b units from its stock, and pays a penalty p
    for each unit that it cannot meet. The action then says what each site asks of the hub. A
    shipment holds up to c units and costs w. The hub serves the sites with the lowest w/c first.
    When it cannot send all that was asked, it raises the *signal*.

    Two *field conditions* are optional. With *lead times*, a shipment spends some steps on the
    road. A *restocked* hub receives deliveries, so its signal can fall again.

    Three more conditions make a *programme*. Its sites have a *history* of use, its lost demand
    may be hidden, and its hub may show its stock. They change only what a policy is told.

    ## Action space

    An action has one value for each site. A *refill* is the fewest full shipments, q of them, that
    bring a site's stock back to b. With lead times, it brings the stock and what is on the road
    up to (lead_time + 1) b. The argument `action` chooses what a value means:

    - `"refill"`: a float a in [-1, 1] asks for ⌈a q⌉ full shipments, or for none if a ≤ 0.
    - `"binary"`: 0 asks for nothing and 1 for a refill, in a `MultiBinary` space.
    - `"discrete"`: the same, in a `MultiDiscrete` space, which more trainers accept.
    - `"top-up"`: 0 asks for nothing and 4 for a refill. 1, 2 and 3 fill a site only to 1.1, 1.6
      and 2.4 times its recent demand over the lead time and one more step.
    - `"target"`: a float a in [-1, 1] orders up to (lead_time + 6)(1 + a)² times the site's recent
      use. If the hub cannot fill every target, all are lowered by one common factor. This mode
      needs a hub that shows its stock.
    - `"units"`: any whole number of units.

    In the modes with a list of choices, `action_masks()` rules out a refill of nothing.

    ## Observation space

    A flat float32 vector holds a block of features for each site, and then some global ones.
    `read_observation` names them. Field conditions add features to both parts, and a programme has
    features of its own, which are relative to each site's recent use. Two episodes that differ
    only in their supply, their deliveries or their future demand look the same until that
    difference changes what a site receives or demands, or what a hub that is shown holds.

    ## Rewards

    - `"cost"`: minus the transport and the penalty of the step.
    - `"regret"`: minus the rise in the best final cost that is still possible, divided by p Σb.
      It uses hindsight, so it is for training and must never be an input to a policy.

    Both count lost demand even where it is hidden, so there neither may be an input to a policy.

    ## Starting state

    `reset` draws an instance and plays its first demand. Any loss there is charged to the first
    step. With `options={"rho": r}` or `options={"instance": x}`, this one episode has that supply
    level or plays that instance.

    ## Episode end

    Each step ships, and then plays the next demand if there is one. An episode with T demands is
    terminated after T steps. The env itself never truncates it.

    ## Info

    Every step gives `received`, `exhausted`, `transport`, `penalty`, `site_transport` and
    `site_penalty`. The last step adds `cost`, `opt_cost`, `ratio` and `supply`. Where lost demand
    is hidden, only the last step gives `penalty` and `site_penalty`, for the whole episode.

    ## Arguments

    - `scenario`: a spec such as `"synthetic:sites=20"`, or a `Scenario`.
    - `instance`: one `Instance` to play every time, with its own supply.
    - `rho`: the supply, as a share of the demand that the sites cannot meet from their first
      stock. Each episode draws it from a range (low, high), and None means (0.05, 1.25).
      Assigning to the attribute `rho` takes effect at the next reset.
    - `action`, `reward`: as above.
    - `end_on_exhaustion`: True ends the episode at the signal, and puts all the remaining loss in
      the last reward. It is refused for a restocked hub.
    - `show_horizon`: False removes the features that depend on T, as in the paper.
    - `fixed_info`: True gives every `info` the same keys, with NaN for a value not yet known.
    - `render_mode`: `"human"`, `"rgb_array"` or `"ansi"`.

    ## Example

    The hub has 3 units, and the site asks for 2 after each of its demands.

        >>> from ossa_gym import Instance
        >>> instance = Instance([1], [2], [2], penalty=5, supply=3, demand=[[2], [2], [2]])
        >>> env = OSSAEnv(instance=instance, action="discrete")
        >>> _ = env.reset()
        >>> [env.step([1])[1] for _ in range(3)]
        [-1.0, -6.0, 0.0]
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
        self._taken_rho: dict[int, str] = {}
        self._fixed_info = options.fixed_info
        self._rows = self._only_rows()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy of a view is an array of its own, so a copied env makes its views again."""
        vars(self).update(state)
        self._rows = self._only_rows()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        lanes, wrappers = self._lanes, wrappers_resetting(self)
        once = lanes.reset_options(options)
        take_over_rho(self, wrappers, self._taken_rho, has_options=once is not None)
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
        observation, received, site_transport, site_penalty, signal, totals = self._rows
        reward, transport, penalty, _ = totals.tolist()
        info = {
            "received": received.copy(),
            "exhausted": signal.item(),
            "transport": transport,
            "penalty": penalty,
            "site_transport": site_transport.copy(),
            "site_penalty": site_penalty.copy(),
        }
        for name in lanes.withheld:
            del info[name]
        if not running:
            info |= info_of_lane(lanes.final_info(), 0)
            if self._fixed_info:
                info["supply"] = float(info["supply"])
        elif self._fixed_info:
            info |= info_of_lane(lanes.not_yet_known(), 0) if lanes.withheld else _NOT_YET_KNOWN
        if self.render_mode == "human":
            self.render()
        return observation.copy(), reward, not running, False, info

    def action_masks(self) -> Flags:
        """Which choices each site has now, as the flat array that `MaskablePPO` takes."""
        return self._lanes.action_masks().ravel()

    def render(self) -> Any:
        return self._viewer.render(0, self.render_mode)

    def close(self) -> None:
        self._viewer.close()

    def _only_rows(self) -> tuple[Any, ...]:
        """Views of the one lane's results. Making them at each step would take a sixth of it."""
        output = self._lanes.output
        totals = output.signal, output.totals[:, 0]
        return self._lanes.observations[0], output.received[0], *output.site_costs[:, 0], *totals
