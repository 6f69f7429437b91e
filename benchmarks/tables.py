"""Time and memory for reading a long CSV file."""

import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.process import Measurement, measured

SITES = 1000


def measure(rows: int) -> Measurement:
    """Read a generated file of this many rows."""
    with tempfile.TemporaryDirectory() as folder:
        demand, sites = Path(folder, "demand.csv"), Path(folder, "sites.csv")
        total = _write(demand, sites, rows)
        read = f"read_table({str(demand)!r}, {str(sites)!r})"
        result = measured("from ossa_gym import read_table", f"int({read}.instance.demand.sum())")
    if result.value != total:
        raise RuntimeError(f"the reader found {result.value} units, but {total} were written")
    return result


def _write(demand: Path, sites: Path, rows: int) -> int:
    """Write one row a day for each site, and return the total demand."""
    names = [f"Clinic {site}" for site in range(SITES)]
    sites.write_text("site,shipment_cost,capacity\n" + "".join(f"{n},10,50\n" for n in names))
    rng, total = np.random.default_rng(0), 0
    with demand.open("w") as file:
        file.write("date,site,demand\n")
        for step, written in enumerate(range(0, rows, SITES)):
            day = str(date(2000, 1, 1) + timedelta(step))
            units = rng.integers(0, 1000, min(SITES, rows - written)).tolist()
            file.writelines(f"{day},{name},{n}\n" for name, n in zip(names, units, strict=False))
            total += sum(units)
    return total
