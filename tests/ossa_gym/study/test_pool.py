import os
import socket
import threading

import pytest
from pandas.testing import assert_frame_equal

import agents
from ossa_gym import InputError, evaluate
from ossa_gym.study.pool import WorkerError, open_pool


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
    monkeypatch.setattr("ossa_gym.study.pool._CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at '{address}'"):
            study(cluster=address)
