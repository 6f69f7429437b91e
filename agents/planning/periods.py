"""The periods that the reports cover: their names, and their lengths in days."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ossa_gym.model.types import Floats
from ossa_gym.tables.spelling.headers import words
from ossa_gym.tables.values.timeline import Timeline
from ossa_gym.tables.values.times import Times

_USUAL_DAYS = {"day": 1, "week": 7, "month": 30, "quarter": 91, "period": 30}
_NOUNS = {"1 day": "day", "1 week": "week", "1 month": "month", "3 months": "quarter"}


@dataclass(frozen=True, eq=False)
class Periods:
    """Consecutive periods."""

    noun: str  # such as "month"
    names: list[str]  # such as "March 2025"
    days: Floats  # (periods,)
    days_assumed: bool  # whether nothing shows how long a period is
    first: int = 0  # the place of the first among all the periods of the table

    @property
    def last(self) -> int:
        """The place of the latest."""
        return self.first + len(self.names) - 1

    def between(self, first: int, stop: int) -> "Periods":
        """Some of the table's periods."""
        return replace(self, names=self.names[first:stop], days=self.days[first:stop], first=first)


def periods_of(timeline: Timeline, times: Times, stated_days: float | None) -> Periods:
    """Describe the steps of a timeline. `stated_days` overrides what the dates show."""
    lone_day = timeline.length == "1 day" and len(set(times.values.tolist())) == 1
    if timeline.length and not lone_day:
        noun, days = _NOUNS.get(timeline.length, "period"), np.diff(timeline.edges).astype(float)
        assumed = False
    else:
        header = words(next(iter(times.cells.headers.values())))
        noun = next((word for word in header if word in ("week", "month", "quarter")), "period")
        noun = "day" if header == ["day"] and not lone_day else noun
        days, assumed = np.full(timeline.steps, float(_USUAL_DAYS[noun])), noun == "period"
    if stated_days is not None:
        days, assumed = np.full(timeline.steps, stated_days), False
    names = [_name(noun, *timeline.span(step, step)) for step in range(timeline.steps)]
    return Periods(noun, names, days, assumed)


def _name(noun: str, first: date | int, last: date | int) -> str:
    """A name that is no range itself, so that it reads rightly after "from" and "since"."""
    if not isinstance(first, date):
        return f"{noun} {first}"
    if first == last:
        return str(first)
    if noun == "month":
        return f"{first:%B} {first.year}"
    if noun == "quarter" and first.month % 3 == 1:
        return f"Q{first.month // 3 + 1} {first.year}"
    return f"the {noun} of {first}"
