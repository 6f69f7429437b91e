"""Whether a table is long, is wide, or has its dates across the top."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ossa_gym.errors import InputError
from ossa_gym.tables.columns.across import month_headers, time_headers
from ossa_gym.tables.columns.candidates import (
    amount_columns,
    may_be_amount,
    may_be_time,
    site_columns,
    time_columns,
)
from ossa_gym.tables.columns.survey import Survey
from ossa_gym.tables.grid import Cell
from ossa_gym.tables.messages import listed
from ossa_gym.tables.spelling.headers import date_part, hints_at, words

Shape = Literal["long", "wide", "across"]

_IDS = {"id", "no", "number", "code", "note", "cost", "time"}


@dataclass(frozen=True)
class Candidates:
    """A table's shape, and the positions of the columns that could play each role.

    A "long" table has a row for each time and site, a "wide" one has a column for each site, and
    one with the dates "across" has a column for each time.
    """

    shape: Shape
    time: list[int]  # with the dates across, the column of years if the headers are months
    site: list[int]
    amount: list[int]  # one is chosen if the table is long; otherwise all are used
    times_across: dict[int, Cell] = field(default_factory=dict)


def demand_candidates(survey: Survey) -> Candidates:
    """Find the shape and the columns of a demand table."""
    named_sites = [at for at in survey.free if survey.sites.has(survey.headers[at])]
    others = _but(survey.free, set(named_sites))
    time, site, demand = (survey.by_header(role, others) for role in ("time", "site", "demand"))
    plainly_long = site and demand and any(may_be_time(survey, at) for at in time)
    if not plainly_long and (found := _across(survey, has_sites=True)):
        return found
    if named_sites and not (site and demand) and survey.chosen.keys() <= {"time"}:
        return _wide(survey, named_sites, others)
    time = time_columns(survey, survey.free)
    rest = _but(survey.free, time)
    may_be_wide = not survey.sites.cells and "demand" not in survey.chosen
    if site := site_columns(survey, rest, may_be_wide):
        return Candidates("long", time, site, amount_columns(survey, _but(rest, site), "demand"))
    if not may_be_wide:
        raise _no_site(survey)
    possible = [at for at in rest if may_be_amount(survey.headers[at])]
    if not (numbers := [at for at in possible if survey.sample.has_numbers(at)]):
        raise survey.not_found("demand")
    return Candidates("wide", time, [], numbers)


def restock_candidates(survey: Survey) -> Candidates:
    """Find the columns of a restock table, which has no sites."""
    if not survey.by_header("time", survey.free) and (found := _across(survey, has_sites=False)):
        return found
    time = time_columns(survey, survey.free)
    rest = _but(survey.free, time)
    hinted = [at for at in rest if hints_at(survey.headers[at], "delivery")]
    hinted = [at for at in hinted if not _IDS.intersection(words(survey.headers[at])[-1:])]
    hinted = [at for at in hinted if survey.sample.kind(at) == "number"]
    # Beside "Quantity", a column "Received" may be the amount or a receipt's number, so both count.
    usual = survey.by_header("restock", rest)
    if hinted and "restock" not in survey.chosen:
        return Candidates("long", time, [], sorted({*hinted, *usual}))
    return Candidates("long", time, [], amount_columns(survey, rest, "restock"))


def _across(survey: Survey, has_sites: bool) -> Candidates | None:
    headers, times = survey.headers, time_headers(survey.headers, survey.sites)
    if not times or survey.chosen.keys() - {"site"}:
        return None
    rest = _but(survey.free, times)
    months = len(month_headers({at: headers[at] for at in times})) == len(times)
    years = [at for at in rest if months and date_part(headers[at]) == "year"]
    # Dates down the side belong to a wide table, whose sites may be named May and June.
    if any(survey.head.holds_dates(at) and len(survey.head.values(at)) > 1 for at in rest[:1]):
        return None
    site = site_columns(survey, _but(rest, years), may_be_wide=False) if has_sites else []
    if has_sites and not site:
        raise _no_site(survey)
    return Candidates("across", years[:1], site, list(times), times)


def _wide(survey: Survey, named_sites: list[int], others: list[int]) -> Candidates:
    leading = [at for at in others if at < named_sites[0]]
    time = time_columns(survey, others, [at for at in leading if survey.headers[at]] or leading)
    return Candidates("wide", time, [], named_sites)


def _no_site(survey: Survey) -> InputError:
    sites = survey.sites
    wide = f". A wide table has a column for each site in {sites.source}: {listed(sites.cells, 3)}"
    return InputError(f"{survey.not_found('site')}{wide * bool(sites.cells)}")


def _but(positions: Sequence[int], taken: Collection[int]) -> list[int]:
    return [at for at in positions if at not in taken]
