"""Compare the agents for programmes on `clinics`: `python -m benchmarks.programme [PART ...]`.

constants   the newsvendor's defaults beside their neighbours, on validation instances
pairs       paired differences of the score, on instances that nothing was chosen on
training    the time of the default pathwise and PPO trainings, and three seeds' scores
play        the time and memory of an episode with 1,000 sites
"""

import inspect
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import agents
import ossa_gym
from agents.catalog import NAMES
from agents.learning.validation import PROGRAMME_LEVELS
from benchmarks.parts import Row, print_parts
from benchmarks.process import measured
from ossa_gym.report.statistics import interval
from ossa_gym.scenarios.keys import Purpose
from ossa_gym.study.plan import Design, Study
from ossa_gym.study.pool import Pool
from ossa_gym.study.runner import run_study

RUNS = 200
SEEDS = (0, 1, 2)
SHARES = ("fair-share", "fair-share:window=12")
RIVALS = {"pathwise-clinics": ("newsvendor",), "newsvendor": SHARES, "ppo-clinics": SHARES}


def scores(specs: Sequence[str], purpose: Purpose = "evaluation") -> pd.DataFrame:
    """The suite's score, with a row for each instance of `clinics` and a column for each spec."""
    team = {spec: agents.make(spec) for spec in (*specs, "never-ship")}
    design = Design(ossa_gym.make_scenario("clinics"), PROGRAMME_LEVELS, purpose=purpose)
    episodes = run_study(Study(design, team, dict.fromkeys(team, RUNS)), Pool()).episodes
    sums = episodes.groupby(["run", "agent"])[["cost", "opt_cost"]].sum()
    cost, best = sums["cost"].unstack(), sums["opt_cost"].unstack()["never-ship"]
    idle = cost.pop("never-ship")
    return cost.rsub(idle, axis=0).div(idle - best, axis=0).dropna()


def constants() -> Iterator[Row]:
    specs = ["newsvendor"]
    for name, option in inspect.signature(agents.Newsvendor).parameters.items():
        specs += [f"newsvendor:{name}={option.default * factor:g}" for factor in (0.5, 2)]
    for spec, score in scores(specs, "validation").mean().sort_values(ascending=False).items():
        yield f"`{spec}`", f"{score:.4f}"


def pairs() -> Iterator[Row]:
    rivals = {spec: others for spec, others in RIVALS.items() if spec in NAMES}
    table = scores([*rivals, *SHARES])
    for spec, others in rivals.items():
        for other in others:
            gain = (table[spec] - table[other]).to_numpy()
            low, high = interval(gain)
            yield f"`{spec}` minus `{other}`", f"{gain.mean():+.4f} ({low:+.4f} to {high:+.4f})"


def training() -> Iterator[Row]:
    def seconds(*options: str) -> float:
        setup = "from agents.cli.train import main"
        result = measured(setup, f"main({list(options)!r})")
        if result.value:
            raise RuntimeError(f"train.py {' '.join(options)} failed")
        return result.seconds

    pathwise = "--algo", "pathwise", "--scenario", "clinics"
    with TemporaryDirectory() as folder:
        out = [str(Path(folder, name)) for name in ("warm", "warm too", "ppo", *map(str, SEEDS))]
        # The first two trainings only fill Numba's cache.
        seconds("--steps", "1", "--out", out[0])
        seconds(*pathwise, "--steps", "1", "--out", out[1])
        ppo = seconds("--out", out[2])
        times = [seconds(*pathwise, "--seed", str(k), "--out", out[3 + k]) for k in SEEDS]
        ends = scores(out[3:]).mean()
    figures = f"{max(times):.0f} s at most, {max(times) / ppo:.2f}× the {ppo:.0f} s of PPO"
    yield f"`python train.py {' '.join(pathwise)}`", figures
    yield "The scores of its three seeds", f"{ends.min():.4f} to {ends.max():.4f}"


def play() -> Iterator[Row]:
    for spec in filter(NAMES.__contains__, RIVALS):
        setup = (
            "import agents, numpy, ossa_gym\n"
            "def drawn(sites):\n"
            "    scenario = ossa_gym.make_scenario('clinics', sites=sites)\n"
            "    return scenario.sample(numpy.random.default_rng(0)).at_level(0.8)\n"
            f"agent, instance = agents.make({spec!r}), drawn(1000)\n"
            "ossa_gym.run_episode(agent, drawn(5))"
        )
        result = measured(setup, "ossa_gym.run_episode(agent, instance).cost")
        figures = f"{result.seconds:.2f} s, {result.megabytes:,.0f} MB"
        yield f"`{spec}` on 1,000 sites for 36 steps", figures


PARTS = {"constants": constants, "pairs": pairs, "training": training, "play": play}


if __name__ == "__main__":
    print_parts(PARTS, __doc__)
