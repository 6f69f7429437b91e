"""The checks on an env's arguments and on the options of `reset`, and what they return."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

from ossa_gym.envs.actions import ACTIONS, check_action
from ossa_gym.envs.arguments import DEFAULTS, Keywords, with_defaults
from ossa_gym.envs.observation import ObservationLayout, groups_under
from ossa_gym.envs.supply import SupplyLevel
from ossa_gym.errors import InputError, flag, one_of
from ossa_gym.model.instance import Instance
from ossa_gym.model.limits import check_vector_size
from ossa_gym.scenarios.base import Scenario
from ossa_gym.scenarios.catalog import make_scenario

REWARDS = ("cost", "regret")
RENDER_MODES = ("human", "rgb_array", "ansi")
RENDER_FPS = 8


@dataclass(frozen=True)
class Options:
    """An env's arguments after they have been checked."""

    scenario: Scenario
    level: SupplyLevel
    action: str
    reward: str
    end_on_exhaustion: bool
    layout: ObservationLayout
    fixed_info: bool
    render_mode: str | None

    @classmethod
    def of(
        cls, scenario: str | Scenario = DEFAULTS["scenario"], **keywords: Unpack[Keywords]
    ) -> "Options":
        """Check an env's arguments."""
        given = with_defaults(keywords)
        source = _source_of_instances(scenario, given["instance"])
        ends_early = flag("end_on_exhaustion", given["end_on_exhaustion"])
        if ends_early and source.field_conditions.restocked:
            raise InputError(
                f"end_on_exhaustion is True, but the hub of {source} is restocked, so an episode "
                "goes on after a short step; pass end_on_exhaustion=False (in OSSA-Train-v0 it "
                "is True by default)"
            )
        show_horizon = flag("show_horizon", given["show_horizon"])
        check_action(one_of("action", given["action"], ACTIONS), source.field_conditions)
        return cls(
            source,
            SupplyLevel.of(given["rho"], source),
            given["action"],
            one_of("reward", given["reward"], REWARDS),
            ends_early,
            ObservationLayout(source.shape[1], groups_under(source.field_conditions, show_horizon)),
            flag("fixed_info", given["fixed_info"]),
            as_render_mode(given["render_mode"]),
        )

    @property
    def show_horizon(self) -> bool:
        """Whether the observation has the features that depend on the horizon."""
        return self.layout.show_horizon


@dataclass(frozen=True)
class ResetOptions:
    """What the options of `reset` change for one episode. None leaves a thing as it is."""

    level: SupplyLevel | None = None
    instance: Instance | None = None

    @classmethod
    def of(cls, options: Any, scenario: Scenario, lanes: int = 1) -> "ResetOptions | None":
        """Check the options for an env of this scenario. Return None if there are none."""
        if options is not None and not isinstance(options, Mapping):
            raise InputError(f"options is {options!r}; give a dict such as {{'rho': 0.5}}")
        if not options:
            return None
        for name in options:
            if name not in ("rho", "instance"):
                raise InputError(
                    f"reset has no option {name!r}; its options are 'rho' and 'instance', and "
                    "other settings are given when you make the env"
                )
        if options.get("instance") is None:
            return cls(level=SupplyLevel.of(options["rho"], scenario)) if "rho" in options else None
        if options.get("rho") is not None:
            raise InputError(
                "the options hold both an instance and rho, but an instance brings its own "
                "supply; leave rho out, or pass instance.at_level(rho)"
            )
        instance = _as_instance(options["instance"])
        _check_fit(instance, scenario, lanes)
        return cls(instance=instance)


def as_render_mode(mode: object) -> str | None:
    """Return `mode` if it is a render mode or None."""
    return None if mode is None else one_of("render_mode", mode, RENDER_MODES)


def _source_of_instances(scenario: str | Scenario, instance: object) -> Scenario:
    if isinstance(scenario, Mapping):
        raise InputError(
            "scenario is a dict; give the env's arguments by name. For a library that passes one "
            "dict, as RLlib does, register the factory `lambda config: OSSAEnv(**config)`"
        )
    if instance is None:
        return make_scenario(scenario)
    only = _as_instance(instance)
    if scenario != DEFAULTS["scenario"]:
        raise InputError(
            f"both an instance and the scenario {str(scenario)!r} were given, perhaps by "
            'the env\'s id; for an instance, use gym.make("OSSA-v0", instance=..., action=...)'
        )
    return make_scenario(only)


def _as_instance(value: object) -> Instance:
    """Take an instance, or the dict of its arguments that an env's `spec` holds."""
    if isinstance(value, Instance):
        return value
    remedy = "give an ossa_gym.Instance, or a dict of its arguments"
    if not isinstance(value, Mapping):
        raise InputError(f"instance is a {type(value).__name__}; {remedy}")
    try:
        return Instance(**value)
    except TypeError as error:
        raise InputError(f"instance is a dict that does not fit ({error}); {remedy}") from error


def _check_fit(instance: Instance, scenario: Scenario, lanes: int) -> None:
    """Refuse an instance that does not fit the spaces and the rules of the scenario's env."""
    remedy = 'make an env for it with gym.make("OSSA-v0", instance=...)'
    if instance.sites != scenario.shape[1]:
        raise InputError(
            f"the instance has {instance.sites} sites, but the env's spaces are for "
            f"{scenario.shape[1]}; {remedy}"
        )
    its, ours = instance.conditions, scenario.field_conditions
    # An instance without lead times is one whose lead times are zero.
    if replace(its, lead_times=its.lead_times or ours.lead_times) != ours:
        raise InputError(f"the instance has {its}, but the env was made for {ours}; {remedy}")
    road = 0 if instance.lead_time is None else int(instance.lead_time.sum())
    check_vector_size("the instance", lanes, instance.steps, instance.sites, road)
