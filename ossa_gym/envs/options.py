"""The arguments that the single env and the vector envs share, validated once."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ossa_gym.envs.actions import ACTIONS
from ossa_gym.envs.observation import ObservationLayout
from ossa_gym.errors import InputError, flag, one_of
from ossa_gym.model.instance import Instance, as_level
from ossa_gym.scenarios.base import Scenario
from ossa_gym.scenarios.catalog import make_scenario

REWARDS = ("cost", "regret")
RENDER_MODES = ("human", "rgb_array", "ansi")
RENDER_FPS = 8


@dataclass(frozen=True)
class Options:
    """See `OSSAEnv` for the meaning of each."""

    scenario: Scenario
    level: Fraction | None
    action: str
    reward: str
    end_on_exhaustion: bool
    layout: ObservationLayout
    render_mode: str | None

    @classmethod
    def of(
        cls,
        scenario: str | Scenario = "synthetic",
        *,
        instance: Instance | None = None,
        rho: float | None = None,
        action: str = "refill",
        reward: str = "cost",
        end_on_exhaustion: bool = False,
        show_horizon: bool = True,
        render_mode: str | None = None,
        **unknown: Any,
    ) -> "Options":
        """Validate an env's arguments."""
        if unknown:
            raise TypeError(
                f"the env has no argument {next(iter(unknown))!r}; its arguments are: scenario, "
                "instance, rho, action, reward, end_on_exhaustion, show_horizon, render_mode"
            )
        if instance is not None and not isinstance(instance, Instance):
            raise InputError(f"instance is a {type(instance).__name__}; give an ossa_gym.Instance")
        if instance is not None and scenario != "synthetic":
            raise InputError(
                f"both an instance and the scenario {str(scenario)!r} were given; "
                'for an instance, use gym.make("OSSA-v0", instance=...)'
            )
        source = make_scenario(scenario if instance is None else instance)
        if rho is not None and source.brings_supply:
            raise InputError(
                f"rho is {rho}, but {source} brings its own supply; leave rho out, "
                "or pass instance.at_level(rho)"
            )
        if flag("end_on_exhaustion", end_on_exhaustion) and source.conditions.restocked:
            raise InputError(
                f"end_on_exhaustion is True, but the hub of {source} is restocked, so an episode "
                "goes on after a short step; pass end_on_exhaustion=False"
            )
        return cls(
            source,
            None if rho is None else as_level(rho),
            one_of("action", action, ACTIONS),
            one_of("reward", reward, REWARDS),
            flag("end_on_exhaustion", end_on_exhaustion),
            ObservationLayout(
                source.shape[1], flag("show_horizon", show_horizon), bool(source.conditions)
            ),
            None if render_mode is None else one_of("render_mode", render_mode, RENDER_MODES),
        )


def refuse_reset_options(options: dict[str, Any] | None) -> None:
    """The envs take no reset options, and accept none in silence."""
    if options:
        raise InputError(
            f"reset has no option {next(iter(options))!r}; give settings when you make the env"
        )
