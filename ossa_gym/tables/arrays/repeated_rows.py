"""Look into the rows of a demand table that share a time and a site."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from ossa_gym.model.types import Units
from ossa_gym.tables.arrays.sums import Placed
from ossa_gym.tables.columns import repeats
from ossa_gym.tables.columns.records import Records
from ossa_gym.tables.files.sheets import Sheet
from ossa_gym.tables.grid import Grid
from ossa_gym.tables.spelling.dates import seconds_of
from ossa_gym.tables.spelling.names import LABELS
from ossa_gym.tables.values.times import Times

_DAY = 86_400
_MOST_JUDGED = 20_000
"""A large table is judged by about this many of its times and sites."""


class RepeatedRows:
    """Numbers each row's time and site, and reads the other columns only if some rows repeat."""

    def __init__(
        self, sheet: Sheet, records: Records, times: Times, placed: Placed, cumulative: bool
    ) -> None:
        self.sheet, self.records, self.placed, self.cumulative = sheet, records, placed, cumulative
        rows = len(records.amounts.rows)
        self.moment: Units = np.unique(times.values, return_inverse=True)[1][records.times.codes]
        self.time: Units = np.broadcast_to(self.moment[:, 0], rows)
        self.site: Units = np.broadcast_to(placed.site[:, 0].astype(np.int64) + 1, rows)
        self.place: Units = self.time * (placed.sites + 1) + self.site
        ordered = np.sort(self.place)
        self.repeated: Units = ordered[1:][ordered[1:] == ordered[:-1]]
        self.any_repeat = bool(len(self.repeated))

    @cached_property
    def others(self) -> Grid | None:
        """The columns without a role, if there are any and some rows repeat."""
        if not self.any_repeat:
            return None
        return repeats.other_columns(self.sheet, self.records, names_too=self.cumulative)

    def suspicions(self, filtered: Collection[int], times_may_be_coarse: bool) -> list[str]:
        """Refuse subtotals, and say what else was added up that may not belong together."""
        if self.others is None:
            return []
        in_use = np.asarray(self.placed.in_use.any(axis=1))
        if not LABELS.isdisjoint(self.others.values):
            repeats.check_subtotals(self.others.without(~in_use), self.place[in_use])
        judged = self.repeated[:: 1 + len(self.repeated) // _MOST_JUDGED]
        in_use &= np.isin(self.place, judged)
        if not in_use.any():
            return []
        others, place = self.others.without(~in_use), self.place[in_use]
        found = list(repeats.mixtures(others, place, self.site[in_use], filtered))
        if times_may_be_coarse:
            found += repeats.finer_times(others, place, self.time[in_use])
        return found

    def running_totals(self) -> tuple[Units, Units]:
        """Order the cells in time, and number the running total that each belongs to."""
        records, moment = self.records, self.moment
        if records.shape == "across" and not records.time_columns:
            series = np.arange(len(self.site))
        else:
            if self.any_repeat and records.shape != "across" and len(records.time_columns) == 1:
                moment = moment * _DAY + self._seconds()
            series = repeats.series_of(self.others, moment[:, 0], self.site)
        return moment, series[:, None] * self.placed.sites + self.placed.site

    def _seconds(self) -> Units:
        """Each row's time of day, which was dropped when the dates were read."""
        stamps = self.sheet.load(self.records.time_columns)
        stamps = stamps.without(~np.isin(stamps.rows, self.records.amounts.rows))
        return np.array([min(seconds_of(cell), _DAY - 1) for cell in stamps.values])[stamps.codes]
