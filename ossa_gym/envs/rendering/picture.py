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
_MOST_LABELS = 50


class Picture:
    """A figure that is laid out once and redrawn for each scene."""

    def __init__(self, first: Scene, in_window: bool) -> None:
        sites, delayed = len(first.names), first.conditions.lead_times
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
        self.lost = _bars(now, _RED, "demand lost")
        label = "shipment" if delayed else "shipment (height = units)"
        (self.shipped,) = now.plot([], [], "v", color=_GREEN, label=label)
        self.shipped.set(markersize=min(9, max(3, 280 / sites)), clip_on=False, mec="white")
        now.axhline(
            1, color="black", linewidth=0.8, linestyle="--", label="cover" if delayed else "bound b"
        )
        now.axhline(0, color="black", linewidth=0.8)
        unit = "the cover\n(demand lost: in units of b)" if delayed else "b"
        now.set(
            xlim=(-0.6, sites - 0.4), ylim=(-1, _HIGHEST), ylabel=f"this step, in units of {unit}"
        )
        now.set_yticks([-1, 0, 1, 2], ["1", "0", "1", "2+"])
        now.legend(
            loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False, fontsize=9,
            columnspacing=1.2, handletextpad=0.4,
        )  # fmt: skip
        self.met = _bars(self.so_far, _GREY, "")
        self.so_far.set(ylim=(0, 1), ylabel="met so far")
        self.so_far.set_yticks([0, 1], ["0%", "100%"])
        for axes in (now, self.so_far):
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(axis="x", length=0)
        self.figure.text(0.545, 0.015, "sites, cheapest first", ha="center")
        self.clock = self.figure.text(0.02, 0.95, "", fontsize=12, weight="bold")
        self.signal = self.figure.text(0.98, 0.95, "", fontsize=12, weight="bold", ha="right")
        self.costs = self.figure.text(0.02, 0.9, "", fontsize=11)
        self.names: list[str] = []

    def draw(self, scene: Scene) -> NDArray[np.uint8] | None:
        """Show a scene in the window, or return it as (height, width, 3) pixels."""
        online, bound = scene.online, np.maximum(scene.profile["demand_bound"], 1)
        cover = np.maximum(scene.profile["cover"], 1)
        stock = np.minimum(online["stock"] / cover, _HIGHEST)
        position = np.minimum(stock + online["on_the_road"] / cover, _HIGHEST)
        _set_heights(self.stock, stock)
        _set_heights(self.road, position, bottoms=stock)
        _set_heights(self.lost, -np.minimum(online["unmet"] / bound, 1))
        _set_heights(self.met, 1 - online["total_unmet"] / np.maximum(online["total_demand"], 1))
        served = np.flatnonzero(online["received"])
        self.shipped.set_data(served, np.minimum(online["received"] / cover, _HIGHEST)[served])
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
