"""The time and memory that the taxi builder takes, on generated files of the real size."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapefile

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

# It runs alone, so that neither this module's imports nor the generated arrays count.
_BUILDER = """
import json, resource, sys, time
from pathlib import Path

from ossa_gym.scenarios.taxi import taxi

began = time.perf_counter()
table = taxi(sys.argv[1], int(sys.argv[2]))
seconds = time.perf_counter() - began
status = Path("/proc/self/status")
if status.exists():
    # On Linux ru_maxrss starts from the parent's peak, and VmHWM does not.
    peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # macOS counts bytes.
print(json.dumps([int(table.instance.demand.sum()), seconds, peak / 1e6]))
"""


def measure(months: int) -> tuple[int, float, float]:
    """Return the trips counted, the seconds of `taxi()` and the peak MB of its whole process."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _write_zones(folder)
        rng = np.random.default_rng(0)
        for month in np.datetime64(START) + np.arange(months):
            _write_trips(folder, month, rng)
        output = subprocess.check_output(
            [sys.executable, "-c", _BUILDER, START, str(months)],
            cwd=Path(__file__).resolve().parents[1],
            env={**os.environ, "OSSA_DATA": scratch},
        )
    trips, seconds, megabytes = json.loads(output)
    return trips, seconds, megabytes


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
