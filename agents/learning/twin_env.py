"""The training env for a hub that is shown, in which several lanes play the same instance."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.learning.vec_env import TrainingEnv
from ossa_gym.model.types import Floats
from ossa_gym.scenarios.base import Scenario

TWINS = 4
"""How many lanes play each instance."""

_LEVELS = (0.4, 1.5)  # Below these, every rule loses alike.
_SCALE = 10.0


class TwinEnv(TrainingEnv):
    """Rewards each lane for doing better than its twins, which differ only in their exploration.

    In a programme, luck moves a step's regret far more than the action does, and a critic cannot
    foresee it. Twins have the same luck, so taking off their mean removes it. That favours no
    action, since a lane's action does not change what its twins get. The regret counts as a share
    of the penalty for one step's demand, because OPT may be near zero at a plentiful supply.
    """

    def __init__(self, num_envs: int, scenario: Scenario, **arguments: Any) -> None:
        rho = None if scenario.brings_supply else _LEVELS
        super().__init__(num_envs, scenario=scenario, rho=rho, **arguments)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        self._seeds = [seed for seed in super().seed(seed)[::TWINS] for _ in range(TWINS)]
        return self._seeds

    def _rewards(self) -> Floats:
        episodes = self.lanes.episodes
        penalty, bounds = episodes.hubs["penalty"], episodes.profile["demand_bound"].sum(axis=1)
        # The env has divided the regret by p Σb, unless that is 0.
        regret = self.lanes.output.reward * np.where(penalty * bounds, penalty * bounds, 1)
        a_step = penalty * episodes.final_demand.sum(axis=1) / episodes.hubs["horizon"]
        rewards = (_SCALE * regret / np.where(a_step, a_step, 1)).reshape(-1, TWINS)
        return np.ravel(rewards - rewards.mean(axis=1, keepdims=True))
