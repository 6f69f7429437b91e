"""A user's function, or any object with SB3's `predict`, as an agent."""

import inspect
from typing import Any

from agents.adapters.policy_agent import Interface, PolicyAgent
from agents.adapters.sb3 import agent_of_model
from agents.adapters.wrap import Wrap, check_wrap
from ossa_gym.envs.actions import ACTIONS
from ossa_gym.errors import InputError, flag, one_of
from ossa_gym.model.agent import Agent
from ossa_gym.play.wrappers import comes_from_library


def from_policy(
    policy: Any, *, action: str | None = None, show_horizon: bool = True, wrap: Wrap | None = None
) -> Agent:
    """Make an agent of a policy. It costs what the policy costs in your own Gymnasium loop.

    Args:
        policy: a function from one observation to one action, or an object with SB3's `predict`.
            The state that `predict` returns is carried from step to step and cleared between
            episodes, and it is asked for deterministic actions.
        action: the `action` of the env that the policy expects. By default it is "refill", with
            a warning where "target" could be meant. An SB3 model shows its own.
        show_horizon: the `show_horizon` of that env.
        wrap: a function from an env to that env inside your wrappers. It is called for each
            episode.

    Example:
        >>> import agents, ossa_gym
        >>> def serve_cheap_sites(observation):
        ...     return ossa_gym.read_observation(observation)["price"] < 0.5
        >>> instance = ossa_gym.Instance([1, 7], [2, 2], [2, 2], 4, 100, [[2, 2]] * 3)
        >>> agent = agents.from_policy(serve_cheap_sites, action="binary")
        >>> ossa_gym.run_episode(agent, instance).received.tolist()
        [[2, 0], [2, 0], [2, 0]]
    """
    action = None if action is None else one_of("action", action, ACTIONS)
    interface = Interface(action, flag("show_horizon", show_horizon), wrap=check_wrap(wrap))
    if inspect.ismethod(policy) and policy.__name__ == "predict":
        # Called as a plain function, it would lose its state.
        policy = policy.__self__
    _check_policy(policy)
    if comes_from_library(policy, "BaseAlgorithm", "BasePolicy"):
        return agent_of_model(policy, None, wrap, interface)
    agent = PolicyAgent(policy, interface)
    name = getattr(policy, "__name__", type(policy).__name__)
    agent.name = "policy" if name == "<lambda>" else name
    return agent


def _check_policy(policy: Any) -> None:
    if isinstance(policy, Agent):
        raise InputError(f"{type(policy).__name__} is an agent already; use it as it is")
    if isinstance(policy, type):
        raise InputError(f"policy is the class {policy.__name__}; give an object of it")
    if not callable(getattr(policy, "predict", policy)):
        raise InputError(
            f"policy is a {type(policy).__name__}; give a function from an observation to an "
            "action, or an object with SB3's predict"
        )
