import contextlib
import gc
import ipaddress
import os
import platform
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Tests change folder, and so do the commands that they start.
if os.environ.get("OSSA_DATA"):
    os.environ["OSSA_DATA"] = str(Path(os.environ["OSSA_DATA"]).resolve())
os.environ["MPLBACKEND"] = "Agg"
# The networks are tiny, and threads only slow them when the machine is busy.
os.environ["OMP_NUM_THREADS"] = "1"


def refuse_other_hosts(event, arguments):
    """Tests reach only this machine. A download that slips into one fails before any lookup."""
    host = arguments[0] if event == "socket.getaddrinfo" else None
    if isinstance(host, str) and host not in ("", "localhost", "0.0.0.0", platform.node()):
        with contextlib.suppress(ValueError):
            if ipaddress.ip_address(host).is_loopback:
                return
        raise OSError(f"a test tried to reach {host}")


sys.addaudithook(refuse_other_hosts)


def pytest_collection_finish():
    """The libraries hold millions of objects, which the garbage collector need not search again."""
    gc.freeze()
    gc.set_threshold(20_000)


REAL_FILES = [
    "somministrazioni-vaccini-summary-latest.csv",
    "consegne-vaccini-latest.csv",
    *(f"vaccine_{kind}_timeseries_prov.csv" for kind in ("administration", "distribution")),
    "vacsi-reg.csv",
    "flux-tot-nat.csv",
    "contraceptive_logistics_data.csv",
    "service_delivery_site_data.csv",
    "taxi_zone_lookup.csv",
    "taxi_zones.zip",
    *(f"green_tripdata_{month}.parquet" for month in ("2025-12", "2026-01", "2026-02")),
]


@pytest.fixture
def real_data():
    if not os.environ.get("OSSA_DATA"):
        pytest.skip("OSSA_DATA does not name a folder with the real data")
    folder = Path(os.environ["OSSA_DATA"])
    if missing := [name for name in REAL_FILES if not (folder / name).exists()]:
        pytest.skip(f"OSSA_DATA lacks {missing[0]}, and tests download nothing")
    return folder


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are built but saved empty, for the tests that do not look at them."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


# With Dask's defaults, an idle cluster keeps measuring itself, which slows all later tests.
QUIET_DASK = {
    "distributed.admin.tick.interval": "5s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.tick.cycle": "1h",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.worker.memory.monitor-interval": "1h",
    "distributed.worker.profile.enabled": False,
}


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """The address of a real Dask scheduler with two worker processes, all on loopback.

    The workers start in a folder of their own, so they cannot see the files of a test.
    """
    import dask
    from distributed import LocalCluster

    with dask.config.set(QUIET_DASK), contextlib.chdir(tmp_path_factory.mktemp("workers")):
        local = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
    with local:
        yield local.scheduler_address
