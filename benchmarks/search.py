"""What the worst-case search finds, and how long it takes: `python -m benchmarks.search`.

It runs on the built-in agents, and then on copies of GPA that each have one narrow flaw.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import agents
import ossa_gym
from ossa_gym import Agent, Briefing, View
from ossa_gym.model.types import Units

SPECS = ("gpa", "ppo-ledger", "ppo-shielded", "cutoff", "ppo", "la-gpa", "always-fill")
NEVER, ALWAYS, EVERYTHING = 0, 1, 10**7  # what a flawed site asks for, in refills

Where = Callable[["Flawed", View], Any]


class Flawed(agents.GPA):
    """GPA, except that it asks for a multiple of a refill wherever a condition holds."""

    def __init__(self, refills: int, where: Where, batched: bool) -> None:
        super().__init__()
        self.refills, self.where, self.batched, self.needs = refills, where, batched, ("horizon",)

    def start(self, briefing: Briefing) -> None:
        super().start(briefing)
        self.price, self.b, self.c = briefing.price, briefing.demand_bound, briefing.capacity
        self.sites = self.price.shape[-1]
        self.idle, self.longest_idle = np.zeros_like(self.b), np.zeros_like(self.b)

    def act(self, view: View) -> Units:
        return np.where(self.where(self, view), self.refills * view.refill, super().act(view))

    def band(self, low: float, high: float) -> Any:
        return (low < self.price) & (self.price < high)

    def was_idle(self, view: View, steps: int) -> Any:
        self.idle = (self.idle + 1) * (view.demand == 0)
        self.longest_idle = np.maximum(self.longest_idle, self.idle)
        return self.longest_idle > steps


FLAWS: dict[str, tuple[int, Where]] = {
    "never at prices of 0.52 to 0.53": (NEVER, lambda a, _: a.band(0.52, 0.53)),
    "never at a price of exactly 0.5": (NEVER, lambda a, _: a.price == 0.5),
    "never at prices of 0 to 0.05": (NEVER, lambda a, _: a.band(0, 0.05)),
    "always at prices of 1 to 2.5": (ALWAYS, lambda a, _: a.band(1, 2.5)),
    "always at 0.83 to 0.85 if c > 1": (ALWAYS, lambda a, _: a.band(0.83, 0.85) & (a.c > 1)),
    "never at 0.1 to 0.13 if b = c = 1": (NEVER, lambda a, _: a.band(0.1, 0.13) & (a.b * a.c == 1)),
    "never at 0.45 to 0.5 if b ≥ 3c ≥ 6": (
        NEVER,
        lambda a, _: a.band(0.45, 0.5) & (a.b >= 3 * a.c) & (a.c >= 2),
    ),
    "always at 0.85 to 0.95 if c > 1, with five or more sites": (
        ALWAYS,
        lambda a, _: a.band(0.85, 0.95) & (a.c > 1) & (a.sites >= 5),
    ),
    "always above 0.8 if p > 5": (ALWAYS, lambda a, _: (a.price > 0.8) & (a.briefing.penalty > 5)),
    "never if b > 100": (NEVER, lambda a, _: a.b > 100),
    "never if c = 7": (NEVER, lambda a, _: a.c == 7),
    "always at the sixth site": (ALWAYS, lambda a, _: np.arange(a.sites) == 5),
    "never once four sites have asked": (
        NEVER,
        lambda _, view: (view.total_demand > 0).sum(axis=-1, keepdims=True) >= 4,
    ),
    "never after a demand below b": (
        NEVER,
        lambda a, view: (view.demand > 0) & (view.demand < a.b),
    ),
    "never at 0.3 to 0.4 after step 800": (
        NEVER,
        lambda a, view: a.band(0.3, 0.4) & (view.step > 800),
    ),
    "never in the last fifth": (NEVER, lambda a, view: view.step > 0.8 * a.briefing.horizon),
    "always after 1,000 idle steps": (ALWAYS, lambda a, view: a.was_idle(view, 1000)),
    "the whole supply above 0.7 at step 200": (
        EVERYTHING,
        lambda a, view: (a.price > 0.7) & (view.step == 200),
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    print("| Agent | Ratio found | Processor time |\n|---|---|---|")
    for spec in SPECS:
        print(f"| `{spec}` | {_searched(agents.make(spec), seed)} |", flush=True)
    print("\n| Flaw | Batched | Time | Not batched | Time |\n|---|---|---|---|---|")
    for name, flaw in FLAWS.items():
        cells = (_searched(Flawed(*flaw, batched), seed) for batched in (True, False))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def _searched(agent: Agent, seed: int) -> str:
    ossa_gym.worst_case(agent, budget=1)  # This compiles what the agent needs.
    began = time.process_time()
    ratio = ossa_gym.worst_case(agent, seed=seed).ratio
    return f"{ratio:.3f} | {time.process_time() - began:.0f} s"


if __name__ == "__main__":
    main()
