"""Repeat the choice of the simple rules' constants: `python -m benchmarks.rules`.

Every candidate plays the same generated validation instances, which no evaluation ever draws.
"""

from itertools import product

import agents
from ossa_gym import Agent
from ossa_gym.scenarios.catalog import make_scenario
from ossa_gym.study.plan import DEFAULT_LEVELS, Design, Study
from ossa_gym.study.pool import Pool
from ossa_gym.study.runner import run_study

RUNS = 200
CUTOFFS = [f"cutoff:price={twentieths / 20}" for twentieths in range(10, 21)]
# `up` stays above 0, since a rule that never takes a site back is not the one that is described.
BACK_OFFS = [
    f"back-off:down={down},up={up}"
    for down, up in product([0.005, 0.01, 0.02, 0.05, 0.1], [0.001, 0.002, 0.005, 0.02])
]


def main() -> None:
    for scenario, specs in ("synthetic", CUTOFFS), ("field", BACK_OFFS):
        print(f"| Candidate, best first | Mean ratio on `{scenario}` |\n|---|---|")
        scores = [(validation_ratio(agents.make(spec), scenario), spec) for spec in specs]
        for ratio, spec in sorted(scores):
            print(f"| `{spec}` | {ratio:.4f} |")
        print()


def validation_ratio(agent: Agent, scenario: str, runs: int = RUNS) -> float:
    """An agent's mean ratio on a scenario's validation instances, over the default levels."""
    design = Design(make_scenario(scenario), DEFAULT_LEVELS, purpose="validation")
    episodes = run_study(Study(design, {"it": agent}, {"it": runs}), Pool()).episodes
    return float(episodes.loc[episodes["opt_cost"] > 0, "ratio"].mean())


if __name__ == "__main__":
    main()
