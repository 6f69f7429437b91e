"""How often the 95% intervals cover a known truth: `python -m benchmarks.coverage`.

A simulated score is the sum of a seed's effect, an instance's effect and noise, each skewed and
with a mean of 0. Two methods share the instances, so their true difference is 0 too.
"""

import numpy as np
import pandas as pd

from ossa_gym.report.statistics import difference, mean_of

SPREADS = {
    "seeds": (1, 0.1, 0.1),
    "both": (1, 3, 1),
    "instances": (0.1, 3, 0.1),
    "noise": (0, 0, 1),
}
"""By what varies most, the standard deviations of a seed's effect, an instance's and the noise."""


def coverage(seeds: int, instances: int, spread: str, trials: int) -> tuple[float, float]:
    """The share of trials in which the interval of a mean, and of a difference, holds the truth."""
    rng, (of_seeds, of_instances, noise) = np.random.default_rng(seeds), SPREADS[spread]

    def skewed(*shape: int) -> np.ndarray:
        return (rng.gamma(9, size=shape) - 9) / 3

    covered = []
    for _ in range(trials):
        shared = of_instances * skewed(instances)
        ours, theirs = (
            pd.DataFrame(of_seeds * skewed(seeds, 1) + shared + noise * skewed(seeds, instances))
            for _ in range(2)
        )
        intervals = mean_of(ours), difference(ours, theirs)
        covered.append([low < 0 < high for _, low, high in intervals])
    of_mean, of_difference = np.mean(covered, axis=0)
    return float(of_mean), float(of_difference)


def main() -> None:
    print("| Seeds | Instances | Varies most | Mean | Difference |\n|---|---|---|---|---|")
    for seeds in (3, 5):
        for instances in (7, 50):
            for spread in SPREADS:
                shares = (f"{share:.1%}" for share in coverage(seeds, instances, spread, 1000))
                print(f"| {seeds} | {instances} | {spread} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main()
