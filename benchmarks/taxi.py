"""The time and memory that the taxi builder takes, on generated files of the real size."""

from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapefile

from benchmarks.process import Measurement, measured

TRIPS_A_MONTH = 3_700_000
START = "2026-01"

_ZONES = 263
_LABELS = (
    "Bronx,Boro Zone",
    "Brooklyn,Boro Zone",
    "EWR,EWR",
    "Manhattan,Boro Zone",
    "Manhattan,Yellow Zone",
    "Queens,Airports",
    "Queens,Boro Zone",
    "Staten Island,Boro Zone",
)


def measure(months: int) -> Measurement:
    """Build the scenario from this many months. The value is the trips counted."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _write_zones(folder)
        rng = np.random.default_rng(0)
        for month in np.datetime64(START) + np.arange(months):
            _write_trips(folder, month, rng)
        build = f"int(taxi({START!r}, {months}).instance.demand.sum())"
        return measured("from ossa_gym.scenarios.taxi import taxi", build, OSSA_DATA=scratch)


def _write_zones(folder: Path) -> None:
    rows = [f"{zone},{_LABELS[zone % len(_LABELS)]}\n" for zone in range(1, _ZONES + 1)]
    (folder / "taxi_zone_lookup.csv").write_text(
        "LocationID,Borough,service_zone\n" + "".join(rows)
    )
    # The real outlines have about this many corners each.
    angles = np.linspace(0, -2 * np.pi, 370)
    outline = 2_000 * np.column_stack([np.cos(angles), np.sin(angles)])
    with shapefile.Writer(folder / "taxi_zones") as writer:
        writer.field("OBJECTID", "N", 9)
        for zone in range(1, _ZONES + 1):
            writer.poly([(outline + 5_000 * np.array(divmod(zone, 17))).tolist()])
            writer.record(zone)
    with ZipFile(folder / "taxi_zones.zip", "w") as archive:
        for name in ("taxi_zones.shp", "taxi_zones.shx", "taxi_zones.dbf"):
            archive.write(folder / name, name)


def _write_trips(folder: Path, month: np.datetime64, rng: np.random.Generator) -> None:
    first, after = (month + np.arange(2)).astype("datetime64[s]").astype(np.int64)
    times = np.sort(rng.integers(first, after, TRIPS_A_MONTH)).astype("datetime64[s]")
    trips = {
        "tpep_pickup_datetime": times.astype("datetime64[us]"),
        "PULocationID": rng.integers(1, _ZONES + 1, TRIPS_A_MONTH, np.int32),
    }
    # The real files have 17 more columns, which a builder that read them would pay for.
    unused = dict.fromkeys((f"unused_{column}" for column in range(17)), np.zeros(TRIPS_A_MONTH))
    table = pa.table({**trips, **unused})
    pq.write_table(table, folder / f"yellow_tripdata_{month}.parquet", compression="zstd")
