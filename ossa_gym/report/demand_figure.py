"""Each site's demand over time, in which a misread table is obvious at a glance."""

import math
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from ossa_gym.labels import Labels
from ossa_gym.model.types import Period, Units
from ossa_gym.report.plotting import COLORS
from ossa_gym.scenarios.base import Table

MOST_PANELS = 24
_MOST_POINTS = 500


def site_labels(names: Iterable[str]) -> Labels:
    """The labels that a table's sites have in every figure, given their names in its order."""
    return Labels(names, width=26)


def key_to_numbers(names: Sequence[str]) -> list[str]:
    """Lines that name each site whose label is only a number, for a figure outside the report."""
    key = site_labels(names).key
    numbered = [f"  {label} is {name}" for label, name in key.items() if label.startswith("#")]
    return ["Some names cannot be drawn, or look alike:", *numbered] if numbered else []


def table_figure(table: Table) -> Figure:
    """Draw a table's demand after its history, since its period covers both."""
    instance = table.instance
    past = instance.demand[:0] if instance.history is None else instance.history
    units = np.concatenate([past, instance.demand])
    return demand_figure(units, instance.site_names, table.period, history=len(past))


def demand_figure(
    demand: Units, names: Sequence[str], period: Period | None, history: int = 0
) -> Figure:
    """Draw a small plot for each site, the largest first. Call it inside `house_style`.

    A running total shows as a line that only climbs, and a row for a whole country as a first
    plot far above the others. Where there are too many sites, the smallest share the last plot.
    The first `history` steps are shaded.
    """
    order = np.argsort(-demand.sum(axis=0), kind="stable")
    alone = order if len(order) <= MOST_PANELS else order[: MOST_PANELS - 1]
    labels = site_labels(names)
    panels = [(labels[names[site]], demand[:, site]) for site in alone]
    if others := len(order) - len(alone):
        rest = demand.sum(axis=1) - demand[:, alone].sum(axis=1)
        panels.append((f"the other {others:,} sites together", rest))
    columns = min(len(panels), 3 if len(panels) <= 9 else 4)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(max(6.0, min(11.0, 3.2 * columns)), 0.7 + 1.6 * rows))
    times = _times(len(demand), period)
    for index, (name, series) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw(axes, times, series)
        if history:
            axes.axvspan(times[0], times[history], color="#EEEEEE", zorder=0)
        axes.set_title(name, loc="left", fontfamily=labels.fonts)
        _label_times(axes, times, shown=index + columns >= len(panels))
    figure.supylabel("units demanded in a step", fontsize=10)
    if period is not None:
        prefix = "" if isinstance(period[0], date) else "step "
        shaded = ", with the history shaded" * (history > 0)
        figure.supxlabel(f"{prefix}{period[0]} to {period[1]}{shaded}", fontsize=10)
    return figure


def _times(steps: int, period: Period | None) -> np.ndarray:
    """When each step begins. Months are drawn as if they were equally long."""
    first, last = period or (1, steps)
    if isinstance(first, date) and isinstance(last, date):
        days = np.arange(steps) * ((last - first).days + 1) // steps
        return np.asarray(np.datetime64(first) + days)
    return np.asarray(np.arange(steps) + int(str(first)))


def _draw(axes: Axes, times: np.ndarray, series: Units) -> None:
    if len(series) <= _MOST_POINTS:
        axes.plot(times, series, color=COLORS[4], linewidth=1, marker="." * (len(series) <= 40))
    else:
        # A band from the least to the most of each stretch keeps the peaks and a small file.
        starts = np.arange(0, len(series), math.ceil(len(series) / _MOST_POINTS))
        low, high = (pick.reduceat(series, starts) for pick in (np.minimum, np.maximum))
        axes.fill_between(times[starts], low, high, color=COLORS[4], linewidth=0.6)
    axes.set_ylim(0, 1.08 * max(int(series.max()), 1))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.tick_params(labelsize=8)


def _label_times(axes: Axes, times: np.ndarray, shown: bool) -> None:
    if times.dtype.kind != "M":
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    else:
        locator = AutoDateLocator(minticks=2, maxticks=6)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]
    axes.tick_params(labelbottom=shown)
