"""Agents that waste as much as they can, for the tests of the guards."""

from ossa_gym import Agent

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
