"""Jobs on threads. Tapes release the GIL, so they run side by side."""

import collections
import concurrent.futures as futures
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from oneway.core import memory
from oneway.kernels import tape
from oneway.scheduling.jobs import Job, Patch, Task

Item = TypeVar("Item")
Result = TypeVar("Result")


def _start(pool: futures.Executor, function: Callable[[Item], Result], item: Item) -> futures.Future[Result]:
    try:
        return pool.submit(function, item)
    except RuntimeError:
        raise memory.exhausted("no further thread can start") from None


def side_by_side(function: Callable[[Item], Result], items: Iterable[Item], count: int) -> Iterator[Result]:
    """`map` on `count` threads. The items are drawn in the caller's thread, and only as they are needed."""
    if count == 1:
        yield from map(function, items)
        return
    running: collections.deque[futures.Future[Result]] = collections.deque()
    with futures.ThreadPoolExecutor(count) as pool:
        for item in items:
            running.append(_start(pool, function, item))
            if len(running) > count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    memory.hand_back()


class Threads:
    """Runs jobs on this machine's threads.

    `collect` takes a job's patches, in its thread, and returns those that are left for `commit`.
    """

    def __init__(
        self,
        task: Task,
        count: int,
        collect: Callable[[Iterable[Patch]], list[Patch]],
        commit: Callable[[list[int], list[Patch]], None],
        advance: Callable[[], object],
    ) -> None:
        self._task, self._count, self._collect, self._commit, self._advance = (
            task,
            count,
            collect,
            commit,
            advance,
        )
        self._stop, self._local = np.zeros(1, np.int32), threading.local()
        self._pool = futures.ThreadPoolExecutor(count, initializer=tape.stop_when, initargs=(self._stop,))
        self._running: dict[futures.Future[list[Patch]], int] = {}

    def _work(self, job: Job) -> list[Patch]:
        if not hasattr(self._local, "worker"):
            self._local.worker = self._task()
        return self._collect(self._local.worker(job))

    def _wait_until(self, most_running: int) -> None:
        while len(self._running) > most_running:
            for future in futures.wait(self._running, return_when=futures.FIRST_COMPLETED).done:
                self._commit([self._running.pop(future)], future.result())
                self._advance()

    def submit(self, number: int, job: Job) -> None:
        self._running[_start(self._pool, self._work, job)] = number
        self._wait_until(self._count)

    def finish(self) -> None:
        self._wait_until(0)
        self._pool.shutdown()  # So that the next run's threads reuse these ones' memory.

    def close(self) -> None:
        self._stop[0] = 1
        self._pool.shutdown(wait=False, cancel_futures=True)
