"""`test-and-act` beside LA-GPA as the forecast gets worse: `python -m benchmarks.advice`.

It prints the tables of docs/agents.md and draws their figure. With `--choose` it repeats the choice
of the rule's constants instead, on generated validation instances that no evaluation ever draws.
"""

import argparse
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import agents
import ossa_gym
from agents.guarded import Guarded
from benchmarks.process import ROOT
from benchmarks.rules import validation_ratio
from ossa_gym import Advice, Agent, Briefing, View
from ossa_gym.model.types import Units
from ossa_gym.report.plotting import COLORS, house_style, legend_below, look, save

ERRORS = (0, 0.25, 0.5, 1, 2, 4, 10)
TABLED_ERRORS = (0, 0.5, 2, 10)
SUPPLY_FACTORS = (0.5, 0.8, 1.25, 2)
RUNS = {"synthetic": 200, "mixed": 200, "vaccines": 30}
ADVISED = {
    "test-and-act:ledger=4/3": "test-and-act:ledger=4/3,error={}",
    "la-gpa": "la-gpa:error={}",
    "la-gpa:distrust=0.001,ledger=4/3": "la-gpa:distrust=0.001,ledger=4/3,error={}",
}
UNADVISED = "cutoff:ledger=4/3"


class Misled(Guarded):
    """Gives an agent the truth as its advice, with the supply and the demand each scaled."""

    def __init__(self, spec: str, supply: float = 1, demand: float = 1) -> None:
        super().__init__(agents.make(spec))
        self.supply, self.demand = supply, demand

    def start(self, briefing: Briefing) -> None:
        advice = Advice(briefing.advice.supply * self.supply, briefing.advice.demand * self.demand)
        super().start(replace(briefing, granted={**briefing.granted, "advice": advice}))

    def act(self, view: View) -> Units:
        return self.wish(view)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--choose", action="store_true", help="repeat the choice of the constants")
    if parser.parse_args().choose:
        _choose()
        return
    measured = {scenario: _measure(scenario) for scenario in RUNS}
    columns = [f"error={error}" for error in TABLED_ERRORS] + [f"ŝ={f}s" for f in SUPPLY_FACTORS]
    for scenario, table in measured.items():
        print(f"\n{scenario}\n{table[columns].to_string(float_format='{:.4f}'.format)}")
    with house_style():
        save(_figure(measured), ROOT / "docs" / "figures" / "advice")


def _choose() -> None:
    """Score each candidate on noisy forecasts, and on ones that are half or twice the truth."""
    scores = []
    for tolerance, early in product([0.1, 0.3, 0.5, 0.7, 0.9], [0, 0.5, 1]):
        spec = f"test-and-act:tolerance={tolerance},early={early},ledger=4/3"
        team = [agents.make(f"{spec},error={error}") for error in TABLED_ERRORS]
        team += [Misled(spec, factor, factor) for factor in (0.5, 2)]
        pairs = product(team, ("synthetic", "mixed"))
        scores.append((np.mean([validation_ratio(*pair, runs=100) for pair in pairs]), spec))
    print("| Candidate, best first | Mean ratio |\n|---|---|")
    for ratio, spec in sorted(scores):
        print(f"| `{spec}` | {ratio:.4f} |")


def _measure(scenario: str) -> pd.DataFrame:
    """The mean ratio of each agent, a row, with each kind of forecast, a column."""

    def mean_ratio(agent: Agent) -> float:
        # On a fixed table, only noisy advice makes one run differ from another.
        runs = 1 if scenario == "vaccines" and not agent.advice_error else RUNS[scenario]
        return float(ossa_gym.evaluate(agent, scenario, runs=runs)["ratio"].mean())

    rows = {
        name: {f"error={error}": mean_ratio(agents.make(spec.format(error))) for error in ERRORS}
        | {f"ŝ={factor}s": mean_ratio(Misled(name, supply=factor)) for factor in SUPPLY_FACTORS}
        for name, spec in ADVISED.items()
    }
    table = pd.DataFrame(rows).T
    table.loc[UNADVISED] = mean_ratio(agents.make(UNADVISED))
    return table


def _figure(measured: dict[str, pd.DataFrame]) -> Figure:
    figure = Figure((9, 3.7))
    panels = figure.subplots(1, len(measured), sharey=True)
    for axes, (scenario, table) in zip(panels, measured.items(), strict=True):
        ratios = table[[f"error={error}" for error in ERRORS]]
        for index, name in enumerate(ADVISED):
            axes.plot(ERRORS, ratios.loc[name], label=name, **look(index) | {"markersize": 5})
        label = f"{UNADVISED}, which takes no advice"
        axes.axhline(ratios.loc[UNADVISED].mean(), color=COLORS[7], linewidth=1, label=label)
        axes.set_xscale("symlog", linthresh=0.25, linscale=0.35)
        axes.set_xticks(ERRORS, [f"{error:g}" for error in ERRORS])
        axes.minorticks_off()
        axes.set(title=scenario, xlabel="error of the advice, η / s", xlim=(-0.07, 12))
    panels[0].set_ylabel("mean cost / OPT")
    panels[0].set_ylim(bottom=1)
    legend_below(figure, panels[0], columns=2)
    return figure


if __name__ == "__main__":
    main()
