"""How a model remembers the guard that it was trained in.

Stable-Baselines3 keeps the env's two spaces on the model, and pickles them into its zip. A guarded
env therefore writes its guard on its spaces, as a plain dict. Both are marked, since a wrapper
may replace either one.
"""

from typing import Any

from agents.guards import Guards
from ossa_gym.errors import InputError

_MARK = "ossa_guards"  # Saved zips hold this name, so it must never change.


def mark_spaces(env: Any, guards: Guards) -> None:
    """Write the guard, if there is one, on the spaces of an env."""
    if guards != Guards():
        for space in env.observation_space, env.action_space:
            setattr(space, _MARK, guards.stated())


def marked_guards(owner: Any) -> Guards | None:
    """Return the guard that is written on the spaces of a model or an env, if there is one."""
    for space in owner.observation_space, owner.action_space:
        if fields := getattr(space, _MARK, None):
            try:
                return Guards(**fields)
            except TypeError as error:
                raise InputError(
                    f"the model was trained in a guard that this version does not know, {fields}; "
                    "update ossa-gym"
                ) from error
    return None
