"""The suite's two pictures, with a panel for each task. Make them inside `house_style`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ossa_gym.labels import Labels
from ossa_gym.report.plotting import COLORS, look
from ossa_gym.report.suite.ranking import profile

MOST_CURVES = 6
_WIDTH = 3.9  # A panel is as wide as a phone, and a wider page sets several side by side.


@dataclass(frozen=True)
class Panel:
    """One task's part of a figure, with the height in inches that it needs."""

    draw: Callable[[Axes], None]
    height: float


def figure_of(panels: Sequence[Panel]) -> Figure:
    """Set panels side by side, three to a row."""
    columns, height = min(len(panels), 3) or 1, max((one.height for one in panels), default=1)
    rows = -(-len(panels) // columns) or 1
    figure = Figure((_WIDTH * columns, height * rows))
    for place, panel in enumerate(panels, start=1):
        panel.draw(figure.add_subplot(rows, columns, place))
    return figure


def ranking_panel(task: str, rows: pd.DataFrame, labels: Labels) -> Panel:
    """Each method's score and interval, from its rows of the details, with the best on top."""

    def draw(axes: Axes) -> None:
        near = rows.loc[_is_near(rows["score"].to_numpy()), ["score", "low", "high"]]
        left = float(np.nanmin(near.to_numpy()))
        right = max(float(np.nanmax(near.to_numpy())), left + 1e-3)
        left, right = left - 0.06 * (right - left), right + 0.06 * (right - left)
        for place, row in enumerate(rows.to_dict("records")):
            color = COLORS[5] if row["method"] == row["against"] else COLORS[4]
            if row["score"] < left:
                axes.plot(left, place, "<", color=color, markersize=5, clip_on=False)
                continue
            axes.plot([row["low"], row["high"]], [place, place], color=color, linewidth=2)
            axes.plot(row["score"], place, "o", color=color, markersize=5)
            if row["method"] == row["against"]:
                axes.axvline(row["score"], color=color, linestyle=":", linewidth=1)
        places, names = range(len(rows)), [labels[name] for name in rows["method"]]
        axes.set_yticks(places, names, fontfamily=labels.fonts, size=9)
        axes.set(xlim=(left, right), ylim=(len(rows) - 0.4, -0.6), xlabel="score")
        axes.xaxis.set_major_locator(MaxNLocator(3))
        values = axes.secondary_yaxis("right")
        values.set_yticks(places, [f"{score:.3f}" for score in rows["score"]], size=9)
        values.spines["right"].set_visible(False)
        values.tick_params(length=0)
        axes.set_title(task, loc="left", weight="bold")

    return Panel(draw, 0.95 + 0.24 * len(rows))


def profile_panel(
    task: str, tables: Mapping[str, pd.DataFrame], against: str, labels: Labels, order: list[str]
) -> Panel:
    """The profiles of the best methods and of the reference. `order` fixes each one's look."""
    others = [name for name in tables if name != against][: MOST_CURVES - (against in tables)]
    shown = {name: table for name, table in tables.items() if name in (*others, against)}

    def draw(axes: Axes) -> None:
        scores = [table.to_numpy() for table in shown.values()]
        near = _is_near(np.array([one.mean() for one in scores]))
        lowest = min(np.quantile(one, 0.02) for one, kept in zip(scores, near, strict=True) if kept)
        thresholds = np.linspace(lowest - 0.05 * max(1 - lowest, 0.01), 1, 200)
        for name, table in shown.items():
            curve, style = profile(table, thresholds), look(order.index(name))
            style["marker"] = ""
            # The space keeps matplotlib from hiding a label that starts with an underscore.
            axes.step(thresholds, curve["mean"], label=f" {labels[name]}", **style)
            band = curve["low"], curve["high"]
            axes.fill_between(thresholds, *band, color=style["color"], alpha=0.07, lw=0, step="pre")
        axes.set(xlabel="score", ylabel="share that scores higher", xlim=(thresholds[0], 1))
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        font = {"family": labels.fonts, "size": 9}
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.24), prop=font, labelspacing=0.2)
        axes.set_title(task, loc="left", weight="bold")

    return Panel(draw, 2.8 + 0.17 * len(shown))


def _is_near(scores: np.ndarray) -> np.ndarray:
    """A method far below the rest would squeeze them together, so it does not set the scale."""
    return np.asarray(1 - scores <= 3 * max(1 - np.median(scores), 0.01))
