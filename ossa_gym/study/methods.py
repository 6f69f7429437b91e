"""Methods: one agent, or several training seeds of one recipe, under one name."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from ossa_gym.errors import InputError, whole
from ossa_gym.model.agent import Agent
from ossa_gym.model.briefing import check_agent, name_of

Method = Agent | Iterable[Agent] | Mapping[int, Agent]
"""One agent, a list of seeds, or a dict from each seed's number to its agent."""

Agents = Agent | Iterable[Agent] | Mapping[str, Method]

Methods = dict[str, dict[int, Agent]]
"""Agents by the name of their method, and then by their seed."""


def as_methods(agents: Any) -> Methods:
    """Check what a user gave as the agents of a study. The seeds in a list count from 0."""
    if isinstance(agents, Mapping):
        pairs = [(str(name), _seeds(str(name), method)) for name, method in agents.items()]
    else:
        listed = list(agents) if _is_several(agents) else [agents]
        if any(isinstance(one, list | tuple) for one in listed):
            raise InputError("a list of seeds needs a name; give a dict, as in {'mine': [a, b, c]}")
        pairs = [(name_of(check_agent(one)), {0: one}) for one in listed]
    if not pairs:
        raise InputError("agents is empty; give at least one")
    name, count = Counter(name for name, _ in pairs).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} agents are called {name!r}; give a dict from names to agents, with a list "
            "under one name if they are seeds of one method"
        )
    return dict(pairs)


def seed_names(methods: Methods) -> dict[str, dict[int, str]]:
    """A different name for each seed of each method. A lone agent has its method's name."""
    names = {
        name: {seed: f"{name} (seed {seed})" if len(seeds) > 1 else name for seed in seeds}
        for name, seeds in methods.items()
    }
    uses = Counter(one for seeds in names.values() for one in seeds.values())
    name, count = uses.most_common(1)[0]
    if count > 1:
        raise InputError(f"{name!r} names both an agent and a seed of a method; rename the agent")
    return names


def is_trained(agent: Agent) -> bool:
    """Whether an agent says that it has learned from something."""
    return bool(agent.background)


def _seeds(name: str, method: Any) -> dict[int, Agent]:
    if isinstance(method, Mapping):
        seeds = {whole(f"a seed of {name!r}", seed): agent for seed, agent in method.items()}
    else:
        seeds = dict(enumerate(method if _is_several(method) else [method]))
    if not seeds:
        raise InputError(f"the method {name!r} has no seeds; give at least one agent")
    for agent in seeds.values():
        check_agent(agent)
    _check_recipes(name, seeds)
    _warn_of_unlike_seeds(name, list(seeds.values()))
    return seeds


def _check_recipes(name: str, seeds: dict[int, Agent]) -> None:
    """Refuse seeds whose records show that they differ in more than their seed."""
    first: dict[str, tuple[int, object]] = {}
    for seed, agent in seeds.items():
        for key, value in agent.training_recipe.items():
            earlier, expected = first.setdefault(key, (seed, value))
            if value != expected:
                a, b = (seeds[one].name or f"seed {one}" for one in (earlier, seed))
                raise InputError(
                    f"the seeds of {name!r} come from different recipes, since {key} is "
                    f"{expected} in {a} and {value} in {b}; make each recipe a method of its own"
                )


def _warn_of_unlike_seeds(name: str, agents: list[Agent]) -> None:
    """Warn of agents that have no records to compare, yet cannot be seeds of one recipe."""
    if len(set(map(id, agents))) < len(agents):
        doubt = "holds one agent more than once, so its interval is too narrow"
    elif len(kinds := {type(agent).__name__ for agent in agents}) > 1:
        doubt = f"mixes agents of the kinds {' and '.join(sorted(kinds))}, which count as its seeds"
    else:
        return
    warnings.warn(f"the method {name!r} {doubt}; give it several seeds of one recipe", stacklevel=1)


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Agent)
