"""Run the stages over all of a user's tables, and report everything that is missing at once."""

from dataclasses import dataclass
from typing import Any, cast

from ossa_gym.errors import InputError, argument
from ossa_gym.model.types import Floats, Units
from ossa_gym.tables.arrays.demand import Demand, read_demand
from ossa_gym.tables.arrays.forecast import read_forecast
from ossa_gym.tables.arrays.restock import read_restock
from ossa_gym.tables.arrays.sites import Sites, read_sites
from ossa_gym.tables.columns.odd_shapes import odd_shape
from ossa_gym.tables.description import indented
from ossa_gym.tables.files.sources import Files
from ossa_gym.tables.messages import OptionsNeededError
from ossa_gym.tables.options import Options, Source

_MOST_TRIALS = 16


@dataclass(frozen=True, eq=False)
class Tables:
    """The arrays in a user's tables, with a description and any signs of a misreading."""

    demand: Demand
    sites: Sites | None
    restock: Units | None  # (steps,)
    forecast: Floats | None  # (sites,)
    lines: list[str]  # on the restock table and the forecast
    suspicions: list[str]


def read_tables(demand: Source, sites: Source | None, options: Options) -> Tables:
    """Read the tables, or raise one error that names every option that they need."""
    with Files() as files:
        try:
            return _read_or_advise(files, demand, sites, options)
        except InputError as error:
            if not (shape := odd_shape(str(demand), files.rows.get("demand", list)())):
                raise
            guess = getattr(error, "guess", {})
            raise OptionsNeededError(f"{shape}.\nAs it stands: {error}", **guess) from error


def _read_or_advise(files: Files, demand: Source, sites: Source | None, options: Options) -> Tables:
    """Read the tables as they are, or find the options that they need.

    When an option is missing, the reader tries its likeliest value and reads on, to find out what
    else is missing. The error's `guess` is therefore known to work. A guess is never used in
    earnest, because only the user knows whether it is right.
    """
    problems: list[str] = []
    guess: dict[str, Any] = {}
    for _ in range(_MOST_TRIALS):
        try:
            tables = _read(files, demand, sites, cast(Options, _merged(dict(options), guess)))
        except InputError as error:
            step = error.guess if isinstance(error, OptionsNeededError) else {}
            if not guess and not step:
                raise
            problems.append(str(error) if step else f"With {_spelled(guess)}: {error}")
            if guess == _merged(guess, step):
                break
        else:
            if not guess:
                return tables
            problems += tables.suspicions
            if guess == _merged(guess, step := tables.demand.remarks.guess):
                whole = _merged({k: v for k, v in options.items() if k in guess}, guess)
                advice = f"Everything can be read with {_spelled(whole)}; check that you mean this."
                raise OptionsNeededError(f"{_numbered(problems)}\n{advice}", **guess)
        guess = _merged(guess, step)
    raise InputError(_numbered(problems))


def _read(files: Files, source: Source, sites_source: Source | None, options: Options) -> Tables:
    sites = None if sites_source is None else read_sites(sites_source, options, files)
    demand = read_demand(files, source, sites, options)
    suspicions = [*demand.remarks.suspicions, *(sites.suspicions if sites else [])]
    lines: list[str] = []
    deliveries = totals = None
    if (restock_source := options.get("restock")) is not None:
        deliveries, origin, remarks = read_restock(files, restock_source, demand, options)
        lines += [f"Restock: {origin}", *indented(remarks.notes)]
        suspicions += remarks.suspicions
    if (forecast := options.get("forecast")) is not None:
        totals, origin, notes = read_forecast(files, forecast, demand.sites, options)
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
        if isinstance(more[name], dict):
            merged[name] = {**options[name], **more[name]}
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
