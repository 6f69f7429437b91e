"""Train three seeds of each variant and print their table: `python -m benchmarks.learning`."""

import contextlib
import sys

import pandas as pd

import agents
import ossa_gym
from agents.cli.train import main as train
from benchmarks.process import ROOT

SEEDS = ("0", "1", "2")
VARIANTS = {
    "ppo": [],
    **{f"{name}-mlp": ["--algo", name, "--policy", "mlp"] for name in ("ppo", "a2c", "sac", "td3")},
    "no-horizon": ["--hide-horizon"],
    "shielded": ["--shield", "1.5"],
}
LARGE = "synthetic:sites=50,steps=500"


def main() -> None:
    print("| Options | `synthetic` | 50 × 500 | Worst on `stress` |\n|---|---|---|---|")
    for name, options in VARIANTS.items():
        folder = ROOT / "runs" / "benchmark" / name
        command = [*options, "--seed", *SEEDS, "--workers", "3", "--out", str(folder), "--resume"]
        with contextlib.redirect_stdout(sys.stderr):
            if train(command):
                raise RuntimeError(f"training {name} failed")
        policies = [agents.make(folder / f"seed-{seed}") for seed in SEEDS]
        _print_row(f"`{' '.join(options)}`" if options else "none", policies)


def _print_row(label: str, policies: list[ossa_gym.Agent]) -> None:
    cells = [_spread(_scores(policies, "synthetic", 200))]
    if policies[0].fixed_sites is None:
        cells.append(_spread(_scores(policies, LARGE, 100)))
        cells.append(_spread(_scores(policies, "stress", None)))
    else:
        cells += ["n/a", "n/a"]
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def _scores(policies: list[ossa_gym.Agent], scenario: str, runs: int | None) -> "pd.Series[float]":
    summary = ossa_gym.summarize(ossa_gym.evaluate(policies, scenario, runs=runs, workers=2))
    return summary["max_ratio" if scenario == "stress" else "mean_ratio"]


def _spread(values: "pd.Series[float]") -> str:
    spread = f" ({values.min():.3f} to {values.max():.3f})" if len(values) > 1 else ""
    return f"{values.mean():.3f}{spread}"


if __name__ == "__main__":
    main()
