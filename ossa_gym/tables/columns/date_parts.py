"""Dates whose year, month and day, or whose year and week, stand in separate columns."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.tables.columns.repeats import split
from ossa_gym.tables.grid import ABSENT, Cell, Grid, is_blank
from ossa_gym.tables.spelling.dates import LABELLED_STEP, YEARS, month_named
from ossa_gym.tables.spelling.headers import date_part, words
from ossa_gym.tables.spelling.names import mentions_total
from ossa_gym.tables.spelling.numerals import whole_number

_LARGEST = {"year": YEARS[-1], "quarter": 4, "month": 12, "week": 53, "day": 31}
_FORMS = (
    ("year", "month", "day"),
    ("year", "week", "month"),
    ("year", "week"),
    ("year", "month"),
    ("year", "quarter"),
)


def find_parts(grid: Grid, positions: Sequence[int]) -> dict[str, int]:
    """The columns that together make the finest date, by the part that each holds."""
    found: dict[str, int] = {}
    numbers: dict[str, list[int]] = {}
    for at in positions:
        if (part := date_part(grid.headers[at])) is None or part in found:
            continue
        cells = [cell for cell in grid.columns(at).values if not is_blank(cell)]
        valid = [number for cell in cells if (number := _number(cell, part))]
        if valid and 2 * len(valid) >= len(cells):
            found[part], numbers[part] = at, valid
    # Beside a month, weeks that only reach 5 are counted within the month.
    of_month = max(numbers.get("week", [53])) <= 6 and numbers.get("month", [1]) != [1]
    if of_month and "day" not in found:
        return {}
    if "day" in found and "month" not in found:
        return {}
    form = next((form for form in _FORMS if found.keys() >= set(form)), ())
    return {part: found[part] for part in form}


def joined(grid: Grid, parts: dict[str, int]) -> Grid:
    """Replace the column of years by one of whole dates."""
    block = grid.columns(*parts.values())
    _, first, codes = np.unique(split(grid, parts.values()), return_index=True, return_inverse=True)
    rows = [[block.values[code] for code in row] for row in block.codes[first].tolist()]
    numbers = [[_number(*pair) for pair in zip(row, parts, strict=True)] for row in rows]
    if list(parts)[1:] == ["week", "month"]:
        numbers = _in_the_weeks_years(grid.source, numbers)
    on_sunday = "week" in parts and (
        bool({"mmwr", "epi", "epiweek"} & set(words(grid.headers[parts["week"]])))
        or any(year and week == 53 and _lacks_iso_week_53(year) for year, week, *_ in numbers)
    )
    dates = [_date(*pair, list(parts), on_sunday) for pair in zip(rows, numbers, strict=True)]
    header = " + ".join(str(header) for header in block.headers.values())
    return grid.with_column(parts["year"], header, codes.astype(np.int32), dates)


def _number(cell: Cell, part: str) -> int | None:
    text = str(cell).casefold()
    number = whole_number(cell)
    if number is None and part == "month":
        number = month_named(text.rstrip("."))
    if number is None and (match := LABELLED_STEP.fullmatch(text)):
        number = int(match[2])
    if number is None and part == "quarter":
        number = whole_number(text.removeprefix("q"))
    low = YEARS[0] if part == "year" else 1
    return number if number is not None and low <= number <= _LARGEST[part] else None


def _in_the_weeks_years(source: str, rows: list[list[int | None]]) -> list[list[int | None]]:
    """Check each year, week and month, and give a week that spans New Year its own year.

    30 December 2024 is in week 1 of 2025, and a table may give it either year. The reading that
    leaves fewer weeks without a row is taken.
    """
    written, shifted = [], []
    for year, week, month in rows:
        shift = 0
        if year and week and month:
            shift = ((week, month) == (1, 12)) - (week >= 52 and month == 1)
            if not shift and abs(week - (month - 0.5) * 52 / 12) > 6:
                raise InputError(
                    f"{source}: week {week} of {year} is not in month {month}; if the weeks are "
                    f"only counted from the start, name their column with {argument('time_column')}"
                )
        # A blank month does no harm, since the year and the week make the date.
        written.append([year, week, month or 1])
        shifted.append([year and year + shift, week, month or 1])
    if written != shifted and _empty_weeks(written) == _empty_weeks(shifted):
        raise InputError(
            f"{source}: a week spans New Year, and it is unclear whether the column of years holds "
            "the calendar's year or the week's; give the table a column of whole dates"
        )
    return min(written, shifted, key=_empty_weeks)


def _empty_weeks(rows: list[list[int | None]]) -> int:
    """How many weeks between the first and the last have no row."""
    weeks = {
        (date(year, 1, 4).toordinal() - 1) // 7 + week for year, week, _ in rows if year and week
    }
    return max(weeks) - min(weeks) + 1 - len(weeks) if weeks else 0


def _date(cells: list[Cell], numbers: list[int | None], parts: list[str], on_sunday: bool) -> Cell:
    """Write one date. Cells that make none are kept, so that a message can quote them."""
    valid = [number for number in numbers if number is not None]
    if len(valid) < len(parts):
        if ABSENT in cells or all(map(is_blank, cells)):
            return ABSENT if ABSENT in cells else ""
        totals = [cell for cell in cells if mentions_total(cell)]
        return totals[0] if totals else " + ".join(str(cell) or "(blank)" for cell in cells)
    if parts[1] == "week" and on_sunday:
        return _first_epi_week(valid[0]) + timedelta(weeks=valid[1] - 1)
    if parts[1] in ("week", "quarter"):
        return f"{valid[0]}-{parts[1][0].upper()}{valid[1]}"
    return "-".join(f"{number:02}" for number in valid)


def _first_epi_week(year: int) -> date:
    """Epidemiological weeks begin on Sunday, and the first is the one that holds 4 January."""
    fourth = date(year, 1, 4)
    return fourth - timedelta(fourth.isoweekday() % 7)


def _lacks_iso_week_53(year: int) -> bool:
    """Whether only the epidemiological calendar gives this year a week 53."""
    epi_weeks = (_first_epi_week(year + 1) - _first_epi_week(year)).days // 7
    return epi_weeks == 53 and date(year, 12, 28).isocalendar().week == 52
