"""One lane of a vector env, as `get_attr`, `set_attr`, `call` and `env_method` reach it."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ossa_gym.envs.actions import action_space
from ossa_gym.envs.arguments import DEFAULTS
from ossa_gym.envs.attributes import EnvAttributes
from ossa_gym.envs.options import as_render_mode
from ossa_gym.errors import InputError
from ossa_gym.model.types import Flags


class Lane(EnvAttributes):
    """It has the attributes and methods of an `OSSAEnv`, except those that play an episode."""

    def __init__(self, vector: Any, index: int) -> None:
        self._vector, self._lanes, self._viewer = vector, vector._lanes, vector._viewer
        self._index = range(vector.num_envs)[index]
        self._own_lanes = (self._index,)

    @property
    def unwrapped(self) -> "Lane":
        """The lane itself, as for an env without wrappers."""
        return self

    @property
    def metadata(self) -> Any:
        """The metadata, which all lanes share."""
        return self._vector.metadata

    @property  # type: ignore[misc]  # Unlike an env's spec, it cannot be set.
    def spec(self) -> Any:
        """The spec from which `gym.make` makes an env like this lane, if the vector has a spec."""
        if (spec := self._vector.spec) is None:
            return None
        own = {name: value for name, value in spec.kwargs.items() if name in DEFAULTS}
        return replace(spec, kwargs=own, max_episode_steps=self._vector._time_limit)

    @property
    def np_random_seed(self) -> int:
        """The seed of the lane's generator, or -1 if one number does not give that generator."""
        source: Any = self.np_random.bit_generator.seed_seq
        is_plain = isinstance(getattr(source, "entropy", None), int) and not source.spawn_key
        return source.entropy if is_plain else -1

    @property
    def np_random(self) -> np.random.Generator:
        """The generator from which the lane draws its episodes."""
        return self._lanes.rng(self._index)

    @np_random.setter
    def np_random(self, rng: np.random.Generator) -> None:
        self._lanes.rngs[self._index] = as_generator(rng)

    @property
    def render_mode(self) -> str | None:
        """The render mode, which all lanes share."""
        return as_render_mode(self._vector.render_mode)

    @property
    def observation_space(self) -> Any:
        """The observation space of one lane."""
        return self._lanes.options.layout.space()

    @property
    def action_space(self) -> Any:
        """The action space of one lane."""
        options = self._lanes.options
        return action_space(options.action, (options.layout.sites,))

    def action_masks(self) -> Flags:
        """Which choices each site has now, as one flat array."""
        return np.ravel(self._lanes.action_masks(slice(self._index, self._index + 1)))

    def render(self) -> Any:
        """Render this lane."""
        return self._viewer.render(self._index, self.render_mode)

    def has_wrapper_attr(self, name: str) -> bool:
        """Whether the lane has this attribute."""
        return hasattr(Lane, name)

    def get_wrapper_attr(self, name: str) -> Any:
        """Return an attribute or a method."""
        if self.has_wrapper_attr(name):
            return getattr(self, name)
        if name in ("reset", "step", "close") or not hasattr(self._vector, name):
            raise AttributeError(
                f"a lane of {type(self._vector).__name__} has no attribute {name!r}, since it is "
                "not an env of its own; use a SyncVectorEnv or a DummyVecEnv for that"
            )
        warnings.warn(
            f"a lane has no {name} of its own, so this is that of the whole vector; read it from "
            "the vector itself",
            stacklevel=4,
        )
        return getattr(self._vector, name)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """Set an attribute of this lane alone, or raise an error if that cannot take effect."""
        if name not in ("rho", "np_random", *vars(EnvAttributes)) or name == "spec":
            raise AttributeError(
                f"cannot set {name!r} on a lane; a lane has its own rho and np_random"
            )
        setattr(self, name, value)
        return True


def set_on_lanes(vector: Any, name: str, values: Iterable[tuple[int, Any]]) -> None:
    """Give some lanes of a vector env a value each. After an error, no lane has changed."""
    by_lane = dict(values)
    if name == "render_mode" and len(by_lane) == vector.num_envs:
        modes = {as_render_mode(mode) for mode in by_lane.values()}
        if len(modes) == 1:
            vector.render_mode = modes.pop()
            return
    lanes = vector._lanes
    before = list(lanes.levels), list(lanes.rngs)
    try:
        for index, value in by_lane.items():
            Lane(vector, index).set_wrapper_attr(name, value)
    except (InputError, IndexError):
        lanes.levels, lanes.rngs = before
        raise


def as_generator(rng: object) -> np.random.Generator:
    """Return `rng` if it is one of NumPy's generators."""
    if not isinstance(rng, np.random.Generator):
        raise InputError(
            f"np_random is a {type(rng).__name__}; give a numpy.random.Generator, such as "
            "np.random.default_rng(0)"
        )
    return rng
