"""The ways to read one written date. The whole column decides which way is right."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from ossa_gym.tables.grid import Cell
from ossa_gym.tables.options import ORDERS

_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_CLOCK = re.compile(
    r"(?:(?<=\d)T|,? +(?:at )?)(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-6]\d(?:[.,]\d+)?)?"
    r"(?:\s*[ap]\.?m\.?)?(?: ?[a-z]{1,5})?(?: ?[+-]\d\d?(?::?\d\d)?)?(?= \d{4}$|$)",
    re.IGNORECASE,
)
_HOURS = re.compile(r"(\d\d?):(\d\d)(?::(\d\d)[.,\d]*)?(?:\s*([ap])\.?m\b)?", re.IGNORECASE)
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|of|de)\b"
    r"|(?<=\d)(?:st|nd|rd|th|er)\b|[年月日]"
)
_WEEK = re.compile(r"(\d{4})[- _]?w(\d\d?)|(?:w|wk|week) ?(\d\d?)[,/ -]+(\d{4})")
_MONTH = re.compile(r"(\d{4})[- ]?m(\d\d?)")
_QUARTER = re.compile(r"(?P<year>\d{4})[- ]?q(?P<quarter>[1-4])|q([1-4])[- /]?(\d{4})")


LABELLED_STEP = re.compile(r"(day|week|wk|month|period|step|[dwmpt])[ _-]?(\d{1,9})", re.IGNORECASE)
"""A step number with a word before it, such as "Week 3"."""

YEARS = range(1900, 2200)
EXCEL_DAYS = range(20_000, 80_000)
"""The numbers that a spreadsheet stores for the days from 1954 to 2119."""


class Reading(NamedTuple):
    """What a cell names, and its first day under each order of fields that makes it real."""

    unit: str  # "day", "week", "month", "quarter", or "short month" for Jan-24
    days: dict[str, date]


def without_clock(cell: Cell) -> Cell:
    """Drop the time of day and the zone: a timestamp counts on the day that is written."""
    return _CLOCK.sub("", cell) if isinstance(cell, str) and ":" in cell else cell


def seconds_of(cell: Cell) -> int:
    """The time of day that a timestamp shows, in seconds, or 0 if it shows none."""
    match = _HOURS.search(str(cell))
    if not match:
        return 0
    hours, half = int(match[1]), (match[4] or "").lower()
    hours = hours % 12 + 12 * (half == "p") if half else hours
    return 3600 * hours + 60 * int(match[2]) + int(match[3] or 0)


def read_date(cell: Cell) -> Reading | None:
    """Read a date without a clock, or return None if it is not one."""
    if isinstance(cell, date):
        return Reading("day", dict.fromkeys(ORDERS, cell))
    if not isinstance(cell, str) or len(cell) > 60 or cell.isdecimal():
        return None
    text = _FILLER.sub(" ", cell.casefold()).strip()
    if match := _WEEK.fullmatch(text):
        year, week = int(match[1] or match[4]), int(match[2] or match[3])
        return _fixed("week", date.fromisocalendar, year, week, 1)
    if match := _MONTH.fullmatch(text):
        return _fixed("month", date, int(match[1]), int(match[2]), 1)
    if match := _QUARTER.fullmatch(text):
        year, quarter = int(match["year"] or match[4]), int(match["quarter"] or match[3])
        return _fixed("quarter", date, year, 3 * quarter - 2, 1)
    if re.search(r"[^\w\s,./'’-]|_", text):
        return None
    parts = re.findall(r"\d+|[^\W\d]+", text)
    numbers = [part for part in parts if part.isdecimal()]
    names = [part for part in parts if not part.isdecimal()]
    if not names:
        return _numeric(numbers, text)
    month = month_named(names[0]) if len(names) == 1 else None
    return _with_name(numbers, month, parts[0] == names[0]) if month else None


def looks_like_date(cell: Cell) -> bool:
    """Whether a cell is a date or a timestamp in some order."""
    return read_date(without_clock(cell)) is not None


def is_coded_date(number: int) -> bool:
    """Whether a number could be a date written as YYYYMM, YYYYWW or YYYYMMDD."""
    if number // 100 in YEARS:
        return 1 <= number % 100 <= 53
    return number // 10_000 in YEARS and 1 <= number // 100 % 100 <= 12 and 1 <= number % 100 <= 31


def _numeric(numbers: list[str], text: str) -> Reading | None:
    if len(numbers) == 2 and not re.search("[.,'’]", text):
        month, year = sorted(numbers, key=len)
        if len(year) == 4 and len(month) <= 2:
            return _fixed("month", date, int(year), int(month), 1)
    if len(numbers) != 3 or "," in text.strip(" ,"):
        return None
    first, second, third = numbers
    if len(first) == 4:
        return _days(dict.fromkeys(ORDERS, (first, second, third)))
    return _days(
        {
            "dmy": (third, second, first),
            "mdy": (third, first, second),
            "ymd": (first, second, third),
        }
    )


def _with_name(numbers: list[str], month: int, name_first: bool) -> Reading | None:
    if len(numbers) == 1 and len(numbers[0]) == 4:
        return _fixed("month", date, int(numbers[0]), month, 1)
    if len(numbers) == 1 and len(numbers[0]) == 2 and name_first:
        return _fixed("short month", date, _year(numbers[0]), month, 1)
    if len(numbers) != 2:
        return None
    first, last = numbers
    year_first, year_last = (first, str(month), last), (last, str(month), first)
    if len(first) == 4:
        return _days(dict.fromkeys(ORDERS, year_first))
    if len(last) == 4 or name_first:
        return _days(dict.fromkeys(ORDERS, year_last))
    return _days({"dmy": year_last, "mdy": year_last, "ymd": year_first})


def _days(fields: dict[str, tuple[str, str, str]]) -> Reading | None:
    days = {}
    for order, (year, month, day) in fields.items():
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            with suppress(ValueError):
                days[order] = date(_year(year), int(month), int(day))
    return Reading("day", days) if days else None


def _fixed(unit: str, make: Callable[[int, int, int], date], *fields: int) -> Reading | None:
    try:
        return Reading(unit, dict.fromkeys(ORDERS, make(*fields)))
    except ValueError:
        return None


def _year(digits: str) -> int:
    """Two digits mean 1969 to 2068, as in POSIX."""
    return int(digits) if len(digits) == 4 else 1969 + (int(digits) - 69) % 100


@lru_cache(maxsize=256)
def month_named(word: str) -> int | None:
    """The number of the month that a lower-case word names, in full or cut short."""
    months = [
        month
        for month, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 and len(word) >= 3 else None
