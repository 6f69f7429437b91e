import importlib
import multiprocessing
import os
import socket
import sys
import threading
import time

import cloudpickle
import dask
import pytest
from pandas.testing import assert_frame_equal

import agents
from ossa_gym import InputError, evaluate, specs
from ossa_gym.study.packing import pack, unpack_and_run
from ossa_gym.study.pool import WorkerError, _follow_parent, open_pool
from tests.support import write_files


def study(**where):
    team = [agents.make(spec) for spec in ("gpa", "rho-coin-flip", "la-gpa:error=3", "ppo")]
    return evaluate(team, "synthetic:sites=500,steps=10", runs=7, seed=1, **where)


def test_local_workers_give_the_rows_of_one_process():
    assert_frame_equal(study(workers=2), study(), check_exact=True)


def test_a_cluster_gives_the_rows_of_one_process(cluster):
    assert_frame_equal(study(cluster=cluster), study(), check_exact=True)


def test_a_dead_worker_is_reported():
    with open_pool(workers=2) as pool:
        pool.submit("doomed", os._exit, 1)
        with pytest.raises(WorkerError, match="a worker was lost"):
            list(pool.results())


def test_what_cannot_travel_is_refused():
    with open_pool(workers=2) as pool:
        pool.submit("locked", print, threading.Lock())
        with pytest.raises(InputError, match="cannot be sent to a worker"):
            list(pool.results())


def test_a_missing_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("ossa_gym.study.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at '{address}'"):
            study(cluster=address)


def test_an_empty_address_is_refused():
    with pytest.raises(InputError, match="`cluster=` is empty"):
        study(cluster="")


@pytest.mark.parametrize("busy", [False, True])
def test_a_lost_scheduler_is_reported(busy, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr("ossa_gym.study.pool._SECONDS_BETWEEN_CHECKS", 0.05)
    monkeypatch.setattr("ossa_gym.study.cluster._CONNECT_SECONDS", 3)
    monkeypatch.setattr("ossa_gym.study.cluster._CLOSE_SECONDS", 0.1)
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        LocalCluster(
            n_workers=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=options,
        ) as local,
        open_pool(cluster=local.scheduler_address) as pool,
    ):
        if busy:
            pool.submit("slow", time.sleep, 1)
            pool.submit("quick", abs, 1)
            results = pool.results()
            next(results)
        else:
            results = pool.results()
        local.sync(local.scheduler.close)
        pool.submit("late", abs, 1)
        with pytest.raises(WorkerError, match=r"the Dask scheduler at tcp://\S+ was lost"):
            list(results)


def test_a_cluster_without_workers_is_reported(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr("ossa_gym.study.cluster._WORKER_SECONDS", 0)
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=options
        ) as local,
        pytest.raises(WorkerError, match="no worker has joined"),
    ):
        study(cluster=local.scheduler_address)


def test_a_worker_ends_with_its_parent_even_if_its_parent_id_stays(monkeypatch):
    ended, (lifeline, parents_end) = threading.Event(), multiprocessing.Pipe(duplex=False)
    monkeypatch.setattr(os, "_exit", lambda _: ended.set())
    monkeypatch.setattr("signal.signal", lambda *_: None)
    _follow_parent(lifeline)
    assert not ended.wait(0.05)
    parents_end.close()
    assert ended.wait(60)


@pytest.fixture
def own_module(here, monkeypatch):
    """A function that writes files in the working folder, and imports own.py from among them."""
    monkeypatch.syspath_prepend(here)

    def load(files):
        write_files(here, files)
        return importlib.import_module("own")

    yield load
    for name in ("own", "kit", "kit.rule", "partner"):
        sys.modules.pop(name, None)


def test_a_class_from_the_users_own_module_reaches_a_cluster(own_module, cluster):
    source = """
import agents, kit.rule
class Own(agents.AlwaysFill):
    def act(self, view): return kit.rule.fill(view)
"""
    own = own_module({"own.py": source, "kit/rule.py": "def fill(view): return view.refill"})
    registered = cloudpickle.list_registry_pickle_by_value()
    there = evaluate({"a": own.Own()}, runs=1, cluster=cluster)
    assert_frame_equal(there, evaluate({"a": agents.AlwaysFill()}, runs=1))
    assert cloudpickle.list_registry_pickle_by_value() == registered


def test_code_that_cannot_go_by_value_is_imported_or_else_named(own_module, cluster):
    source = "import threading\nLOCK = threading.Lock()\ndef free(): return not LOCK.locked()"
    own_module({"own.py": source})
    free = specs.imported("own:free")
    assert unpack_and_run(pack((free, ()), far=False)) is True
    with open_pool(cluster=cluster) as pool:
        pool.submit("far", free)
        with pytest.raises(InputError, match=r"a worker cannot load .* No module named 'own'"):
            list(pool.results())
