"""The way in to the env that has one agent for each site. Only making it needs PettingZoo."""

from typing import TYPE_CHECKING, Unpack

from ossa_gym.envs.arguments import DEFAULTS, Keywords, shows_arguments
from ossa_gym.errors import require
from ossa_gym.scenarios.base import Scenario

if TYPE_CHECKING:
    from ossa_gym.envs.parallel import OSSAParallelEnv


@shows_arguments(action="discrete")
def parallel_env(
    scenario: str | Scenario = DEFAULTS["scenario"],
    *,
    team_reward: bool = False,
    **keywords: Unpack[Keywords],
) -> "OSSAParallelEnv":
    """Make a PettingZoo `ParallelEnv` in which each site is an agent. It needs the extra `marl`.

    It takes the arguments of `OSSAEnv`, and `action` is `"discrete"` by default. An agent sees its
    own site's features and then the global ones. Its reward is its site's part of the Gymnasium
    env's reward, or the whole of that reward with `team_reward=True`.

    Example:
        >>> env = parallel_env("synthetic:sites=3")
        >>> observations, infos = env.reset(seed=0)
        >>> env.agents, observations["site_0"].shape, env.action_space("site_0")
        (['site_0', 'site_1', 'site_2'], (17,), Discrete(2))
        >>> observations, rewards, *_ = env.step({"site_0": 1, "site_1": 0, "site_2": 1})
    """
    require("pettingzoo", "marl", "parallel_env")
    from ossa_gym.envs.parallel import OSSAParallelEnv

    return OSSAParallelEnv(scenario, team_reward=team_reward, **keywords)
