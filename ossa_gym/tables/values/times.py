"""A time column as days or step numbers, read one way from top to bottom."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import median_low

import numpy as np

from ossa_gym.errors import InputError, argument
from ossa_gym.model.limits import MAX_UNITS
from ossa_gym.model.types import Units
from ossa_gym.tables.grid import Cell, Grid, is_blank
from ossa_gym.tables.messages import OptionsNeededError, shown
from ossa_gym.tables.options import ORDERS
from ossa_gym.tables.spelling.dates import EXCEL_DAYS, LABELLED_STEP, YEARS, Reading, read_date
from ossa_gym.tables.spelling.headers import squashed, words
from ossa_gym.tables.spelling.numerals import readings

_EXCEL_EPOCH = date(1899, 12, 30)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_YEAR_AND_WEEK = re.compile(r"(\d{4})[-_/ ](\d\d?)")
_NOT_A_TIME = "is not a date or a step number; write it as YYYY-MM-DD, or remove the row"


@dataclass(frozen=True, eq=False)
class Times:
    """The meaning of each distinct cell of a time column."""

    cells: Grid
    values: Units  # (distinct cells,), a day's ordinal or a step number
    unit: str  # "step", or what one date names: "day", "week", "month" or "quarter"
    note: str = ""
    order: str | None = None  # the order of day, month and year, if the dates depend on it


def read_times(cells: Grid, date_order: str | None) -> Times:
    """Read a column of times. Any time of day must have been dropped from them already."""
    if "" in cells.values:
        raise cells.error("", "needs a date or a step number; fill it in, or remove the row")
    dates = [read_date(cell) for cell in _with_weeks_marked(cells)]
    if not any(dates):
        return _from_numbers(cells)
    found = []
    for cell, reading in zip(cells.values, dates, strict=True):
        # A date cell that has lost its format shows Excel's count of days.
        if reading is None and isinstance(cell, int | float) and cell // 1 in EXCEL_DAYS:
            reading = read_date(_from_excel(int(cell)))
        if reading is None:
            raise cells.error(cell, "is not a date; write it as YYYY-MM-DD, or remove the row")
        found.append(reading)
    unit = _unit(cells, found)
    _check_half_converted(cells, found)
    order = _order(cells, found, date_order)
    days = np.array([reading.days[order].toordinal() for reading in found], np.int64)
    plain = all(
        len(reading.days) == 3 and len(set(reading.days.values())) == 1 for reading in found
    )
    if plain:
        return Times(cells, days, unit)
    return Times(cells, days, unit, f"dates are read {_ORDER_NAMES[order]}", order)


def check_cycles(times: Times, cycles: Grid) -> None:
    """Refuse step numbers that start again each year or month, since they would be added up."""
    steps = times.values[times.cells.codes[:, 0]]
    for at, header in cycles.headers.items():
        column = cycles.columns(at)
        low = np.full(len(column.values), steps.max())
        high = np.zeros_like(low)
        np.minimum.at(low, column.codes[:, 0], steps)
        np.maximum.at(high, column.codes[:, 0], steps)
        order = [code for code in np.argsort(low) if not is_blank(column.values[code])]
        years = [str(column.values[code]) for code in order if squashed(header) == "year"]
        if (low[order][1:] <= high[order][:-1]).any() or years != sorted(years):
            raise InputError(
                f"{cycles.source}: the numbers in {times.cells.title()} do not run on from one "
                f"{header} to the next; leave out {argument('time_column')} if the two columns "
                "make a date together, or combine them into one column of dates"
            )


def _with_weeks_marked(cells: Grid) -> Sequence[Cell]:
    """Read 2021-07 as a week if the header says so, or if the column has a "month" such as 52."""
    matches = [_YEAR_AND_WEEK.fullmatch(str(cell)) for cell in cells.values]
    if not all(matches):
        return cells.values
    header = squashed(next(iter(cells.headers.values())))
    numbers = {int(match[2]) for match in matches if match}
    years = {match[1] for match in matches if match}
    named = "week" in header and (len(years) == 1 or max(numbers) > 12)
    if "month" in header or not (named or sum(number > 12 for number in numbers) > 2):
        return cells.values
    return [f"{match[1]}-W{match[2]}" for match in matches if match]


def _unit(cells: Grid, found: list[Reading]) -> str:
    unit = found[0].unit
    for cell, reading in zip(cells.values, found, strict=True):
        if reading.unit != unit:
            raise cells.error(
                cell,
                f"and {shown(cells.values[0])} are not the same kind of date; write all of them "
                "as YYYY-MM-DD, and remove any subtotals",
            )
    if unit != "short month":
        return unit
    months = {12 * day.year + day.month for day in (reading.days["ymd"] for reading in found)}
    if len(months) < 2 or max(months) - min(months) >= len(months):
        raise cells.error(cells.values[0], "could be a month or a day; write the year in full")
    return "month"


def _check_half_converted(cells: Grid, found: list[Reading]) -> None:
    """Refuse dates that Excel half converted, by swapping day and month wherever it could."""
    converted = [cell for cell in cells.values if isinstance(cell, date)]
    left = [
        cell
        for cell, reading in zip(cells.values, found, strict=True)
        if ("dmy" in reading.days) != ("mdy" in reading.days)
    ]
    if left and any(d.day != d.month for d in converted) and all(d.day <= 12 for d in converted):
        raise cells.error(
            left[0],
            "is text among real dates whose day and month a spreadsheet may have swapped; "
            "import the original again with this column as text",
        )


def _order(cells: Grid, found: list[Reading], stated: str | None) -> str:
    orders = [stated] if stated else list(ORDERS)
    witness: Cell = ""
    for cell, reading in zip(cells.values, found, strict=True):
        left = [order for order in orders if order in reading.days]
        if not left and stated:
            raise cells.error(
                cell, f"does not fit {argument('date_order', stated)}; mend it or change the option"
            )
        if not left:
            row = cells.rows[cells.find(witness)[0]]
            raise cells.error(
                cell,
                f"and {shown(witness)} in row {row} put day and month in different orders; "
                "write all dates one way",
            )
        if left != orders:
            orders, witness = left, cell

    def span(order: str) -> timedelta:
        days = [reading.days[order] for reading in found]
        return max(days) - min(days)

    def is_monthly(order: str) -> bool:
        return len(found) >= 12 and all(reading.days[order].day == 1 for reading in found)

    # Few people put a two-digit year first, so that needs the dates to lie closer together.
    if "ymd" in orders and any(span(order) <= span("ymd") for order in orders[:-1]):
        orders.remove("ymd")
    for cell, reading in zip(cells.values, found, strict=True):
        meanings = {reading.days[order]: order for order in reversed(orders)}
        if len(meanings) > 1:
            choices = " or ".join(f"{day} ({order})" for day, order in reversed(meanings.items()))
            error = cells.error(
                cell,
                f"could be {choices}, and no other date settles it; choose with "
                f"{argument('date_order')}",
            )
            likeliest = min(orders, key=lambda order: (not is_monthly(order), span(order)))
            raise OptionsNeededError(error, date_order=likeliest)
    return orders[0]


def _from_numbers(cells: Grid) -> Times:
    """Tell step numbers from dates that are written as numbers."""
    header = set(words(next(iter(cells.headers.values()))))
    counts_steps = bool(header & {"step", "t", "timestep"})
    labels = [LABELLED_STEP.fullmatch(str(cell)) for cell in cells.values]
    if all(labels) and len({label[1].casefold() for label in labels if label}) == 1:
        return Times(cells, np.array([int(label[2]) for label in labels if label]), "step")
    exact = [_number(cells, cell) for cell in cells.values]
    numbers = [int(number) for number in exact]
    middle = median_low(numbers)
    if middle in EXCEL_DAYS and min(numbers) >= 1000 and not counts_steps:
        return _coded(cells, numbers, "day", "Excel's day numbers", _from_excel)
    for cell, number in zip(cells.values, exact, strict=True):
        if number % 1:
            raise cells.error(cell, _NOT_A_TIME)
    steps = Times(cells, np.array(numbers, np.int64), "step")
    unbroken = max(numbers) - min(numbers) < len(set(numbers))
    if counts_steps and unbroken:
        return steps
    if middle // 10_000 in YEARS:
        return _coded(
            cells, numbers, "day", "YYYYMMDD", lambda n: date(n // 10_000, n // 100 % 100, n % 100)
        )
    if middle // 100 in YEARS and min(numbers) >= 1000:
        last = max(number % 100 for number in numbers)
        if "week" in "".join(header) or (
            not unbroken and "month" not in header and last in (52, 53)
        ):
            return _coded(
                cells, numbers, "week", "YYYYWW", lambda n: date.fromisocalendar(*divmod(n, 100), 1)
            )
        if (
            "month" in header
            or (last <= 12 and not counts_steps and min(n % 100 for n in numbers))
            or (not unbroken and last == 12)
        ):
            return _coded(cells, numbers, "month", "YYYYMM", lambda n: date(*divmod(n, 100), 1))
    if min(numbers) >= 10_000 and not (unbroken or counts_steps):
        raise cells.error(
            cells.values[0],
            "could be a step number or a coded date; write dates as YYYY-MM-DD, or name the "
            "column 'step'",
        )
    return steps


def _number(cells: Grid, cell: Cell) -> float:
    values = readings(cell).values()
    # Of the two readings of 1,234 a step number is the whole one, and so the larger.
    if not values or not 0 <= max(values) <= MAX_UNITS:
        raise cells.error(cell, _NOT_A_TIME)
    doubtful = len(set(values)) > 1 and "999" not in cells.values
    if doubtful and (str(cell).endswith("000") or "." in str(cell)):
        raise cells.error(cell, "could be read two ways; write step numbers as plain digits")
    value = max(values)
    return float(value) if value % 1 else int(value)


def _from_excel(number: int) -> date:
    if number not in EXCEL_DAYS:
        raise ValueError(number)
    return _EXCEL_EPOCH + timedelta(number)


def _coded(
    cells: Grid, numbers: list[int], unit: str, form: str, decode: Callable[[int], date]
) -> Times:
    days = []
    for cell, number in zip(cells.values, numbers, strict=True):
        try:
            days.append(decode(number).toordinal())
        except (ValueError, OverflowError):
            raise cells.error(
                cell, f"is not a date, though the column looks like {form}; correct it"
            ) from None
    return Times(cells, np.array(days, np.int64), unit, f"dates are read as {form}")
