"""Agents that waste as much as they can, and conditions to try a proof under."""

import numpy as np
from hypothesis import strategies as st

from ossa_gym import Agent
from tests.support import changed

CONDITIONS = ["", "lead times", "restock", "lead times and restock"]
WAYS = ["starve", "flood", "dribble", "favour the dear", "switch", "noise"]


class Hostile(Agent):
    """Wastes as much as it can, in one of several ways."""

    def __init__(self, way):
        self.way = way

    def act(self, view):
        price, ones = self.briefing.price, 0 * view.refill + 1
        match self.way:
            case "starve":
                return 0 * ones
            case "flood":
                return 10**18 * ones
            case "dribble":
                return ones
            case "favour the dear":
                return view.refill * (price > 0.3)
            case "favour the cheap":
                return view.refill * (price < 0.3)
            case "switch":
                return view.refill * (view.step // 300 % 2)
            case "flicker":
                return view.refill * (view.step // 4 % 2)
        return self.briefing.rng.integers(0, 9, len(price))


@st.composite
def under(draw, conditions, plain):
    """An instance with any initial stock, and with the field conditions that are named."""
    instance = draw(plain)
    steps, supply = instance.steps, instance.supply

    def each(values, size=instance.sites):
        return draw(st.lists(values, min_size=size, max_size=size))

    fields = {"initial_stock": each(st.integers(0, 20)) if draw(st.booleans()) else None}
    if "lead times" in conditions:
        fields["lead_time"] = each(st.sampled_from([2, 0, 1, 4]))
    if "restock" in conditions:
        rng = np.random.default_rng(draw(st.integers(0, 99)))
        days = rng.integers(0, steps, draw(st.sampled_from([3, 1, 8, 0])))
        parts = rng.multinomial(supply, rng.dirichlet(np.ones(len(days) + 1)))
        fields |= {"supply": parts[0], "restock": np.bincount(days, parts[1:], steps)}
    return changed(instance, **fields)
