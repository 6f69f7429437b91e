"""A scene as a table of text, for the ansi render mode."""

from typing import Any

from rich.cells import cell_len

from ossa_gym.envs.rendering.scene import Scene

_BAR = 20


def as_text(scene: Scene) -> str:
    """A headline, and a row for each site. In a site's bar, # is stock and > is on the road."""
    width = max(4, *map(cell_len, scene.names))
    delayed = scene.conditions.lead_times
    gauge, road = ("stock / cover", " on the road  lead") if delayed else ("stock / bound", "")
    lines = [
        f"{scene.clock} | {scene.hub} | {scene.costs}",
        f"{'site':<{width}} {'w/pc':>5} {gauge:<{_BAR + 18}}{road}"
        f"{'shipped' if delayed else 'received':>9} {'lost':>9} {'lost in all':>12}",
    ]
    for name, site, state in zip(scene.names, scene.profile, scene.online, strict=True):
        # A letter of some scripts takes two columns of a terminal, and a mark takes none.
        padded = name + " " * (width - cell_len(name))
        road = f"{state['on_the_road']:>12} {site['lead_time']:>5}" if delayed else ""
        lines.append(
            f"{padded} {site['price']:>5.2f} {_gauge(site, state)}{road}"
            f"{state['received']:>9} {state['unmet']:>9} {state['total_unmet']:>12}"
        )
    return "\n".join(lines) + "\n"


def _gauge(site: Any, state: Any) -> str:
    stock, cover = int(state["stock"]), int(site["cover"])
    held, expected = (
        min(_BAR, -(-_BAR * units // cover)) if cover else 0
        for units in (stock, stock + int(state["on_the_road"]))
    )
    return f"[{'#' * held + '>' * (expected - held):<{_BAR}}] {f'{stock} / {cover}':<15}"
