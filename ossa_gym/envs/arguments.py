"""The one list of the arguments that every env takes. `OSSAEnv` says what each one means."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypedDict, TypeVar, get_args, get_type_hints

from ossa_gym.envs.supply import Rho
from ossa_gym.model.instance import Instance
from ossa_gym.scenarios.base import Scenario

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Keywords(TypedDict, total=False):
    """The arguments that are always given by name, each as `Annotated[type, default]`."""

    instance: Annotated[Instance | Mapping[str, Any] | None, None]
    rho: Annotated[Rho, None]
    action: Annotated[str, "refill"]
    reward: Annotated[str, "cost"]
    end_on_exhaustion: Annotated[bool, False]
    show_horizon: Annotated[bool, True]
    fixed_info: Annotated[bool, False]
    render_mode: Annotated[str | None, None]


class Arguments(Keywords, total=False):
    """All the arguments. The single env also takes the scenario by position."""

    scenario: Annotated[str | Scenario, "synthetic"]


_HINTS = get_type_hints(Arguments, include_extras=True)
DEFAULTS: dict[str, Any] = {
    name: get_args(_HINTS[name])[1] for name in ("scenario", *Keywords.__annotations__)
}


def with_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """Add the default of each argument that was left out, and refuse an unknown one."""
    for name in given:
        if name not in DEFAULTS:
            # TorchRL tries a keyword, and drops it only if it finds Python's own wording here.
            raise TypeError(
                f"the env got an unexpected keyword argument {name!r}; "
                f"its arguments are: {', '.join(DEFAULTS)}"
            )
    return DEFAULTS | dict(given)


def shows_arguments(**defaults: Any) -> Callable[[_Function], _Function]:
    """Make `help` and `inspect.signature` list the arguments in place of a final `**arguments`.

    Pass any default that is different in the decorated function.
    """

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        shared = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=default,
                annotation=get_args(_HINTS[name])[0],
            )
            for name, default in (DEFAULTS | defaults).items()
            if name not in signature.parameters
        ]
        vars(function)["__signature__"] = signature.replace(parameters=own + shared)
        return function

    return decorate
