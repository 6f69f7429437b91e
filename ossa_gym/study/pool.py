"""Running tasks in this process, in local processes or on a Dask cluster, behind one interface."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, Protocol

from ossa_gym.errors import InputError, argument, whole
from ossa_gym.play.failures import interruptible
from ossa_gym.study.cluster import WorkerError, connect
from ossa_gym.study.packing import Task, pack, unpack_and_run

__all__ = ["Pool", "WorkerError", "open_pool"]

_SECONDS_BETWEEN_CHECKS = 2
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers(Protocol):
    """Other processes that run tasks. Each method raises a WorkerError if they are lost."""

    def capacity(self) -> int:
        """How many tasks to have under way at once."""

    def start(self, task: Task) -> Future[Any]:
        """Hand over a task."""

    def result(self, future: Future[Any]) -> Any:
        """The result of a task that has ended."""


class Pool:
    """A queue of tasks, which run in this process unless `workers` are given.

    A task and its result are sent whole, so the workers need no shared disk.

    >>> pool = Pool()
    >>> pool.submit("three squared", pow, 3, 2)
    >>> list(pool.results())
    [('three squared', 9)]
    """

    def __init__(self, workers: Workers | None = None) -> None:
        self.workers = workers
        self.waiting: deque[tuple[Any, Task]] = deque()

    def submit(self, tag: Any, function: Callable[..., Any], *arguments: Any) -> None:
        """Queue a task. This may be called while `results` is being read."""
        self.waiting.append((tag, (function, arguments)))

    def withdraw(self, unwanted: Callable[[Any], bool]) -> None:
        """Drop the queued tasks whose tags are unwanted."""
        self.waiting = deque(task for task in self.waiting if not unwanted(task[0]))

    def results(self) -> Iterator[tuple[Any, Any]]:
        """Run the queue, and yield each task's tag and result as it finishes."""
        running: dict[Future[Any], Any] = {}
        while self.waiting or running:
            if self.workers is None:
                tag, (function, arguments) = self.waiting.popleft()
                with interruptible():
                    result = function(*arguments)
                yield tag, result
                continue
            # Results are handed over before any failure is, so that the caller can keep them.
            if succeeded := next(filter(_has_succeeded, running), None):
                yield running.pop(succeeded), succeeded.result()
                continue
            for ended in filter(Future.done, list(running)):
                yield running.pop(ended), self.workers.result(ended)
            for _ in range(min(self.workers.capacity() - len(running), len(self.waiting))):
                tag, task = self.waiting.popleft()
                running[self.workers.start(task)] = tag
            # The wait ends now and then, so that `capacity` can find new workers or a lost cluster.
            wait(running, _SECONDS_BETWEEN_CHECKS, FIRST_COMPLETED)


@contextmanager
def open_pool(
    workers: int = 1, cluster: str | None = None, tell: Callable[[str], None] = lambda _: None
) -> Iterator[Pool]:
    """A pool of `workers` local processes, or of the workers of the Dask scheduler at `cluster`.

    `tell` is given a message whenever the pool has to wait for a cluster's workers.
    """
    workers = whole("workers", workers, 1, 1024)
    if cluster is not None and workers > 1:
        raise InputError(
            f"both {argument('workers')} and {argument('cluster')} were given; keep one"
        )
    if cluster is None and workers == 1:
        yield Pool()
        return
    others: AbstractContextManager[Workers]
    others = _local_workers(workers) if cluster is None else connect(cluster, tell)
    with others as opened:
        yield Pool(opened)


class _LocalWorkers:
    def __init__(self, executor: Any, count: int) -> None:
        self.executor, self.count = executor, count

    def capacity(self) -> int:
        return self.count

    def start(self, task: Task) -> Future[Any]:
        with _reporting_losses():
            future: Future[Any] = self.executor.submit(unpack_and_run, pack(task, far=False))
        return future

    def result(self, future: Future[Any]) -> Any:
        with _reporting_losses():
            return future.result()


@contextmanager
def _local_workers(count: int) -> Iterator[Workers]:
    import loky

    lifeline, our_end = multiprocessing.Pipe(duplex=False)
    with lifeline, our_end:
        executor = loky.ProcessPoolExecutor(
            count, initializer=_follow_parent, initargs=(lifeline,), env=_ONE_THREAD
        )
        try:
            yield _LocalWorkers(executor, count)
        except BaseException:
            executor.shutdown(kill_workers=True)
            raise
        executor.shutdown()


@contextmanager
def _reporting_losses() -> Iterator[None]:
    import loky

    try:
        yield
    except loky.BrokenProcessPool as error:
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise WorkerError(f"a worker was lost ({cause})") from error


def _has_succeeded(future: Future[Any]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _follow_parent(lifeline: Any) -> None:
    """In a worker, leave Ctrl-C to the parent, and end as soon as the parent does.

    `lifeline` is a pipe to which the parent never writes. Every operating system closes the
    parent's end when the parent dies. A forked child of the parent could hold that end open, but
    where there is fork, an orphan also gets another parent id.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = os.getppid()

    def watch() -> None:
        with suppress(OSError):  # Windows reports a closed pipe as an error.
            while not lifeline.poll(1) and os.getppid() == parent:
                pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
