"""A policy over the env's observations, as an agent for the harness."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ossa_gym.envs.actions import decode
from ossa_gym.envs.observation import ObservationLayout, Observations, observe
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
        show_horizon: whether the policy reads the features that depend on T.
        sites: the only number of sites that the policy serves, if there is one.
    """

    batched = deterministic = True
    background: tuple[str, ...] = ("its training distribution",)

    def __init__(self, decide: Decide, action: str, show_horizon: bool, sites: int | None) -> None:
        self.decide, self.action, self.show_horizon = decide, action, show_horizon
        self.fixed_sites = sites
        self.needs = ("horizon",) if show_horizon else ()

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        episodes, sites = briefing.records.shape
        if self.fixed_sites not in (None, sites):
            raise InputError(
                f"the policy serves exactly {self.fixed_sites} sites, not {sites}; "
                "use an instance of its size, or a site-shared policy"
            )
        self.observations = np.zeros(
            (episodes, ObservationLayout(sites, self.show_horizon).size), np.float32
        )
        self.horizon = np.ones(episodes, np.int64)
        if self.show_horizon:
            self.horizon[:] = briefing.horizon[:, 0]

    def act(self, view: View) -> Units:
        profile, exhausted = self.briefing.records, view.exhausted[:, 0]
        # An episode that has ended stays in the batch. Its row is stale, and its action ignored.
        ended = exhausted | (self.show_horizon & (view.step > self.horizon))
        step, live = np.full(len(ended), view.step), np.flatnonzero(~ended)
        observe(
            profile, view.records, step, self.horizon, exhausted.copy(), live, self.observations
        )
        actions = self.decide(self.observations, (view.refill > 0) & ~ended[:, None])
        return decode(self.action, actions, profile, view.records)
