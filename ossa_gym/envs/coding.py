"""The env's coding for an agent in the harness, which gets views and must return requests."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ossa_gym.envs.actions import check_action, decode, masks
from ossa_gym.envs.features import observe
from ossa_gym.envs.observation import Groups, ObservationLayout, Observations
from ossa_gym.envs.observer import new_observer
from ossa_gym.envs.use_features import remember_history
from ossa_gym.model.state import TOLD_HUB, Told
from ossa_gym.model.types import Flags, Units
from ossa_gym.model.view import Briefing, View


class Coder:
    """Turns the views of one briefing's episodes into observations, and actions into requests.

    Observations, actions and masks have a leading axis of episodes, even for an agent that is not
    batched. Requests have the shape of the view.

    Args:
        briefing: it must grant the horizon if the observation shows it.
        action: the env's action mode.
        groups: the groups of features that the observation has.
    """

    def __init__(self, briefing: Briefing, action: str, groups: Groups) -> None:
        check_action(action, briefing.conditions)
        self.action, self.profile = action, np.atleast_2d(briefing.records)
        episodes, sites = self.profile.shape
        self.layout = ObservationLayout(sites, groups)
        self.restocked = briefing.restocked
        self._hubs = np.zeros(episodes, TOLD_HUB)
        self._observer = new_observer(episodes, self.layout)
        if self.layout.show_horizon:
            self._observer.hubs["horizon"] = np.ravel(briefing.horizon)
        if self._observer.use:
            history = np.array(briefing.history, ndmin=3)
            remember_history(self._observer, history, np.arange(episodes))

    def live(self, view: View) -> Flags:
        """The episodes in which an action can still matter. The others stay in the batch."""
        ended = np.asarray(view.exhausted).ravel() & (not self.restocked)
        if self.layout.show_horizon:
            ended = ended | (view.step > self._observer.hubs["horizon"])
        return np.asarray(~ended)

    def observe(self, view: View) -> Observations:
        """Call this at every step. The next call overwrites the result.

        The row of an episode that is not `live` stays as it was.
        """
        observe(self._told(view), self._observer, np.flatnonzero(self.live(view)))
        return self._observer.observations

    def masks(self, view: View) -> Flags:
        """What the env's `action_masks` gives, with a row for each episode."""
        return masks(self.action, np.atleast_2d(view.records))

    def request(self, actions: NDArray[Any], view: View) -> Units:
        """The units that actions of shape (episodes, sites) ask for. Call `observe` first."""
        request = decode(self.action, actions, self._told(view), self._observer.sites)
        return request.reshape(view.records.shape)

    def _told(self, view: View) -> Told:
        """A view in the form that compiled code takes."""
        self._hubs["step"], self._hubs["signal"] = view.step, np.ravel(view.exhausted)
        if view.shown_stock is not None:
            self._hubs["stock"] = np.ravel(view.hub_stock)
        return Told(self.profile, np.atleast_2d(view.records), self._hubs)
