"""Time and memory for reading a long CSV file, and a workbook beside `pandas.read_excel`."""

import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.process import Measurement, measured

SITES = 1000

_SETUP = """
import openpyxl, pandas, python_calamine
from ossa_gym import InputError, read_table
def refusal(read):
    try:
        read()
    except InputError as error:
        return list(error.guess)
"""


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


def measure_workbook(rows: int = 100_000) -> dict[str, Measurement]:
    """Read one generated workbook with `read_table` and with pandas, and have it refused once.

    The refusal is for a table that needs two options, so the reader tries it three times.
    """
    with tempfile.TemporaryDirectory() as folder:
        text, sites, book = (Path(folder, name) for name in ("a.csv", "sites.csv", "a.xlsx"))
        total = _write(text, sites, rows)
        table = pd.read_csv(text, parse_dates=["date"])
        table.assign(product="kit", adjusted=table.demand - 0.5).to_excel(book, index=False)
        read = f"read_table({str(book)!r}, {str(sites)!r}"
        frame = f"pandas.read_excel({str(book)!r}"
        ways = {
            "read_table": f"{read}).instance.demand",
            "pandas.read_excel": f"{frame}).demand",
            "pandas.read_excel with calamine": f"{frame}, engine='calamine').demand",
        }
        results = {name: measured(_SETUP, f"int({way}.sum())") for name, way in ways.items()}
        if any(result.value != total for result in results.values()):
            raise RuntimeError(f"{total} units were written, but the readers found {results}")
        refusal = measured(_SETUP, f"refusal(lambda: {read}, demand_column='adjusted'))")
    options = " and ".join(f"`--{name}`" for name in refusal.value)
    return results | {f"a refusal that asks for {options}": refusal}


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
    for way, cost in measure_workbook().items():
        print(f"{way}: {cost.seconds:.1f} s, {cost.megabytes:,.0f} MB")
