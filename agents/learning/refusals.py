"""What pathwise training cannot serve, and why. This module loads without torch."""

import numpy as np

from agents.guards import Guards
from ossa_gym.errors import InputError, argument
from ossa_gym.scenarios.base import Scenario

_MOST_STEPS = 500
_SAMPLE = 8


def check_trainable(scenario: Scenario, policy: str, guards: Guards) -> None:
    """Refuse a training that has no useful gradient, or that would not fit in memory."""
    if not scenario.field_conditions.show_hub:
        raise InputError(
            f"pathwise training shares out the hub's stock, and {scenario} does not show it; add "
            "show_hub=true to the scenario's spec, or --show-hub to your tables, or train with ppo"
        )
    if policy != "site":
        raise InputError(
            "pathwise training has only one kind of network, which all sites share; drop "
            + argument("policy", policy)
        )
    if guards != Guards():
        raise InputError(
            "no gradient flows through a guard, so pathwise training cannot run inside one; train "
            "without it, and add it when you play, as in runs/mine:ledger=4/3"
        )
    if (steps := scenario.shape[0]) > _MOST_STEPS:
        raise InputError(
            f"pathwise training keeps whole episodes in memory, so it takes up to {_MOST_STEPS} "
            f"steps, and {scenario} has {steps:,}; train on fewer, since the policy then plays "
            "any number"
        )
    batch = scenario.draw(np.arange(_SAMPLE, dtype=np.uint64))
    arrival = 2 + (0 if batch.lead_time is None else batch.lead_time)
    pays = batch.shipment_cost < batch.penalty[:, None] * batch.capacity
    if not (pays & (arrival <= batch.horizon[:, None])).any():
        raise InputError(
            f"in {scenario} no shipment both arrives before the end and costs less than the "
            "penalty that it saves, so there is nothing to learn; check the penalty, the lead "
            "time and the number of steps"
        )
