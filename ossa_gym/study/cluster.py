"""The workers of a Dask cluster, and what to say when they or their scheduler are lost."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from ossa_gym.errors import InputError, argument, require
from ossa_gym.files import versions
from ossa_gym.study.packing import Task, pack, unpack_and_run

_CONNECT_SECONDS = 15
_WORKER_SECONDS = 3600
_CLOSE_SECONDS = 2


class WorkerError(RuntimeError):
    """A worker, or the connection to the workers, was lost."""


class ClusterWorkers:
    """The workers of one scheduler. They may come and go while tasks run."""

    def __init__(self, client: Any, address: str, tell: Callable[[str], None]) -> None:
        self.client, self.address, self.tell = client, address, tell
        self.executor = client.get_executor(pure=False)
        self._checked: set[str] = set()

    def capacity(self) -> int:
        """One task for each thread, and one to spare. Wait if there is no worker just now."""
        threads = self._threads()
        if not threads:
            self.tell(f"Waiting up to an hour for a worker to join {self.address}.")
            deadline = time.monotonic() + _WORKER_SECONDS
            while not (threads := self._threads()):
                if time.monotonic() > deadline:
                    raise WorkerError(
                        f"no worker has joined the Dask scheduler at {self.address}; start one "
                        f"with `dask worker {self.address}`"
                    )
                time.sleep(0.2)
        if joined := threads.keys() - self._checked:
            with self._talking_to_scheduler():
                releases = self.client.run(versions, workers=list(joined), on_error="return")
            for worker, theirs in releases.items():
                # A connection error means that it has just left, and Dask deals with that.
                if not isinstance(theirs, OSError):
                    _check_release(f"worker {worker}", theirs)
                    self._checked.add(worker)
        return 1 + sum(threads.values())

    def start(self, task: Task) -> Future[Any]:
        """Hand a task to the scheduler."""
        packed = pack(task, far=True)
        with self._talking_to_scheduler():
            future: Future[Any] = self.executor.submit(unpack_and_run, packed)
        return future

    def result(self, future: Future[Any]) -> Any:
        """The result of a task that has ended."""
        from distributed import KilledWorker

        if future.cancelled():
            raise self._lost("its tasks were cancelled")
        try:
            return future.result()
        except KilledWorker as error:
            raise WorkerError(
                "a worker was lost, and so was each one that took over its task; they may have "
                "too little memory"
            ) from error

    def check_scheduler(self) -> None:
        """Refuse a scheduler without ossa-gym, which it needs in order to read the tasks."""
        try:
            self.client.run_on_scheduler(versions)
        except ImportError as error:
            raise InputError(
                f"the scheduler at {self.address} lacks ossa-gym; install it there"
            ) from error
        except Exception as error:
            raise self._lost(error) from error

    def _threads(self) -> dict[str, int]:
        with self._talking_to_scheduler():
            return dict(self.client.nthreads())

    @contextmanager
    def _talking_to_scheduler(self) -> Iterator[None]:
        """Dask raises many kinds of error once its scheduler is gone, and they all mean that."""
        if self.client.status != "running":
            raise self._lost("the connection was closed")
        try:
            yield
        except Exception as error:
            raise self._lost(error) from error

    def _lost(self, cause: object) -> WorkerError:
        reason = str(cause).strip().partition("\n")[0] or type(cause).__name__
        return WorkerError(f"the Dask scheduler at {self.address} was lost ({reason})")


@contextmanager
def connect(address: str, tell: Callable[[str], None]) -> Iterator[ClusterWorkers]:
    """Connect to a scheduler, and wait until it has a worker."""
    distributed = require("distributed", "cluster", "a cluster")
    if isinstance(address, str) and not address.strip():
        raise InputError(f"{argument('cluster')} is empty; give the address of a Dask scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({error}); start one with "
            "`dask scheduler`, and give the address that it prints"
        ) from error
    # Dask logs an error for each call that a lost scheduler breaks. One message says enough.
    log = logging.getLogger("distributed.client")
    log.addFilter(_is_no_error)
    try:
        workers = ClusterWorkers(client, str(address), tell)
        workers.check_scheduler()
        workers.capacity()
        yield workers
    finally:
        with suppress(Exception):
            client.close(timeout=_CLOSE_SECONDS)
        log.removeFilter(_is_no_error)


def _is_no_error(record: logging.LogRecord) -> bool:
    return record.levelno < logging.ERROR


def _check_release(who: str, theirs: object) -> None:
    ours = versions().get("ossa-gym")
    if not isinstance(theirs, dict) or theirs.get("ossa-gym") != ours:
        raise InputError(f"{who} lacks ossa-gym {ours}; install that release there")
