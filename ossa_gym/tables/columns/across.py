"""Tables with one row a site, and the dates across the top."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile

import numpy as np

from ossa_gym.errors import InputError
from ossa_gym.tables.grid import Cell, Grid, is_blank
from ossa_gym.tables.spelling.dates import (
    EXCEL_DAYS,
    LABELLED_STEP,
    YEARS,
    is_coded_date,
    looks_like_date,
    month_named,
    without_clock,
)
from ossa_gym.tables.spelling.headers import hints_at, role_of, words
from ossa_gym.tables.spelling.names import SiteNames, mentions_total
from ossa_gym.tables.spelling.numerals import is_number, whole_number

_DATE_LIKE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")
_BRACKETS = re.compile(r"\s*\[.*\]$")
_AFTER_WORDS = re.compile(r"(\D+?)[ _:-]*((?:[^\W\d]+ )?\d[\w/. -]*)")


def time_headers(row: Sequence[Cell], sites: SiteNames) -> dict[int, Cell]:
    """The headers that are times, by position. A month's name is given as its number."""
    labels = (
        [row[0], *takewhile(lambda c: not (is_number(c) or sites.has(c)), row[1:10])] if row else []
    )
    labelled = any(map(_heads_sites, labels))
    by_rows = labelled and not any(role_of(cell) == "time" for cell in labels)
    # The World Bank writes a year as "2020 [YR2020]".
    cells = {
        at: without_clock(_BRACKETS.sub("", cell)) if isinstance(cell, str) else cell
        for at, cell in enumerate(row)
        if at and not is_blank(cell) and (by_rows or not sites.has(cell))
    }
    steps = {at: cell for at, cell in cells.items() if LABELLED_STEP.fullmatch(str(cell))}
    named = (_dates_after_words(cells), steps if labelled else {}, month_headers(cells))
    return _dates(cells) or next((t for t in named if len(t) > 1), {}) or _numbers(cells, by_rows)


def month_headers(cells: dict[int, Cell]) -> dict[int, Cell]:
    """The headers that are the bare name of a month, each as its number."""
    months = {at: month_named(str(cell).casefold().rstrip(".")) for at, cell in cells.items()}
    return {at: month for at, month in months.items() if month}


def times_across(grid: Grid, times: dict[int, Cell], year_at: int | None) -> Grid:
    """The time of each column as a grid of one row, or of each cell if the rows hold the year."""
    headers = {at: grid.headers[at] for at in times}
    values = list(times.values())
    if len(month_headers(dict(headers))) == len(headers):
        months = [int(str(month)) for month in values]
        if year_at is not None:
            return _with_years(grid, headers, months, year_at)
        values = [*np.cumsum([1, *((b - a) % 12 for a, b in pairwise(months))]).tolist()]
    codes = np.arange(len(values), dtype=np.int32)[None]
    header_row = np.maximum(grid.rows[:1] - 1, 0)
    return Grid(grid.source, headers, header_row, codes, values).mapped(lambda cell: cell)


def check_between(grid: Grid, times: dict[int, Cell]) -> None:
    """Refuse a column of numbers among the dates that is neither a date nor a total."""
    for at in set(range(min(times), max(times))).difference(times):
        header = grid.headers[at]
        subtotal = mentions_total(header) or whole_number(header) in YEARS
        if not subtotal and any(map(is_number, grid.columns(at).values)):
            raise InputError(
                f"{grid.source}: {grid.columns(at).title()} holds numbers and stands among the "
                "dates, but its header is not one; correct the header, or remove the column"
            )


def _with_years(grid: Grid, headers: dict[int, str | int], months: list[int], at: int) -> Grid:
    years = grid.columns(at)
    if any(later <= earlier for earlier, later in pairwise(months)):
        raise InputError(
            f"{grid.source}: the months run past December, so {years.title()} does not give the "
            "year of each; put the year in each header, as in 2025-01"
        )
    values: list[Cell] = [
        f"{whole_number(year) or year}-{month:02}" for year in years.values for month in months
    ]
    codes = years.codes * np.int32(len(months)) + np.arange(len(months), dtype=np.int32)
    return Grid(grid.source, headers, grid.rows, codes, values).mapped(lambda cell: cell)


def _heads_sites(cell: Cell) -> bool:
    """Whether a cell is a header such as "Country name", and not a site such as "Old Town"."""
    rest = [word for word in words(cell) if word != "name" and not hints_at(word, "label")]
    return role_of(cell) == "site" or (bool(rest) and all(hints_at(word, "site") for word in rest))


def _dates(cells: dict[int, Cell]) -> dict[int, Cell]:
    if not any(map(looks_like_date, cells.values())):
        return {}
    # A mistyped date is kept, so that it is refused and not dropped with its column.
    return {
        at: cell
        for at, cell in cells.items()
        if looks_like_date(cell) or _DATE_LIKE.match(str(cell))
    }


def _dates_after_words(cells: dict[int, Cell]) -> dict[int, Cell]:
    """Find headers such as "Doses January 2025" or "X2025.01.31", if all begin alike."""
    found: dict[str, dict[int, Cell]] = {}
    for at, cell in cells.items():
        if match := _AFTER_WORDS.fullmatch(str(cell)[:200]):
            ending = match[2].replace("_", "-")
            for time in (ending, ending.partition(" ")[2]):
                if looks_like_date(time):
                    found.setdefault(str(cell)[: -len(time)], {})[at] = time
                    break
    return found.popitem()[1] if len(found) == 1 else {}


def _numbers(cells: dict[int, Cell], by_rows: bool) -> dict[int, Cell]:
    """Find headers that are years, coded dates or step numbers, and run in one direction."""
    found = {at: n for at, cell in cells.items() if (n := whole_number(cell)) is not None}
    numbers = list(found.values())
    gaps = {later - earlier for earlier, later in pairwise(numbers)}
    if not gaps or min(gaps) <= 0 <= max(gaps):
        return {}
    dated = (
        all(map(is_coded_date, numbers))
        or (all(n in YEARS for n in numbers) and (by_rows or gaps <= {1, -1}))
        or (all(n in EXCEL_DAYS for n in numbers) and gaps <= {1, 7, 28, 29, 30, 31})
    )
    return dict(found) if dated or (by_rows and min(gaps, key=abs) == 1) else {}
