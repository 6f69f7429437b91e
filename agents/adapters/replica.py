"""A Gymnasium env that stands in for the real one while the harness plays the episode.

The user's wrappers need an env to wrap. The real one holds the supply and the future demand, which
no agent may see. The replica is therefore built from the agent's briefing and views alone.
"""

import math
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from ossa_gym.envs.actions import action_space, as_actions
from ossa_gym.envs.coding import Coder
from ossa_gym.envs.observation import Observations
from ossa_gym.errors import InputError
from ossa_gym.model.types import Flags, Units
from ossa_gym.model.view import Briefing, View
from ossa_gym.play.wrappers import arrays_in

_SITE_PARAMETERS = ("shipment_cost", "capacity", "demand_bound", "initial_stock", "cover")


class Replica(gym.Env[Observations, Any]):
    """Gives the observations, rewards and `info` of the env with `reward="cost"`, for one episode.

    Where lost demand is hidden, the reward is not known, and is NaN.

    Args:
        briefing: the briefing of an agent that is not batched.
        coder: the coding of observations and actions for that briefing.
        view: the view at the first step.
        exchange: hands a request to the harness, and waits for the next view.
    """

    def __init__(
        self, briefing: Briefing, coder: Coder, view: View, exchange: Callable[[Units], View]
    ) -> None:
        self._briefing, self._coder, self._view, self._exchange = briefing, coder, view, exchange
        self._shape = (coder.layout.sites,)
        self.observation_space = coder.layout.space()
        self.action_space = action_space(coder.action, self._shape)
        self.spec = gym.spec("OSSA-v0")
        self.instance = _PublicInstance(briefing)
        self.np_random = briefing.rng
        self.steps_taken = 0
        self._charged_unmet: Units = np.zeros(self._shape, np.int64)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        if self.steps_taken:
            raise self.ended_early()
        if options:
            raise InputError(
                f"a wrapper resets the env with the options {list(options)}, but the harness "
                "chooses the episode; leave that wrapper out of `wrap=`"
            )
        super().reset(seed=seed)
        return self._coder.observe(self._view).flatten(), {}

    def step(self, action: ArrayLike) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        # The harness gives no view after the last step, so the episode never ends in here.
        request = self._coder.request(as_actions(action, self._shape)[None], self._view)
        self._view = view = self._exchange(request)
        self.steps_taken += 1
        briefing = self._briefing
        site_transport = briefing.shipment_cost * -(-view.received // briefing.capacity)
        # The env adds these up one by one in the hub's order, which decides the last digit.
        transport = float(site_transport[briefing.queue].cumsum()[-1])
        info = {
            "received": view.received.copy(),
            "exhausted": view.exhausted,
            "transport": transport,
            "site_transport": site_transport,
        }
        if not view.hides_lost:
            lost, self._charged_unmet = view.total_unmet - self._charged_unmet, view.total_unmet
            info["penalty"] = briefing.penalty * int(lost.sum())
            info["site_penalty"] = briefing.penalty * lost
        reward = 0.0 - transport - info.get("penalty", math.nan)
        return self._coder.observe(view).flatten(), reward, False, False, info

    def check_shown(self, observation: Any) -> None:
        """Refuse what the wrappers show the policy, if they have put an unknown reward into it."""
        floats = (values for values in arrays_in(observation) if values.dtype.kind == "f")
        if self._view.hides_lost and any(np.isnan(values).any() for values in floats):
            raise InputError(
                "the wrappers show the policy its reward, which counts the lost demand that is "
                "hidden here; leave that wrapper out of `wrap=`, and train without it"
            )

    def action_masks(self) -> Flags:
        """Return the choices that are allowed now, as the env does."""
        return np.asarray(self._coder.masks(self._view)[0])

    def ended_early(self, step: int | None = None) -> InputError:
        """Return the error for a wrapper that cuts the episode short."""
        return InputError(
            f"a wrapper ends the episode after step {step or self.steps_taken}, but the harness "
            "scores whole episodes; leave that wrapper out of `wrap=`, or use a shorter scenario"
        )


class _PublicInstance:
    """What a wrapper may read of `env.unwrapped.instance`: the sites, and nothing hidden."""

    def __init__(self, briefing: Briefing) -> None:
        vars(self).update({name: briefing.records[name] for name in _SITE_PARAMETERS})
        self.penalty = briefing.penalty
        self.lead_time = briefing.lead_time if briefing.conditions.lead_times else None
        self.history = briefing.history if briefing.conditions.history else None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(
            f"a wrapper reads instance.{name}, but in the harness it may see only the sites' "
            "parameters, and never the supply or the future demand; leave it out of `wrap=`"
        )
