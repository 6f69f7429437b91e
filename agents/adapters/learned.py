"""A policy over the env's observations, as an agent for the harness."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from ossa_gym.envs.coding import Coder
from ossa_gym.envs.observation import Groups, Observations, needs_of
from ossa_gym.errors import InputError
from ossa_gym.model.agent import Agent
from ossa_gym.model.types import Flags, Units
from ossa_gym.model.view import Briefing, View

Decide = Callable[[Observations, Flags], NDArray[Any]]


class Learned(Agent):
    """Codes each view as the env does, asks a policy, and decodes its action as the env does.

    Args:
        decide: from observations, and the sites at which an action matters, to actions.
        action: the env's action mode.
        groups: the groups of features that the policy reads.
        sites: the only number of sites that the policy serves, if there is one.
    """

    batched = deterministic = True
    background: tuple[str, ...] = ("its training distribution",)

    def __init__(self, decide: Decide, action: str, groups: Groups, sites: int | None) -> None:
        self.decide, self.action, self.groups = decide, action, groups
        self.fixed_sites = sites
        self.needs = needs_of(groups)

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        sites = briefing.records.shape[-1]
        if self.fixed_sites not in (None, sites):
            raise InputError(
                f"the policy serves exactly {self.fixed_sites} sites, not {sites}; "
                "use an instance of its size, or a site-shared policy"
            )
        self.coder = Coder(briefing, self.action, self.groups)

    def act(self, view: View) -> Units:
        # Only a target can ask for more than a refill.
        can_ask = (view.refill > 0) | (self.action == "target")
        open_sites = can_ask & self.coder.live(view)[:, None]
        return self.coder.request(self.decide(self.coder.observe(view), open_sites), view)
