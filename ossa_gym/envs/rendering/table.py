"""A scene as a table of text, for the ansi render mode."""

import numpy as np
from rich.cells import cell_len

from ossa_gym.envs.rendering.scene import Scene

_BAR = 20
_MARKS_A_STEP = 2  # Against a site's use, a full bar is therefore ten steps of stock.


def as_text(scene: Scene) -> str:
    """A headline, and a row for each site. In a site's bar, # is stock and > is on the road."""
    width = max(4, *map(cell_len, scene.names))
    gauge, gauges = _gauges(scene)
    columns = _columns(scene)
    lines = [
        " | ".join(filter(None, (scene.clock, scene.hub, scene.shelf, scene.costs))),
        f"{'site':<{width}} {'w/pc':>5} {gauge:<{_BAR + 18}}"
        + "".join(f"{heading:>{room}}" for heading, room, _ in columns),
    ]
    for site, name in enumerate(scene.names):
        # A letter of some scripts takes two columns of a terminal, and a mark takes none.
        padded = name + " " * (width - cell_len(name))
        lines.append(
            f"{padded} {scene.profile['price'][site]:>5.2f} {gauges[site]}"
            + "".join(f" {cells[site]:>{room - 1}}" for _, room, cells in columns)
        )
    return "\n".join(lines) + "\n"


def _columns(scene: Scene) -> list[tuple[str, int, np.ndarray]]:
    """The heading, the width and the cells of each column after the bar."""
    online, delayed = scene.online, scene.conditions.lead_times
    columns = [("on the road", 12, online["on_the_road"]), ("lead", 6, scene.profile["lead_time"])]
    columns = [*columns * delayed, ("shipped" if delayed else "received", 9, online["received"])]
    if scene.use is None:
        columns.append(("lost", 10, online["unmet"]))
    else:
        ran_out = np.where(online["stock"] == 0, "yes", "no")
        columns += [("given out", 10, online["demand"]), ("ran out", 8, ran_out)]
    if scene.total_unmet is not None:
        columns.append(("lost in all", 13, scene.total_unmet))
    return columns


def _gauges(scene: Scene) -> tuple[str, list[str]]:
    """The bars' heading, and each site's bar with its stock and the measure of it."""
    if scene.use is not None:
        heading, measures, marks = "stock / mean use a step", scene.use, _MARKS_A_STEP
    else:
        heading = "stock / cover" if scene.conditions.lead_times else "stock / bound"
        measures, marks = scene.profile["cover"], _BAR
    gauges = []
    for state, measure in zip(scene.online, measures.tolist(), strict=True):
        stock = int(state["stock"])
        held, expected = (
            min(_BAR, -(-marks * units // max(measure, 1)))
            for units in (stock, stock + int(state["on_the_road"]))
        )
        bar = "#" * held + ">" * (expected - held)
        gauges.append(f"[{bar:<{_BAR}}] {f'{stock} / {measure}':<15}")
    return heading, gauges
