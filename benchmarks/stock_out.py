"""Draw one site through a stock-out, under four agents: `python -m benchmarks.stock_out`."""

import numpy as np
from matplotlib.figure import Figure

import agents
import ossa_gym
from benchmarks.process import ROOT
from ossa_gym.report.plotting import COLORS, house_style, legend_below, save

SPECS = ("max-min", "fair-share", "newsvendor", "pathwise-clinics")
STEPS, SHOWN = 30, 4
LEAN = range(5, 14)  # the steps, from 1, with a small delivery


class Watched(ossa_gym.Agent):
    """Plays as another agent does, and keeps what one site gave out."""

    batched = True

    def __init__(self, agent: ossa_gym.Agent) -> None:
        self.agent, self.needs = agent, agent.needs
        self.served: list[int] = []

    def start(self, briefing: ossa_gym.Briefing) -> None:
        self.agent.start(briefing)

    def act(self, view: ossa_gym.View) -> np.ndarray:
        self.served.append(int(view.demand[0, SHOWN]))
        return np.asarray(self.agent.act(view))


def lean_spell() -> ossa_gym.Instance:
    """Six sites with steady demand, whose hub gets too little for nine months."""
    volumes = np.array([60, 150, 40, 80, 100, 30])
    rng = np.random.default_rng(0)
    history, demand = np.split(rng.poisson(volumes * rng.gamma(25, 1 / 25, (12 + STEPS, 6))), [12])
    shares = [0.3 if step in LEAN else 1.25 for step in range(1, STEPS + 1)]
    return ossa_gym.Instance(
        shipment_cost=np.linspace(0.04, 0.1, 6),
        capacity=[1] * 6,
        demand_bound=history.max(axis=0),
        penalty=1,
        supply=0,
        demand=demand,
        lead_time=1,
        restock=np.round(volumes.sum() * np.array(shares)),
        history=history,
        hide_lost=True,
        show_hub=True,
    )


def stock_out() -> Figure:
    """A panel for each agent, with the site's demand and what it gave out."""
    instance, figure = lean_spell(), Figure((9, 4.6))
    months, demand = np.arange(1, STEPS + 1), instance.demand[:, SHOWN]
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, spec in zip(panels.flat, SPECS, strict=True):
        ossa_gym.run_episode(watched := Watched(agents.make(spec)), instance)
        span = LEAN.start - 0.5, LEAN.stop - 0.5
        axes.axvspan(*span, color=COLORS[1], alpha=0.18, lw=0, label="lean deliveries")
        axes.bar(months, watched.served, color=COLORS[2], label="given out, and reported")
        axes.plot(months, demand, ".-", color="black", lw=1, label="demand, which no agent sees")
        if spec == "max-min":
            means = np.convolve(watched.served, np.ones(3) / 3, "valid")
            axes.plot(months[2:], means, color=COLORS[6], clip_on=False, label="max-min's estimate")
        axes.set(title=spec, xlim=(0.5, STEPS + 0.5))
    for axes in panels[:, 0]:
        axes.set_ylabel("units a month")
    for axes in panels[1]:
        axes.set_xlabel("month")
    legend_below(figure, panels[0, 0], 4)
    return figure


def main() -> None:
    with house_style():
        save(stock_out(), ROOT / "docs" / "figures" / "stock-out")


if __name__ == "__main__":
    main()
