"""The columns that could hold a table's times, its sites' names and its amounts.

Usual headers are trusted first, provided that the first rows bear them out. Otherwise the columns
are judged by what a sample of the rows holds.
"""

from collections.abc import Sequence

from ossa_gym.tables.columns.repeats import count
from ossa_gym.tables.columns.survey import Survey
from ossa_gym.tables.grid import Cell
from ossa_gym.tables.spelling.headers import (
    DHIS2_PERIODS,
    date_part,
    heads_codes,
    hints_at,
    is_bookkeeping,
    role_of,
    squashed,
)


def time_columns(survey: Survey, among: list[int], leading: Sequence[int] = ()) -> list[int]:
    """The columns that could hold the times. `leading` are those before a wide table's sites."""
    headers, usual = survey.headers, survey.by_header("time", among)
    if "time" in survey.chosen:
        return usual
    parts = {at: part for at in among if (part := date_part(headers[at]))}
    if "year" in parts.values() and len(set(parts.values())) > 1:
        return sorted({*usual, *parts})
    if usual and all(parts.get(at) == "year" for at in usual):
        return _dates_within_years(survey, among, usual[0]) or usual
    if any(may_be_time(survey, at) for at in usual):
        return usual
    for name in DHIS2_PERIODS:
        if periods := [at for at in among if squashed(headers[at]) == name]:
            return periods[:1]
    if len(leading) == 1 and not usual and headers[leading[0]] and may_be_time(survey, leading[0]):
        return list(leading)

    sample = survey.sample
    dated = [at for at in among if sample.holds_dates(at)]
    # A date of publication is the same in every row.
    dated = [at for at in dated if len(sample.values(at)) > 1] or dated
    tagged = [at for at in dated if "#date" in sample.label(at)]
    numbers = [at for at in among if sample.kind(at) == "number"]
    hinted = [at for at in numbers if hints_at(sample.label(at), "time")]
    index = [at for at in among[:1] if not headers[at] and not survey.sites.cells]
    if found := tagged or dated or usual or list(leading) or hinted or index:
        return found
    raise survey.not_found("time", [at for at in numbers if not hints_at(headers[at], "label")])


def may_be_time(survey: Survey, at: int) -> bool:
    """Whether a column's first rows are anything but words, such as the names of weekdays."""
    ends = (char for cell in survey.head.values(at) for char in str(cell)[:1] + str(cell)[-1:])
    return survey.head.kind(at) != "text" or any(map(str.isdigit, ends))


def site_columns(survey: Survey, among: list[int], may_be_wide: bool) -> list[int]:
    """The columns that could name the sites. A wide table has none."""
    usual = survey.by_header("site", among)
    if "site" in survey.chosen:
        return usual
    if not survey.sites.cells:
        named = usual if len(usual) == 1 else _like_names(survey, among, may_be_wide)
        if named or not may_be_wide:
            return named or [at for at in among[:1] if not survey.head.is_percent(at)]
        if len(among) > 1 and (keys := _numbered_sites(survey, among)):
            raise survey.not_found("site", keys if len(keys) == 1 else [])
        return []
    if any(survey.head.sites_in(at, survey.sites) for at in usual):
        return usual
    return _holding_sites(survey, among) or usual or _like_names(survey, among, may_be_wide=False)


def amount_columns(survey: Survey, among: list[int], role: str) -> list[int]:
    """The columns that could hold the "demand" or the "restock"."""
    headers, usual = survey.headers, survey.by_header(role, among)
    usual = [at for at in usual if squashed(headers[at]) == role] or usual
    if role in survey.chosen or any(survey.head.kind(at) != "text" for at in usual):
        return usual
    possible = [at for at in among if may_be_amount(headers[at]) and at not in survey.filtered]
    found = (
        [at for at in possible if survey.sample.kind(at) == "number"]
        or usual
        or [at for at in possible if survey.sample.has_numbers(at)]
    )
    if not found and len(possible) != 1:
        raise survey.not_found(role)
    return found or possible


def may_be_amount(header: Cell) -> bool:
    """Whether a header leaves it open that its column holds demand."""
    taken = role_of(header) in ("time", "site") or squashed(header) in DHIS2_PERIODS
    return bool(header) and not taken and not is_bookkeeping(header)


def _dates_within_years(survey: Survey, among: list[int], year_at: int) -> list[int]:
    """The columns of dates that divide up each year, unlike the date of a later revision."""
    sample, grid = survey.sample, survey.sample.grid

    def within(at: int) -> bool:
        pairs = [(grid.values[a], grid.values[b]) for a, b in grid.codes[:, [at, year_at]].tolist()]
        return 10 * sum(str(year)[2:4] in str(day) for day, year in pairs) >= 9 * len(pairs)

    years = len(sample.values(year_at))
    dated = [at for at in among if sample.kind(at) == "date" and at != year_at]
    return [at for at in dated if len(sample.values(at)) > 2 * years and within(at)]


def _holding_sites(survey: Survey, among: list[int]) -> list[int]:
    sample, sites = survey.sample, survey.sites
    found = [at for at in among if sample.sites_in(at, sites)]
    hinted = [at for at in found if hints_at(sample.label(at), "site")]
    # If the sites are numbered, any column of small numbers names some of them.
    return hinted or [
        at
        for at in found
        if role_of(survey.headers[at]) != "demand"
        and (sample.kind(at) != "number" or all(map(sites.has, sample.values(at))))
    ]


def _like_names(survey: Survey, among: list[int], may_be_wide: bool) -> list[int]:
    """The columns that look like names, for when no sites table shows which they are."""
    sample, headers = survey.sample, survey.headers
    numbers = {at for at in among if sample.kind(at) == "number"}
    hinted = [at for at in among if hints_at(sample.label(at), "site") and sample.values(at)]
    if hinted := [at for at in hinted if at not in numbers or heads_codes(headers[at])]:
        return hinted
    texts = [at for at in among if sample.kind(at) == "text" and at not in survey.filtered]
    texts = [at for at in texts if not hints_at(headers[at], "clock")]
    texts = [] if all(map(sample.is_percent, texts)) else texts
    if not may_be_wide:
        return texts
    texts = [at for at in texts if not is_bookkeeping(headers[at])]
    if len(numbers) < 2 or survey.by_header("demand", sorted(numbers)):
        return texts
    # Several columns of numbers may be sites. Then each time has one row, or one for each product.
    times = set(range(len(headers))).difference(among)
    repeated = all(map(sample.recurs, times))
    return [at for at in texts if repeated and not hints_at(headers[at], "kind")]


def _numbered_sites(survey: Survey, among: list[int]) -> list[int]:
    """The columns of numbers that may be sites, in a table that is not wide since times repeat."""
    sample, grid, headers = survey.sample, survey.sample.grid, survey.headers
    numbers = [at for at in among if sample.kind(at) == "number" and at not in survey.filtered]
    # A wide table may still have a row for each product or each hour.
    rest = {*grid.headers} - {*among} | {*survey.filtered}
    rest |= {at for at in among if hints_at(headers[at], "clock" if at in numbers else "kind")}
    rows, times = len(grid.rows), count(grid, *rest)
    keys = [at for at in numbers if sample.recurs(at) and at not in rest and rows > 1.2 * times]
    return (
        [at for at in keys if hints_at(headers[at], "label")]
        or [at for at in keys if 1 < len(sample.values(at)) <= 1.5 * rows / times]
        or [at for at in keys if count(grid, at, *rest) >= 0.98 * rows >= 3 * times]
    )
