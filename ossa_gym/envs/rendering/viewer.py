"""What the render modes show of an episode, and the text form of it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.envs.options import as_render_mode
from ossa_gym.model.types import Records
from ossa_gym.text import printable

if TYPE_CHECKING:
    from ossa_gym.envs.rendering.picture import Picture

_BAR = 20


@dataclass(frozen=True)
class Scene:
    """One moment of an episode, with the sites cheapest first. It does not show the supply."""

    names: list[str]
    profile: Records
    online: Records
    clock: str
    costs: str
    exhausted_at: int

    @property
    def signal(self) -> str:
        """The state of the hub, in words."""
        return f"hub ran dry at step {self.exhausted_at}" if self.exhausted_at else "hub open"


class Viewer:
    """Renders lanes in the env's render mode. matplotlib loads with the first picture."""

    def __init__(self, lanes: EnvBatch) -> None:
        self.lanes = lanes
        self.picture: Picture | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Leave the figure out of a copy, which makes its own when it first renders."""
        return vars(self) | {"picture": None}

    def render(self, lane: int, mode: str | None) -> Any:
        """Return text or an RGB array, or show a window."""
        if as_render_mode(mode) is None:
            gym.logger.warn('render() needs a mode; make the env with render_mode="rgb_array"')
            return None
        scene = self._scene(lane)
        if mode == "ansi":
            return _as_text(scene)
        if self.picture is not None and self.picture.in_window != (mode == "human"):
            self.close()
        if self.picture is None:
            from ossa_gym.envs.rendering.picture import Picture

            self.picture = Picture(len(scene.names), in_window=mode == "human")
        return self.picture.draw(scene)

    def close(self) -> None:
        """Close the window, if there is one."""
        if self.picture is not None:
            self.picture.close()
        self.picture = None

    def _scene(self, lane: int) -> Scene:
        self.lanes.check_started()
        options, episodes = self.lanes.options, self.lanes.episodes
        hub, queue = episodes.hubs[lane], episodes.profile[lane]["queue"]
        names = self.lanes.site_names(lane)
        transport, penalty = (costs[lane] for costs in episodes.costs())
        horizon = f" of {hub['horizon']:,}" if options.layout.show_horizon else ""
        return Scene(
            [printable(names[i]) if names else f"site {i + 1}" for i in queue],
            episodes.profile[lane][queue],
            episodes.online[lane][queue],
            f"step {hub['step']:,}{horizon}",
            f"cost {_amount(transport + penalty)} = transport {_amount(transport)} "
            f"+ penalty {_amount(penalty)}",
            int(hub["exhausted_at"]),
        )


def _amount(cost: float) -> str:
    return f"{cost:,.1f}" if 1 <= cost < 1e5 else f"{cost:.4g}"


def _as_text(scene: Scene) -> str:
    width = max(4, *map(len, scene.names))
    lines = [
        f"{scene.clock} | {scene.signal} | {scene.costs}",
        f"{'site':<{width}} {'w/pc':>5} {'stock / bound':<{_BAR + 18}}"
        f"{'received':>9} {'lost':>9} {'lost in all':>12}",
    ]
    for name, site, state in zip(scene.names, scene.profile, scene.online, strict=True):
        stock, bound = int(state["stock"]), int(site["demand_bound"])
        bar = "#" * (min(_BAR, -(-_BAR * stock // bound)) if bound else 0)
        lines.append(
            f"{name:<{width}} {site['price']:>5.2f} [{bar:<{_BAR}}] {f'{stock} / {bound}':<15}"
            f"{state['received']:>9} {state['unmet']:>9} {state['total_unmet']:>12}"
        )
    return "\n".join(lines) + "\n"
