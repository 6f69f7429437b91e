"""Pickups by day and zone, counted from the TLC's monthly files a batch at a time."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ossa_gym.errors import require
from ossa_gym.model.types import Floats, Units

TIME_COLUMNS = {"yellow": "tpep_pickup_datetime", "green": "lpep_pickup_datetime"}
ZONE_COLUMN = "PULocationID"
BATCH_ROWS = 2**17

_UNMAPPED_ZONES = (264, 265)

Days = NDArray[np.datetime64]


class Pickups:
    """A running count of the trips in a period, and of those left out."""

    def __init__(self, first: date, last: date, zone_ids: Units) -> None:
        self._first, self._last = np.datetime64(first), np.datetime64(last)
        self._zone_ids = zone_ids  # (zones,), increasing
        self.counts: Units = np.zeros(((last - first).days + 1, len(zone_ids)), np.int64)
        self.dropped: Counter[str] = Counter()

    def add(self, days: Days, zones: Floats) -> None:
        """Count a batch. A dropped trip is counted under the first reason that applies to it."""
        dated = ~np.isnat(days)
        in_period = (days >= self._first) & (days <= self._last)
        columns = np.searchsorted(self._zone_ids, zones).clip(max=len(self._zone_ids) - 1)
        placed = self._zone_ids[columns] == zones
        unmapped = np.isin(zones, _UNMAPPED_ZONES)
        for reason, trips in {
            "without a pickup time": ~dated,
            "dated outside the period": dated & ~in_period,
            "in zones 264 and 265, which have no geometry": in_period & ~placed & unmapped,
            "with no zone, or one that is not on the map": in_period & ~placed & ~unmapped,
        }.items():
            self.dropped[reason] += int(trips.sum())
        kept = in_period & placed
        rows = (days[kept] - self._first).astype(np.int64)
        cells = np.bincount(rows * len(self._zone_ids) + columns[kept], minlength=self.counts.size)
        self.counts += cells.reshape(self.counts.shape)


def read_trips(path: Path, color: str) -> Iterator[tuple[Days, Floats]]:
    """Yield the day and the zone of each pickup in batches, with NaT or NaN in an empty cell."""
    arrow, compute, parquet = (
        require(module, "data", "Reading taxi trips")
        for module in ("pyarrow", "pyarrow.compute", "pyarrow.parquet")
    )
    columns = [TIME_COLUMNS[color], ZONE_COLUMN]
    with parquet.ParquetFile(path, pre_buffer=False, buffer_size=2**20) as file:
        for column in columns:
            if column not in file.schema_arrow.names:
                raise ValueError(f"it lacks the column {column}")
        if not arrow.types.is_timestamp(file.schema_arrow.field(columns[0]).type):
            raise ValueError(f"its column {columns[0]} does not hold timestamps")
        for batch in file.iter_batches(BATCH_ROWS, columns=columns, use_threads=False):
            times = compute.local_timestamp(batch[columns[0]])
            zones = batch[ZONE_COLUMN].cast(arrow.float64())
            yield (
                times.to_numpy(zero_copy_only=False).astype("datetime64[D]"),
                zones.to_numpy(zero_copy_only=False),
            )


def check_trips(path: Path, color: str) -> None:
    """Refuse a download whose two columns cannot be read to the end."""
    for _ in read_trips(path, color):
        pass
