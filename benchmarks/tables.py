"""Time and memory for reading a long CSV file: `python benchmarks/tables.py 1000000`."""

import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np

SITES = 1000

_READ = """
import resource, sys, time
from pathlib import Path
from ossa_gym.scenarios.tables import read_table

began = time.perf_counter()
table = read_table(sys.argv[1], sys.argv[2])
seconds = time.perf_counter() - began
if sys.platform == "linux":
    # There ru_maxrss starts from the parent's peak.
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(seconds, peak / 1e6, table.instance.demand.sum())
"""


def measure(rows: int) -> tuple[float, float]:
    """The seconds to read this many rows, and the peak MB of a process that does nothing else."""
    with tempfile.TemporaryDirectory() as folder:
        demand, sites = Path(folder, "demand.csv"), Path(folder, "sites.csv")
        total = _write(demand, sites, rows)
        output = subprocess.check_output(
            [sys.executable, "-c", _READ, demand, sites], cwd=Path(__file__).parents[1], text=True
        )
    seconds, peak, found = output.split()
    if int(found) != total:
        raise RuntimeError(f"the reader found {found} units, but {total} were written")
    return float(seconds), float(peak)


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


if __name__ == "__main__":
    for count in map(int, sys.argv[1:] or ["1000000"]):
        print("{:,} rows: {:.1f} s, {:.0f} MB".format(count, *measure(count)))
