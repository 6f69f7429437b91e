"""The four figures of an evaluation. Make them inside `house_style`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ossa_gym.labels import Labels, display_width
from ossa_gym.report.plotting import COLORS, draw_curve, legend_below, look
from ossa_gym.report.statistics import curve

RHO_LABEL = "supply as a share of net demand, ρ"
_WIDTH = 7.0
_CURVES_WIDTH = 5.6  # narrow enough for its text to be read on a phone
_MOST_SITE_LABELS = 30


def ratio_figure(episodes: pd.DataFrame, agents: Labels | None = None) -> Figure:
    """Draw each agent's ratio to OPT against ρ, or against the run if the study has no ρ."""
    agents = agents or Labels(episodes["agent"].unique())
    figure, axes, curves = _curves(episodes, "ratio", agents)
    axes.set_ylabel("cost / OPT")
    peaks = pd.Series({name: one["mean"].max() for name, one in curves.items()})
    # An agent far above the rest would flatten their curves, so it is named above the plot instead.
    finite = peaks[np.isfinite(peaks)]
    near = finite[finite - 1 <= 3 * max(finite.median() - 1, 0.01)]
    if 0 < len(near) < len(peaks):
        height = max(near.max() - 1, 0.01)
        axes.set_ylim(1 - 0.04 * height, 1 + 1.15 * height)
        above = [f"{agents[str(name)]} {peak:.2f}" for name, peak in peaks.drop(near.index).items()]
        fitting = int((np.cumsum([display_width(one) + 2 for one in above]) <= 54).sum())
        shown = above[:fitting] + ["..."] * (fitting < len(above))
        title = f"Peaks off the scale: {', '.join(shown)}"
        axes.set_title(title, loc="right", size=8, fontfamily=agents.fonts)
    return figure


def exhaustion_figure(episodes: pd.DataFrame, agents: Labels, restocked: bool) -> Figure:
    """Draw how much of the horizon passed before a request was first not met in full."""
    lasted = (episodes["exhausted_at"].astype(float) / episodes["steps"]).fillna(1)
    figure, axes, _ = _curves(episodes.assign(lasted=lasted), "lasted", agents)
    event = "the first short step" if restocked else "the hub ran dry"
    axes.set(ylabel=f"share of the horizon\nbefore {event}", ylim=(-0.03, 1.05))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def costs_figure(summary: pd.DataFrame, agents: Labels) -> Figure:
    """Draw each agent's mean cost, split into transport and penalty."""
    figure = Figure((_WIDTH, 1.3 + 0.3 * len(summary)))
    axes, places = figure.subplots(), np.arange(len(summary))
    transport = summary["mean_transport"]
    axes.barh(places, transport, color=COLORS[4], label="transport")
    axes.barh(places, summary["mean_penalty"], left=transport, color=COLORS[1], label="penalty")
    axes.axvline(summary["mean_opt_cost"].iloc[0], color="black", linestyle="--", label="OPT")
    axes.set_yticks(places, [agents[name] for name in summary["agent"]], fontfamily=agents.fonts)
    axes.set(xlabel="mean cost", ylim=(len(summary) - 0.4, -0.6))
    axes.grid(False, axis="y")
    legend_below(figure, axes, 3)
    return figure


def service_figure(
    service: pd.DataFrame, order: list[str], agents: Labels, sites: Labels
) -> Figure:
    """Draw the share of each site's demand that each agent met, with the agents in `order`."""
    levels = service.pivot(index="agent", columns="rank", values="service_level").loc[order]
    names = [sites[name] for name in service.drop_duplicates("rank")["site"]]
    ticks = range(0, len(names), -(-len(names) // _MOST_SITE_LABELS))
    longest = max(map(display_width, names))
    room = 68 - max(display_width(agents[name]) for name in order)
    upright = len(ticks) * (longest + 1) <= room
    figure = Figure((_WIDTH, max(2, 0.9 + 0.3 * len(order)) + (0 if upright else 0.075 * longest)))
    axes = figure.subplots()
    image = axes.imshow(levels, "cividis", vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    if len(names) <= 14:
        for (row, column), level in np.ndenumerate(levels.to_numpy()):
            text, color = "" if np.isnan(level) else f"{100 * level:.0f}", "kw"[int(level < 0.55)]
            axes.text(column, row, text, ha="center", va="center", color=color, size=8)
    shown = [names[tick] for tick in ticks]
    axes.set_xticks(ticks, shown, rotation=0 if upright else 90, size=9, fontfamily=sites.fonts)
    axes.set_yticks(range(len(order)), [agents[name] for name in order], fontfamily=agents.fonts)
    axes.set_xlabel("sites, cheapest first")
    axes.grid(False)
    figure.colorbar(image, label="demand met", format=PercentFormatter(1))
    return figure


def _curves(
    episodes: pd.DataFrame, column: str, agents: Labels
) -> tuple[Figure, Axes, dict[str, pd.DataFrame]]:
    by_level = episodes["rho"].notna().all()
    curves = {
        str(name): curve(rows, column)
        if by_level
        else rows.set_index("run")[column].to_frame("mean")
        for name, rows in episodes.groupby("agent", sort=False)
    }
    longest = max(display_width(agents[name]) for name in curves)
    columns = 3 if longest <= 14 else 2 if longest <= 26 else 1
    figure = Figure((_CURVES_WIDTH, 3.5 + 0.2 * -(-len(curves) // columns)))
    axes = figure.subplots()
    for index, (name, one) in enumerate(curves.items()):
        # Runs have no order that a line could follow.
        style = look(index) | ({} if by_level else {"linestyle": "none"})
        # Many overlapping bands would hide the curves, unless each is fainter.
        draw_curve(axes, one, agents[name], style, shade=min(0.15, 0.5 / len(curves)))
    axes.set_xlabel(RHO_LABEL if by_level else "run")
    if not by_level:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_below(figure, axes, columns, agents.fonts)
    return figure, axes, curves
