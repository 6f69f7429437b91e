"""What each site's agent sees when every site is an agent of its own."""

import numpy as np
from numpy.typing import ArrayLike

from ossa_gym.envs.observation import ObservationLayout, Observations


def site_observations(observation: ArrayLike) -> Observations:
    """Cut the Gymnasium env's observation into one row for each agent of `parallel_env`.

    A row holds a site's own features, and then the global ones. With this function, a policy that
    the sites share can play the Gymnasium env, and so be scored through `agents.from_policy`.

    Example:
        >>> import gymnasium as gym
        >>> observation, _ = gym.make("ossa_gym:OSSA-v0").reset(seed=0)
        >>> observation.shape, site_observations(observation).shape
        ((98,), (10, 17))
    """
    values = np.atleast_1d(observation)
    layout = ObservationLayout.of(values.shape[-1])
    blocks, shared = layout.split(values)
    return np.concatenate([blocks, shared[..., None, :].repeat(layout.sites, axis=-2)], axis=-1)
