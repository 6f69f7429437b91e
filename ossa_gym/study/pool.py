"""Running tasks here, in local processes or on a Dask cluster, behind one interface."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from typing import Any

import cloudpickle

from ossa_gym.errors import InputError, require, whole
from ossa_gym.files import versions

_CONNECT_SECONDS = 15
_WORKER_SECONDS = 3600
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerError(RuntimeError):
    """A worker, or the connection to it, was lost."""


class Pool:
    """A queue of tasks. They and their results travel by value, so workers need no shared disk.

    Args:
        executor: where tasks run. None runs them in this process.
        slots: tells how many tasks to have under way at once.
        losses: the errors by which the executor reports a lost worker.
    """

    def __init__(
        self,
        executor: Executor | None = None,
        slots: Callable[[], int] = lambda: 1,
        losses: tuple[type[BaseException], ...] = (),
    ) -> None:
        self.executor, self.slots, self.losses = executor, slots, losses
        self.waiting: deque[tuple[Any, Callable[..., Any], tuple[Any, ...]]] = deque()

    def submit(self, tag: Any, function: Callable[..., Any], *arguments: Any) -> None:
        """Queue a task. This may be called while `results` is being read."""
        self.waiting.append((tag, function, arguments))

    def withdraw(self, unwanted: Callable[[Any], bool]) -> None:
        """Drop the queued tasks whose tags are unwanted."""
        self.waiting = deque(task for task in self.waiting if not unwanted(task[0]))

    def results(self) -> Iterator[tuple[Any, Any]]:
        """Run the queue, and yield each task's tag and result as it finishes."""
        running: dict[Future[Any], Any] = {}
        while self.waiting or running:
            if self.executor is None:
                tag, function, arguments = self.waiting.popleft()
                yield tag, function(*arguments)
                continue
            try:
                for _ in range(min(len(self.waiting), self.slots() - len(running))):
                    tag, function, arguments = self.waiting.popleft()
                    running[self.executor.submit(_call, _packed(function, arguments))] = tag
                done = wait(running, return_when=FIRST_COMPLETED).done
                future = min(done, key=lambda one: one.cancelled() or one.exception() is not None)
                result = future.result()
            except self.losses as error:
                cause = str(error).strip().partition("\n")[0] or type(error).__name__
                raise WorkerError(f"a worker was lost ({cause})") from error
            yield running.pop(future), result


@contextmanager
def open_pool(workers: int = 1, cluster: str | None = None) -> Iterator[Pool]:
    """A pool of `workers` local processes, or of the workers of the Dask scheduler at `cluster`."""
    workers = whole("workers", workers, 1, 1024)
    if cluster is not None:
        if workers > 1:
            raise InputError("both workers and cluster were given; keep one")
        with _cluster_pool(cluster) as pool:
            yield pool
    elif workers == 1:
        yield Pool()
    else:
        import loky

        executor = loky.ProcessPoolExecutor(
            workers, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        try:
            yield Pool(executor, lambda: workers, (loky.BrokenProcessPool,))
        except BaseException:
            executor.shutdown(kill_workers=True)
            raise
        executor.shutdown()


@contextmanager
def _cluster_pool(address: str) -> Iterator[Pool]:
    distributed = require("distributed", "cluster", "a cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({error}); start one with "
            "`dask scheduler`, and give the address that it prints"
        ) from error
    with client:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        ours = versions().get("ossa-gym")
        for worker, theirs in client.run(versions, on_error="return").items():
            if not isinstance(theirs, dict) or theirs.get("ossa-gym") != ours:
                raise InputError(
                    f"worker {worker} lacks ossa-gym {ours}; install that release there"
                )
        losses = (distributed.KilledWorker, distributed.comm.CommClosedError, CancelledError)
        executor = client.get_executor(pure=False)
        yield Pool(executor, lambda: 1 + sum(client.nthreads().values()), losses)


def _packed(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    try:
        return bytes(cloudpickle.dumps((function, arguments)))
    except Exception as error:
        raise InputError(
            f"an agent or the scenario cannot be sent to a worker ({error}); "
            "open files and the like in its start() or sample(), or run in one process"
        ) from error


def _call(task: bytes) -> Any:
    function, arguments = cloudpickle.loads(task)
    return function(*arguments)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
