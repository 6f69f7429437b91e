"""The figures of the paper's experiments and bounds. Make them inside `house_style`."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from ossa_gym.report.figures import RHO_LABEL
from ossa_gym.report.plotting import COLORS, draw_curve, legend_below, look
from ossa_gym.report.statistics import curve

_BLUES = ("#08306B", "#2171B5", "#6BAED6")
_ORANGES = ("#7F2704", "#D94801", "#FD9F4C")
_UNITS = ("", ", in thousands", ", in millions", ", in billions")
_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.18), "ncols": 2, "columnspacing": 1}


def three_panels(
    episodes: pd.DataFrame,
    title: str,
    baselines: Mapping[str, str],
    advised: Sequence[Mapping[str, str]],
) -> Figure:
    """Draw three plots against ρ: costs, GPA's ratio with the baselines, and with LA-GPA.

    Args:
        baselines: each agent's label, with GPA first.
        advised: the labels of LA-GPA at three values of distrust. The first mapping is for perfect
            advice, and the second for bad advice.
    """
    rows = {name: one for name, one in episodes.groupby("agent")}  # noqa: C416
    figure = Figure((13, 4.9))
    figure.suptitle(title)
    cost, ratio, advice = figure.subplots(1, 3)
    gpa = next(iter(baselines))
    for index, (name, text) in enumerate(baselines.items()):
        draw_curve(cost, curve(rows[name], "cost"), text, look(index))
        draw_curve(ratio, curve(rows[name], "ratio"), text, look(index))
    optimum = {"color": COLORS[6], "linewidth": 2.2, "zorder": 1}
    draw_curve(cost, curve(rows[gpa], "opt_cost"), "OPT", optimum)
    draw_curve(advice, curve(rows[gpa], "ratio"), baselines[gpa], look(0))
    for family, colors, dashes in zip(advised, (_BLUES, _ORANGES), ("-", "--"), strict=True):
        for index, (name, text) in enumerate(family.items()):
            style = look(index + 1) | {"color": colors[index], "linestyle": dashes, "markersize": 6}
            draw_curve(advice, curve(rows[name], "ratio"), text, style)

    power = min(int(np.log10(max(cost.dataLim.y1, 1)) // 3), len(_UNITS) - 1)
    cost.set(title="Cost", ylabel=f"cost{_UNITS[power]}")
    cost.yaxis.set_major_formatter(lambda value, _: f"{value / 1000**power:g}")
    ratio.set(title="GPA and the baselines", ylabel="cost / OPT")
    advice.set(title="GPA and LA-GPA", ylabel="cost / OPT")
    for axes in (cost, ratio, advice):
        axes.set_xlabel(RHO_LABEL)
        axes.legend(**_BELOW)
    for axes in (ratio, advice):
        _stretch_near_one(axes)
    return figure


def tradeoff_figure(
    measured: pd.DataFrame,
    consistency: Callable[[float], float],
    robustness: Callable[[float], float],
) -> Figure:
    """Draw LA-GPA's measured ratios against distrust, beside the theorem's curves."""
    figure = Figure((9, 3.8))
    grid = np.linspace(measured["distrust"].min(), 1 / 3, 300)
    panels = (
        ("consistency", consistency, "Consistency: the advice is right", "1 + λ"),
        ("robustness", robustness, "Robustness: the advice is wrong", "1 + (1 − λ)² / 4λ"),
    )
    for axes, (column, bound, title, formula) in zip(figure.subplots(1, 2), panels, strict=True):
        axes.plot(grid, [bound(x) for x in grid], color="black", label=f"theorem: {formula}")
        points = measured["distrust"], measured[column]
        axes.plot(*points, "o", color=COLORS[5], mfc="none", mew=1.5, ms=7, label="measured")
        axes.set(title=title, xlabel="distrust, λ", ylabel="cost / OPT")
        axes.legend()
        _stretch_near_one(axes)
    return figure


def stress_figure(episodes: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """Draw the ratio in the worse of the two endings of `stress`, against the dear site's price."""
    figure = Figure((7, 4.4))
    axes = figure.subplots()
    for index, (name, text) in enumerate(labels.items()):
        rows = episodes[episodes["agent"] == name]
        worse = rows.groupby((rows["run"] // 2 + 1) / 20)["ratio"].max()
        draw_curve(axes, worse.to_frame("mean"), text, look(index))
    axes.axhline(4 / 3, color=COLORS[7], linewidth=1, label=" 4/3")
    axes.set(xlabel="price of the dear site, w/p", ylabel="cost / OPT in the worse ending")
    _stretch_near_one(axes)
    legend_below(figure, axes, 3)
    return figure


def _stretch_near_one(axes: Axes) -> None:
    """Where ratios run high, use a scale that still shows the differences near 1."""
    highest = axes.dataLim.y1
    if highest < 1.8:
        return
    axes.set_yscale(
        "function",
        functions=(lambda y: np.log(np.maximum(y - 0.9, 1e-9)), lambda z: np.exp(z) + 0.9),
    )
    ticks = [1, 1.05, 1.1, 1.2, 1.5, 2, 3, 5, 10, 20, 50, 100]
    axes.set_yticks([tick for tick in ticks if tick <= highest * 1.1])
    axes.set_ylim(0.99, 0.9 + (highest - 0.9) * 1.15)
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_ylabel(f"{axes.get_ylabel()}\n(scale stretched near 1)")
