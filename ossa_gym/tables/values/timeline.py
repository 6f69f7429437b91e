"""From days or step numbers to the steps of the period in use."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from ossa_gym.errors import InputError, argument, whole
from ossa_gym.model.limits import MAX_STEPS
from ossa_gym.model.types import Period, Units
from ossa_gym.tables.limits import MAX_YEARS
from ossa_gym.tables.messages import OptionsNeededError, counted, shown
from ossa_gym.tables.options import STEP_LENGTHS, Moment
from ossa_gym.tables.spelling.headers import words
from ossa_gym.tables.values.times import Times

_UNIX_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True, eq=False)
class Timeline:
    """The steps in use."""

    edges: Units  # (steps + 1,), where each step begins and the last one ends
    step_of: NDArray[np.int32]  # (distinct time cells,), negative before the period
    length: str  # such as "1 week"; empty for step numbers

    @property
    def steps(self) -> int:
        return len(self.edges) - 1

    @property
    def period(self) -> Period:
        return self.span(0, self.steps - 1)

    def span(self, first: int, last: int) -> Period:
        """The first and last day, or step number, that some steps cover."""
        low, high = int(self.edges[first]), int(self.edges[last + 1]) - 1
        return (_day(low), _day(high)) if self.length else (low, high)


def make_timeline(
    times: Times, step_length: str | None, start: Moment | None, end: Moment | None
) -> Timeline:
    """Lay out steps over the whole table, and keep those dated from `start` to `end`."""
    dated = times.unit != "step"
    points = np.unique(times.values)
    _check_span(times, points)
    if dated:
        edges, labels, length = _calendar(times, points, step_length)
    elif step_length:
        raise InputError(
            f"{times.cells.source} has step numbers, not dates; leave out {argument('step_length')}"
        )
    else:
        edges = np.arange(points[0], points[-1] + 2)
        labels, length = edges[:-1], ""
    low = labels[0] if start is None else _limit("start", start, dated)
    high = labels[-1] if end is None else _limit("end", end, dated)
    if start is not None and end is not None and low > high:
        raise InputError(f"{argument('start')} is {start}, after the end, {end}; swap them")
    first, stop = int(np.searchsorted(labels, low)), int(np.searchsorted(labels, high, "right"))
    step_of = (np.searchsorted(edges, times.values, "right") - 1 - first).astype(np.int32)
    if not ((step_of >= 0) & (step_of < stop - first)).any():
        earliest, latest = (_day(point) if dated else point for point in points[[0, -1]].tolist())
        raise InputError(
            f"{times.cells.source} has no rows in the period asked for; it runs from {earliest} "
            f"to {latest}, so change {argument('start')} or {argument('end')}"
        )
    return Timeline(edges[first : stop + 1], step_of, length)


def _calendar(times: Times, days: Units, stated: str | None) -> tuple[Units, Units, str]:
    """The steps' edges, the date that stands for each step, and their length."""
    months = _months(days)
    month_ends = _first_days(months + 1) - 1
    day_in_month = int((days - _first_days(months)).max())
    at_month_end = bool((days == month_ends).all())
    monthly = at_month_end or bool(
        (days == np.minimum(_first_days(months) + day_in_month, month_ends)).all()
    )
    weekly = not (np.diff(days) % 7).any()
    written = "month" if times.unit == "quarter" else times.unit
    if stated and STEP_LENGTHS.index(stated) < STEP_LENGTHS.index(written):
        raise InputError(
            f"{times.cells.source} has one date a {times.unit}; leave out {argument('step_length')}"
        )
    unit, stride = stated or written, 3 if times.unit == "quarter" and not stated else 1
    if not stated and times.unit == "day" and len(days) > 1:
        unit = "month" if monthly else "week" if weekly else "day"
        stride = _stride(times, unit, np.diff(months) if monthly else np.diff(days) // 7, days)
    if unit == "month":
        lead = stride - 1 if at_month_end else 0
        dated = np.arange(months[0], months[-1] + 1, stride)
        edges = _first_days(np.append(dated, dated[-1] + stride) - lead)
        offset = 30 if at_month_end else day_in_month if monthly else 0
        labels = np.minimum(_first_days(dated) + offset, _first_days(dated + 1) - 1)
    else:
        size = stride * (7 if unit == "week" else 1)
        first, lead = int(days[0]), 0
        if unit == "week" and not weekly:
            first -= _day(first).weekday()
        elif {"end", "ending"} & set(words(next(iter(times.cells.headers.values())))):
            lead = size - 1
        labels = np.arange(first, days[-1] + 1, size)
        edges = np.append(labels, labels[-1] + size) - lead
    return edges, labels, counted(stride, unit)


def _stride(times: Times, unit: str, gaps: Units, days: Units) -> int:
    """How many of `unit` make a step, unless the dates leave that open."""
    remedy = f"set {argument('step_length')} to day, week or month"
    place = f"{times.cells.source}, {times.cells.title()}"
    if unit != "day":
        stride = int(np.gcd.reduce(gaps))
        if stride > 1 and len(days) < 3:
            problem = f"{place}: two dates do not show how long a step is; {remedy}"
            raise OptionsNeededError(problem, step_length=unit)
        return stride
    apart = np.diff(days)
    for name, low, high in (("week", 6, 8), ("month", 26, 35)):
        regular = (apart >= low) & (apart <= high)
        if len(apart) >= 3 and regular.mean() >= 0.6:
            place_in_unit = days % 7 if name == "week" else days - _first_days(_months(days))
            odd = days[place_in_unit != np.bincount(place_in_unit).argmax()][0]
            error = times.cells.error(
                times.cells.values[int(np.argmax(times.values == odd))],
                f"is out of step with dates mostly a {name} apart; correct it, or {remedy}",
            )
            raise OptionsNeededError(error, step_length=name)
    return 1


def _check_span(times: Times, points: Units) -> None:
    dated = times.unit != "step"
    if points[-1] - points[0] < (MAX_YEARS * 365.25 if dated else MAX_STEPS):
        return
    middle = np.median(times.values[times.cells.codes])
    stray = points[-1] if points[-1] - middle >= middle - points[0] else points[0]
    limit = f"{MAX_YEARS} years" if dated else f"{MAX_STEPS:,} steps"
    raise times.cells.error(
        times.cells.values[int(np.argmax(times.values == stray))],
        f"makes the table span more than the limit of {limit}; correct it if it is mistyped, "
        "or split the table",
    )


def _limit(name: str, value: Moment, dated: bool) -> int:
    if not dated:
        if isinstance(value, str) and re.fullmatch(r"\d{1,18}", value.strip()):
            return int(value)
        if isinstance(value, str | date):
            raise InputError(
                f"{argument(name)} is {shown(value)}, but the table has step numbers; give a number"
            )
        return whole(name, value, high=2**63 - 1)
    try:
        text = str(value).strip()
        if month := re.fullmatch(r"(\d{4})-?(\d\d)", text):
            year, number = int(month[1]), int(month[2])
            last = calendar.monthrange(year, number)[1]
            return date(year, number, 1 if name == "start" else last).toordinal()
        return (value if isinstance(value, date) else datetime.fromisoformat(text)).toordinal()
    except ValueError:
        raise InputError(
            f"{argument(name)} is {shown(value)}, but the table has dates; give a day as YYYY-MM-DD"
        ) from None


def _months(days: Units) -> Units:
    return (days - _UNIX_EPOCH).astype("M8[D]").astype("M8[M]").astype(np.int64)


def _first_days(months: Units) -> Units:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64) + _UNIX_EPOCH


def _day(ordinal: int) -> date:
    return date.fromordinal(min(max(ordinal, 1), date.max.toordinal()))
