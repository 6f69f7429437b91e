"""The agent that plays a user's policy as the user's own Gymnasium loop would."""

import warnings
from dataclasses import dataclass
from typing import Any

from agents.adapters.calls import Calls, Predictions
from agents.adapters.wrap import Wrap
from agents.adapters.wrapped import Decide, WrappedEpisode
from ossa_gym.envs.actions import CHOICES, as_actions
from ossa_gym.envs.coding import Coder
from ossa_gym.envs.observation import Groups, groups_under, needs_of
from ossa_gym.errors import InputError
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import name_of
from ossa_gym.model.types import Units
from ossa_gym.model.view import Briefing, View


@dataclass(frozen=True)
class Interface:
    """The env as a policy knows it."""

    action: str | None
    """None, where the user has not said, means "refill"."""

    show_horizon: bool
    groups: Groups | None = None
    """The groups of features that it sees. None leaves that to the scenario."""

    wrap: Wrap | None = None


class PolicyAgent(Agent):
    """Shows a policy the env's observations, and turns its actions into requests.

    Args:
        policy: a function from an observation to an action, or an object with SB3's `predict`.
        interface: the env that the policy expects.
    """

    _wrapped: WrappedEpisode | None = None

    def __init__(self, policy: Any, interface: Interface) -> None:
        self.policy, self.interface = policy, interface
        stated = ("horizon",) * interface.show_horizon + ("hub",) * (interface.action == "target")
        self.needs = needs_of(interface.groups or stated)

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        interface, sites = self.interface, briefing.records.shape[-1]
        if self.fixed_sites not in (None, sites):
            raise InputError(
                f"the policy serves exactly {self.fixed_sites} sites, not {sites}; "
                "use an instance of its size, or a site-shared policy"
            )
        groups = interface.groups or groups_under(briefing.conditions, interface.show_horizon)
        if interface.action is None and "hub" in groups:
            warnings.warn(
                f'the actions of {name_of(self)} are read as "refill", but those of '
                'OSSA-Clinics-v0 are "target"; say which with from_policy(..., action=...)',
                stacklevel=1,
            )
        self._coder = Coder(briefing, interface.action or "refill", groups)
        self._decide = self.begin(sites, len(briefing.rngs))
        if interface.wrap is not None:
            # This drops the last episode, which closes its wrappers.
            self._wrapped = WrappedEpisode(interface.wrap, briefing, self._coder)

    def begin(self, sites: int, episodes: int) -> Decide:
        """Return the way to ask the policy, with no memory of earlier episodes."""
        if hasattr(self.policy, "predict"):
            return Predictions(self.policy, episodes)
        return Calls(self.policy)

    def act(self, view: View) -> Units:
        if self._wrapped is not None:
            return self._wrapped.request(view, self._decide)
        coder, rows = self._coder, slice(None) if self.batched else 0
        action = self._decide(
            coder.observe(view)[rows].copy(),
            lambda: coder.masks(view)[rows] if coder.action in CHOICES else None,
        )
        actions = as_actions(action, view.records.shape)
        return coder.request(actions.reshape(coder.profile.shape), view)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the last episode out of a copy, since it may hold a thread."""
        left_out = ("_coder", "_decide", "_wrapped")
        return {name: value for name, value in vars(self).items() if name not in left_out}
