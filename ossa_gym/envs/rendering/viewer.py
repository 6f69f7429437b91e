"""From an env's render mode to text, pixels or a window."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym

from ossa_gym.envs.env_batch import EnvBatch
from ossa_gym.envs.options import as_render_mode
from ossa_gym.envs.rendering.scene import Scene

if TYPE_CHECKING:
    from ossa_gym.envs.rendering.picture import Picture


class Viewer:
    """Renders the lanes of a batch. The libraries that draw are loaded on first use."""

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
        scene = Scene.of(self.lanes, lane)
        if mode == "ansi":
            from ossa_gym.envs.rendering.table import as_text

            return as_text(scene)
        if self.picture is None or self.picture.in_window != (mode == "human"):
            from ossa_gym.envs.rendering.picture import Picture

            self.close()
            self.picture = Picture(scene, in_window=mode == "human")
        return self.picture.draw(scene)

    def close(self) -> None:
        """Close the window, if there is one."""
        if self.picture is not None:
            self.picture.close()
        self.picture = None
