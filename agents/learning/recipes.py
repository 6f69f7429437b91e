"""What to train, and each algorithm's default settings. This module loads without torch."""

from dataclasses import dataclass, field, replace
from typing import Any

from agents.guards import Guards
from agents.learning.network import KINDS
from agents.learning.refusals import check_trainable
from ossa_gym.errors import one_of, whole
from ossa_gym.model.limits import check_vector_size
from ossa_gym.scenarios.base import Scenario

_USUAL_ROUNDS = 20
_SHORTEST_ROUND, _LONGEST_ROUND = 10_000, 500_000


@dataclass(frozen=True)
class Recipe:
    """An algorithm's defaults. The learning rate falls linearly from `rate` to 0."""

    action: str
    steps: int
    envs: int
    rate: float
    settings: dict[str, Any]
    widths: tuple[int, ...] = (32, 32)  # of a site-shared network
    spread: float | None = None  # of the first exploration in a box, if not the algorithm's own

    @property
    def stride(self) -> int:
        """The env steps between two updates."""
        return self.envs * int(self.settings.get("n_steps", 1))


# Regret charges most of a decision at once, so the critics need to look only a little way ahead.
_ON_POLICY = {"gamma": 0.99, "gae_lambda": 0.8, "ent_coef": 0.003, "normalize_advantage": True}
_OFF_POLICY = {"gamma": 0.8, "buffer_size": 50_000, "batch_size": 256, "tau": 0.02}
_PPO = _ON_POLICY | {"n_steps": 32, "batch_size": 1024, "n_epochs": 2}
RECIPES = {
    "ppo": Recipe("binary", 2_000_000, 128, 3e-3, _PPO),
    "a2c": Recipe("binary", 2_000_000, 128, 3e-3, _ON_POLICY | {"n_steps": 8}),
    "sac": Recipe("refill", 200_000, 32, 3e-3, _OFF_POLICY | {"ent_coef": 2e-4}),
    "td3": Recipe("refill", 200_000, 32, 2e-3, _OFF_POLICY),
    "pathwise": Recipe("target", 300_000, 32, 1e-2, {}, widths=(48, 48)),
}
# An MLP must learn each site's rule apart. Without more exploration it settles on always shipping.
_FOR_MLP = {
    "ppo": replace(RECIPES["ppo"], settings=_PPO | {"ent_coef": 0.04}),
    "a2c": replace(RECIPES["a2c"], settings=RECIPES["a2c"].settings | {"ent_coef": 0.03}),
    "sac": replace(RECIPES["sac"], rate=1e-3, settings=_OFF_POLICY | {"ent_coef": 0.01}),
    "td3": replace(RECIPES["td3"], rate=1e-3),
}
# Under field conditions a site chooses among several top-ups, since a refill to the cover strands
# stock where demand has fallen. Their effects are small, and looking far ahead adds only noise.
_IN_THE_FIELD = {"gamma": 0.9, "gae_lambda": 0.2, "ent_coef": 0.001}
# Where the hub is shown, every algorithm names targets, on which a small step has a large effect.
_AHEAD = {"gamma": 0.95, "gae_lambda": 0.9, "ent_coef": 0.0}
_FOR_TARGETS = {
    "ppo": Recipe("target", 800_000, 128, 3e-3, _PPO | _AHEAD),
    "a2c": Recipe("target", 800_000, 128, 5e-4, _ON_POLICY | _AHEAD | {"n_steps": 16}),
    # An actor that follows a young critic runs to the end of the box, so these two are held back.
    "sac": Recipe("target", 50_000, 32, 1e-3, _OFF_POLICY | {"ent_coef": 0.01}),
    "td3": Recipe(
        "target", 50_000, 32, 1e-3, _OFF_POLICY | {"policy_delay": 20, "target_policy_noise": 0.05}
    ),
}
_SPREAD_OF_TARGETS = 0.2


@dataclass(frozen=True)
class Job:
    """One training of one seed, in rounds. Each round ends with a validation and a checkpoint."""

    scenario: Scenario
    validation: Scenario
    algorithm: str
    policy: str
    steps: int
    seed: int
    guards: Guards = field(default_factory=Guards)
    show_horizon: bool = True

    def __post_init__(self) -> None:
        one_of("algorithm", self.algorithm, RECIPES)
        one_of("policy", self.policy, KINDS)
        whole("steps", self.steps, 1, 10**10)
        whole("seed", self.seed)
        if self.algorithm == "pathwise":
            check_trainable(self.scenario, self.policy, self.guards)
        check_vector_size(
            str(self.scenario), self.recipe.envs, *self.scenario.shape, self.scenario.road_slots
        )

    @property
    def recipe(self) -> Recipe:
        """The algorithm's defaults."""
        if self.algorithm == "pathwise":
            # Each update plays whole episodes.
            return replace(RECIPES["pathwise"], settings={"n_steps": self.scenario.shape[0]})
        if self.scenario.field_conditions.show_hub:
            return replace(_FOR_TARGETS[self.algorithm], spread=_SPREAD_OF_TARGETS)
        recipe = (RECIPES if self.policy == "site" else _FOR_MLP)[self.algorithm]
        if self.scenario.field_conditions and recipe.action == "binary":
            settings = recipe.settings | (_IN_THE_FIELD if self.policy == "site" else {})
            return replace(recipe, action="top-up", settings=settings)
        return recipe

    @property
    def milestones(self) -> list[int]:
        """The steps after each round, in whole updates. Round 0 scores the untrained policy."""
        updates = -(-self.steps // self.recipe.stride)
        length = min(max(self.steps / _USUAL_ROUNDS, _SHORTEST_ROUND), _LONGEST_ROUND)
        rounds = min(updates, max(round(self.steps / length), 1))
        return [updates * done // rounds * self.recipe.stride for done in range(rounds + 1)]
