"""Time and memory for `ossa-plan`, from a CSV file of reports to the finished folder."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.process import Measurement, measured

PRODUCTS, MONTHS = 36, 24


def measure(sites: int) -> Measurement:
    """Plan generated reports with the default agent. The time includes the imports."""
    with tempfile.TemporaryDirectory() as folder:
        reports, hub, out = (Path(folder, name) for name in ("reports.csv", "hub.csv", "plan"))
        _write(reports, hub, sites)
        words = ["--reports", str(reports), "--hub-stock", str(hub), "--out", str(out)]
        result = measured(
            "import importlib", f"importlib.import_module('agents.cli.plan').main({words})"
        )
        planned = 0 if result.value else len(pd.read_csv(out / "shipments.csv", usecols=["ship"]))
    if planned != sites * PRODUCTS:
        raise RuntimeError(f"the plan has {planned} rows, and should have {sites * PRODUCTS}")
    return result


def rows() -> Iterator[tuple[str, str]]:
    """The rows of the table of benchmarks."""
    base, large = measure(1000), measure(10_000)
    name = f"`ossa-plan` on 1,000 sites, {PRODUCTS} products and {MONTHS} months"
    yield name, f"{base.seconds:.1f} s, {base.megabytes:,.0f} MB"
    figures = f"{large.seconds / base.seconds:.1f}× the time, {large.megabytes:,.0f} MB"
    yield "The same with ten times the sites", figures


def _write(reports: Path, hub: Path, sites: int) -> None:
    """Write reports with uneven use, stock-outs and one report in twenty missing."""
    rng, shape = np.random.default_rng(0), (sites, PRODUCTS)
    mean = np.exp(rng.uniform(0, 5, shape))
    stock = rng.poisson(2 * mean)
    site, product = (names.ravel() for names in np.indices(shape))
    for month in range(MONTHS):
        received = rng.poisson(3 * mean) * (stock < mean) * (rng.random(shape) < 0.7)
        used = np.minimum(rng.poisson(rng.gamma(4, mean / 4)), stock + received)
        stock = stock + received - used
        table = pd.DataFrame(
            {
                "month": f"{2024 + month // 12}-{month % 12 + 1:02}",
                "site": [f"Clinic {number}" for number in site.tolist()],
                "product": [f"Product {number}" for number in product.tolist()],
                "received": received.ravel(),
                "used": used.ravel(),
                "stock": stock.ravel(),
                "stockout_days": ((stock == 0) * rng.integers(0, 15, shape)).ravel(),
            }
        )
        filed = rng.random(len(table)) > 0.05
        table[filed].to_csv(reports, mode="a", header=not month, index=False)
    names = [f"Product {number}" for number in range(PRODUCTS)]
    pd.DataFrame({"product": names, "stock": mean.sum(axis=0).round()}).to_csv(hub, index=False)
