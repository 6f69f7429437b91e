"""Run the stages over all of a user's tables, and report everything that is missing at once."""

from dataclasses import dataclass
from typing import Any, cast

from ossa_gym.errors import InputError, argument
from ossa_gym.model.types import Floats, Units
from ossa_gym.tables.arrays.demand import Demand, read_demand
from ossa_gym.tables.arrays.forecast import read_forecast
from ossa_gym.tables.arrays.restock import read_restock
from ossa_gym.tables.arrays.sites import Sites, check_lead_unit, read_sites
from ossa_gym.tables.description import describe_demand, indented
from ossa_gym.tables.messages import OptionsNeededError
from ossa_gym.tables.options import Options, Source, conditions

_MOST_TRIALS = 16


@dataclass(frozen=True, eq=False)
class Tables:
    """The arrays in a user's tables, with a description and any signs of a misreading."""

    demand: Demand
    sites: Sites | None
    restock: Units | None  # (steps,)
    forecast: Floats | None  # (sites,)
    lines: list[str]
    suspicions: list[str]


def read_tables(demand: Source, sites: Source | None, options: Options) -> Tables:
    """Read the tables, or raise one error that names every option that they need.

    When an option is missing, the reader tries its likeliest value and reads on, to find out what
    else is missing. The error's `guess` is therefore known to work. A guess is never used in
    earnest, because only the user knows whether it is right.
    """
    try:
        return _read(demand, sites, options)
    except OptionsNeededError as error:
        problems, step = [str(error)], error.guess
    guess: dict[str, Any] = {}
    for _ in range(_MOST_TRIALS):
        if guess == (guess := _merged(guess, step)):
            break
        try:
            tables = _read(demand, sites, cast(Options, _merged(dict(options), guess)))
        except OptionsNeededError as error:
            problems.append(str(error))
            step = error.guess
        except InputError as error:
            problems.append(f"With {_spelled(guess)} there is more to mend: {error}")
            break
        else:
            problems += tables.suspicions
            step = tables.demand.remarks.guess
            if guess == _merged(guess, step):
                whole = _merged({name: options[name] for name in guess if name in options}, guess)  # type: ignore[literal-required]
                advice = f"Everything can be read with {_spelled(whole)}; check that you mean this."
                raise OptionsNeededError(f"{_numbered(problems)}\n{advice}", **guess)
    raise InputError(_numbered(problems))


def _read(source: Source, sites_source: Source | None, options: Options) -> Tables:
    sites = None if sites_source is None else read_sites(sites_source, options)
    demand = read_demand(source, sites, options)
    lines, suspicions = describe_demand(demand, sites), list(demand.remarks.suspicions)
    if sites:
        check_lead_unit(sites, demand.timeline.length)
    deliveries = totals = None
    if (restock_source := options.get("restock")) is not None:
        restock = read_restock(restock_source, demand, options)
        deliveries = restock.units
        lines += [
            f"Restock: {restock.source} ({restock.columns})",
            *indented(restock.remarks.notes),
        ]
        suspicions += restock.remarks.suspicions
    if (forecast := options.get("forecast")) is not None:
        totals, origin, notes = read_forecast(forecast, demand.sites, options)
        supply = float(options.get("forecast_supply") or 0)
        lines.append(
            f"Forecast: a supply of {supply:,.12g}, and {totals.sum():,.12g} units from {origin}"
        )
        lines += indented(notes)
    return Tables(demand, sites, deliveries, totals, lines, suspicions)


def _merged(options: dict[str, Any], more: dict[str, Any]) -> dict[str, Any]:
    """Add options to others. Lists and conditions grow, as they do when a flag is repeated."""
    merged = options | more
    for name in options.keys() & more.keys():
        if name == "where":
            merged[name] = conditions({"where": options[name]}) | more[name]
        elif isinstance(more[name], list):
            merged[name] = list(dict.fromkeys([*options[name], *more[name]]))
    return merged


def _spelled(guess: dict[str, Any]) -> str:
    return " ".join(argument(name, value) for name, value in guess.items())


def _numbered(problems: list[str]) -> str:
    problems = list(dict.fromkeys(problems))
    if len(problems) == 1:
        return problems[0]
    items = (f"{number}. {problem}" for number, problem in enumerate(problems, 1))
    return "\n".join([f"{len(problems)} things need to be settled.", *items])
