"""The share of demand that each agent met, beside OPT's. Make these inside `house_style`.

Each figure is narrow, so that two stand side by side on a desk and one fills a phone.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ossa_gym.labels import Labels, display_width
from ossa_gym.report.figures import RHO_LABEL
from ossa_gym.report.plotting import COLORS, draw_curve, legend_below, look
from ossa_gym.report.statistics import curve

SHARES = {
    "share_met": "Demand met at all sites",
    "worst_tenth_met": "Demand met at the worst-served tenth of the sites",
}
"""The title of the figures on each column of the episodes."""

_WIDTH = 4.6
_OPT_LINE = {"color": "#BBBBBB", "linewidth": 5, "zorder": 1}


def share_bars(summary: pd.DataFrame, column: str, agents: Labels) -> Figure:
    """Draw OPT's mean share, and under it each agent's in the summary's order."""
    shares = [summary[f"mean_opt_{column}"].iloc[0], *summary[f"mean_{column}"]]
    figure = Figure((_WIDTH, 0.65 + 0.26 * len(shares)))
    axes, places = figure.subplots(), np.arange(len(shares))
    bars = axes.barh(places, shares, color=[COLORS[7], *[COLORS[4]] * len(summary)])
    # OPT's share goes on behind the agents' bars, so that what each one misses shows.
    axes.barh(places, shares[0], color="#E4E4E4", zorder=0.9)
    axes.bar_label(bars, [f"{share:.1%}" for share in shares], padding=3, size=9)
    names = ["OPT", *(agents[name] for name in summary["agent"])]
    axes.set_yticks(places, names, fontfamily=agents.fonts)
    axes.set(xlim=(0, 1.22), ylim=(len(shares) - 0.4, -0.6), xticks=[0, 0.5, 1])
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.spines["bottom"].set_bounds(0, 1)
    axes.grid(False, axis="y")
    figure.suptitle(SHARES[column], size=11, weight="bold")
    return figure


def share_curves(episodes: pd.DataFrame, column: str, agents: Labels) -> Figure:
    """Draw each agent's share and OPT's against ρ."""
    groups = {str(name): rows for name, rows in episodes.groupby("agent", sort=False)}
    columns = 2 if max(display_width(agents[name]) for name in groups) <= 22 else 1
    figure = Figure((_WIDTH, 3.3 + 0.2 * -(-(len(groups) + 1) // columns)))
    axes = figure.subplots()
    best = episodes.groupby("rho")[f"opt_{column}"].mean().to_frame("mean")
    draw_curve(axes, best, "OPT", _OPT_LINE)
    for index, (name, rows) in enumerate(groups.items()):
        shade = min(0.15, 0.5 / len(groups))
        draw_curve(axes, curve(rows, column), agents[name], look(index), shade)
    axes.set(xlabel=RHO_LABEL, ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.suptitle(SHARES[column], size=11, weight="bold")
    legend_below(figure, axes, columns, agents.fonts)
    return figure
