"""What a bound says and costs, as docs/guarantees.md gives it: `python -m benchmarks.bounds`."""

import numpy as np
from scipy.optimize import linprog

import agents
import ossa_gym
from ossa_gym import Instance
from ossa_gym.model.guarantee import additive_terms
from ossa_gym.study.plan import Design

REAL = ("vaccines:restock=real", "vaccines:restock=real,lead_time=2")
LEVELS = (0.2, 0.5, 0.8, 1.1)


def main() -> None:
    print("| Scenario | Additive term / OPT | The ratio that a bound of 4/3 guarantees |")
    for scenario in ("paper", "synthetic", "vaccines", *REAL, "field"):
        share = _additive_share(scenario)
        print(f"| `{scenario}` | {share:.1%} | {4 / 3 + share:.3f} |")

    print("\n| Agent | No lead time | A lead time of 2 |")
    tables = [ossa_gym.make_scenario(one).sample(np.random.default_rng(0)) for one in REAL]
    least = [np.mean([forced_ratio(table.at_level(rho)) for rho in LEVELS]) for table in tables]
    print(
        f"| any rule with a bound of 4/3 and no additive term | {least[0]:.4f} | {least[1]:.4f} |"
    )


def forced_ratio(instance: Instance, alpha: float = 4 / 3) -> float:
    """A lower limit on the ratio of any deterministic rule whose cost never exceeds α OPT.

    docs/proofs.md derives the cap on Σ(π - απ₀)L that such a rule must keep. The best plan within
    the cap sends each site some of OPT's allocation, and perhaps a surplus that serves nobody.
    """
    best = ossa_gym.opt(instance)
    price = np.minimum(instance.shipment_cost / instance.capacity / instance.penalty, 1)
    lowest = price[instance.demand_bound > 0].min()
    weight, relief = price - alpha * lowest, np.maximum(alpha - 1 - alpha * (price - lowest), 0)
    net_demand = np.maximum(instance.demand.sum(axis=0) - instance.initial_stock, 0).sum()
    plan = linprog(
        np.append(price - 1, price),
        A_ub=[np.append(weight, weight)],
        b_ub=[(alpha - 1) * net_demand - relief @ best.allocation],
        bounds=[(0, units) for units in best.allocation] + [(0, None)] * instance.sites,
    )
    return float(instance.penalty * (net_demand + plan.fun) / best.cost)


def _additive_share(scenario: str) -> float:
    """The mean of additive term / OPT over the default levels and runs."""
    episodes = ossa_gym.evaluate(agents.NeverShip(), scenario)
    design = Design(ossa_gym.make_scenario(scenario), ())
    runs = range(episodes["run"].nunique())
    terms = np.array([additive_terms(design.draw(range(run, run + 1))[0])[0] for run in runs])
    return float((terms[episodes["run"]] / episodes["opt_cost"]).mean())


if __name__ == "__main__":
    main()
