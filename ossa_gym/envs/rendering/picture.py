"""The picture of an episode, for the rgb_array and human render modes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ossa_gym.envs.options import RENDER_FPS
from ossa_gym.envs.rendering.scene import Scene
from ossa_gym.labels import Labels, display_width
from ossa_gym.model.types import Floats

_BLUE, _GREEN, _RED, _GREY = "#0072B2", "#009E73", "#D55E00", "#9A9A9A"
_LIGHT_BLUE = "#A6D2EE"
_SIZE, _DPI = (6.4, 4.8), 100
_HIGHEST = 2.0
_STEPS_OF_USE = 12  # the top of the picture where stock is measured in steps of a site's use
_MOST_GIVEN_OUT = 4
_MOST_LABELS = 50


class Picture:
    """A figure that is laid out once and redrawn for each scene."""

    def __init__(self, first: Scene, in_window: bool) -> None:
        sites, delayed = len(first.names), first.conditions.lead_times
        by_use = first.use is not None
        self.in_window = in_window
        if in_window:
            from matplotlib import pyplot

            self.figure = pyplot.figure(figsize=_SIZE, dpi=_DPI)
        else:
            self.figure = Figure(_SIZE, _DPI)
            FigureCanvasAgg(self.figure)
        now, self.so_far = self.figure.subplots(2, sharex=True, height_ratios=[5, 2])
        self.figure.subplots_adjust(left=0.12, right=0.98, top=0.81, hspace=0.14)
        self.stock = _bars(now, _BLUE, "stock")
        self.road = _bars(now, _LIGHT_BLUE, "on the road" if delayed else "")
        self.given_out = _bars(now, _GREY, "given out" if by_use else "")
        self.lost = _bars(now, _RED, "ran out" if by_use else "demand lost")
        label = "shipment" if delayed or by_use else "shipment (height = units)"
        (self.shipped,) = now.plot([], [], "v", color=_GREEN, label=label)
        size = min(9, max(4, 280 / sites))
        self.shipped.set(markersize=size, clip_on=False, mec="white", mew=(size - 3) / 6)
        now.axhline(0, color="black", linewidth=0.8)
        now.set_xlim(-0.6, sites - 0.4)
        if by_use:
            _measure_by_use(now)
        else:
            _measure_by_bound(now, delayed)
        now.legend(
            loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False, fontsize=9,
            columnspacing=1.2, handletextpad=0.4,
        )  # fmt: skip
        self.met = _bars(self.so_far, _GREY, "")
        self.withheld = self.so_far.text(
            (sites - 1) / 2, 0.5, "lost demand is hidden until the episode ends", ha="center",
            va="center", color="#555555",
        )  # fmt: skip
        self.so_far.set(ylim=(0, 1), ylabel="met so far")
        self.so_far.set_yticks([0, 1], ["0%", "100%"])
        for axes in (now, self.so_far):
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(axis="x", length=0)
        self.figure.text(0.545, 0.015, "sites, cheapest first", ha="center")
        self.clock = self.figure.text(0.02, 0.95, "", fontsize=12, weight="bold")
        self.signal = self.figure.text(0.98, 0.95, "", fontsize=12, weight="bold", ha="right")
        self.costs = self.figure.text(0.02, 0.9, "", fontsize=11)
        self.shelf = self.figure.text(0.98, 0.9, "", fontsize=11, ha="right")
        self.names: list[str] = []

    def draw(self, scene: Scene) -> NDArray[np.uint8] | None:
        """Show a scene in the window, or return it as (height, width, 3) pixels."""
        self._draw_this_step(scene)
        unmet, demand = scene.total_unmet, np.maximum(scene.total_demand, 1)
        _set_heights(self.met, np.zeros(0) if unmet is None else 1 - unmet / demand)
        self.withheld.set_visible(unmet is None)
        self.shelf.set_text(scene.shelf)
        self.clock.set_text(scene.clock)
        self.costs.set_text(scene.costs)
        self.signal.set(text=scene.hub, color=_RED if scene.signal else _GREEN)
        if scene.names != self.names:
            self._label(scene.names)
        if self.in_window:
            self._show()
            return None
        canvas: Any = self.figure.canvas
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3].copy()

    def close(self) -> None:
        """Close the window, if there is one."""
        if self.in_window:
            from matplotlib import pyplot

            pyplot.close(self.figure)

    def _draw_this_step(self, scene: Scene) -> None:
        online = scene.online
        if scene.use is None:
            unit, top = np.maximum(scene.profile["cover"], 1), _HIGHEST
            _set_heights(self.lost, -online["unmet"] / np.maximum(scene.profile["demand_bound"], 1))
        else:
            unit, top = scene.use, _STEPS_OF_USE
            given_out = np.minimum(online["demand"] / unit, _MOST_GIVEN_OUT)
            _set_heights(self.given_out, -given_out)
            # A site that ran out may have given out nothing, and must be marked all the same.
            _set_heights(self.lost, -np.maximum(given_out, 0.3) * (online["stock"] == 0))
        stock = np.minimum(online["stock"] / unit, top)
        _set_heights(self.stock, stock)
        _set_heights(self.road, np.minimum(stock + online["on_the_road"] / unit, top), stock)
        served = np.flatnonzero(online["received"])
        self.shipped.set_data(served, np.minimum(online["received"] / unit, top)[served])

    def _label(self, names: list[str]) -> None:
        self.names = names
        places = range(0, len(names), -(-len(names) // _MOST_LABELS))
        if all(name.startswith("site ") for name in names):
            names = [name.removeprefix("site ") for name in names]
        of_all = Labels(names, width=14)
        labels = [of_all[names[place]] for place in places]
        longest = max(map(display_width, labels))
        upright = len(labels) * (longest + 1) <= 70
        self.figure.subplots_adjust(bottom=0.11 + (0 if upright else 0.011 * longest))
        self.so_far.set_xticks(
            places,
            labels,
            rotation=0 if upright else 90,
            fontsize=9 if upright else 7,
            fontfamily=of_all.fonts,
            parse_math=False,
        )

    def _show(self) -> None:
        canvas = self.figure.canvas
        canvas.draw_idle()
        if canvas.required_interactive_framework and canvas.manager:
            canvas.manager.show()
            canvas.start_event_loop(1 / RENDER_FPS)


def _measure_by_bound(axes: Axes, delayed: bool) -> None:
    label = "cover" if delayed else "bound b"
    axes.axhline(1, color="black", linewidth=0.8, linestyle="--", label=label)
    unit = "the cover\n(demand lost: in units of b)" if delayed else "b"
    axes.set(ylim=(-1, _HIGHEST), ylabel=f"this step, in units of {unit}")
    axes.set_yticks([-1, 0, 1, 2], ["1", "0", "1", "2+"])


def _measure_by_use(axes: Axes) -> None:
    """Where lost demand is hidden, b may be 0 or far below the demand, so it is no measure."""
    axes.set_ylim(-_MOST_GIVEN_OUT, _STEPS_OF_USE)
    axes.set_ylabel("in steps of the site's mean use")
    between = range(0, _STEPS_OF_USE, 3)
    labels = [f"{_MOST_GIVEN_OUT}+", *map(str, between), f"{_STEPS_OF_USE}+"]
    axes.set_yticks([-_MOST_GIVEN_OUT, *between, _STEPS_OF_USE], labels)


def _bars(axes: Axes, color: str, label: str) -> PolyCollection:
    bars = PolyCollection([], facecolors=color, linewidths=0, label=label)
    axes.add_collection(bars, autolim=False)
    return bars


def _set_heights(bars: PolyCollection, heights: Floats, bottoms: Floats | None = None) -> None:
    x = np.arange(len(heights))[:, None] + np.array([-0.4, -0.4, 0.4, 0.4])
    y = heights[:, None] * np.array([0, 1, 1, 0])
    if bottoms is not None:
        y[:, [0, 3]] = bottoms[:, None]
    bars.set_verts(list(np.stack([x, y], axis=-1)))
