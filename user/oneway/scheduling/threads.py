"""Tasks on threads. Tapes release the GIL, so they run side by side."""

import collections
import concurrent.futures as futures
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from oneway.core import memory
from oneway.kernels.runtime import tape
from oneway.scheduling.tasks import Patch, Staffing, StartWorker, Task

Item = TypeVar("Item")
Result = TypeVar("Result")
_Results = list[tuple[int, list[Patch]]]  # Of a run of tasks, with their numbers.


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
    """Runs tasks on this machine's threads, and commits them in their own order.

    So the totals need no lock, and are the same to the last bit for any number of threads.

    `collect` takes a task's patches, in its thread, and returns those that are left for `commit`. It is also
    told whether all earlier tasks have been committed.
    """

    def __init__(
        self,
        start_worker: StartWorker,
        staffing: Staffing,
        collect: Callable[[Iterable[Patch], bool], list[Patch]],
        commit: Callable[[list[int], list[Patch]], None],
        advance: Callable[[], object],
    ) -> None:
        self._start_worker, self._staffing = start_worker, staffing
        self._collect, self._commit, self._advance = collect, commit, advance
        self._stop, self._local, self._teams = np.zeros(1, np.int32), threading.local(), list[tape.Team]()
        self._pool = futures.ThreadPoolExecutor(staffing.tasks, initializer=self._start_thread)
        self._committed = 0  # Runs of tasks.
        self._waiting: list[tuple[int, Task]] = []
        self._running: collections.deque[futures.Future[_Results]] = collections.deque()

    def _start_thread(self) -> None:
        team = tape.Team(self._staffing.team)
        self._teams.append(team)
        tape.lead(team)
        tape.stop_when(self._stop)

    def _work(self, run: tuple[int, list[tuple[int, Task]]]) -> _Results:
        if not hasattr(self._local, "worker"):
            self._local.worker = self._start_worker()
        (turn, tasks), results = run, _Results()
        for number, task in tasks:
            patches = self._local.worker(task)
            first = list(itertools.islice(patches, 1))  # Most tasks are done when their first patch comes.
            is_next = turn == self._committed and not any(left for _, left in results)
            results.append((number, self._collect(itertools.chain(first, patches), is_next)))
        return results

    def _start_run(self, most_running: int) -> None:
        """Start the tasks that wait, and return when no more than so many runs are left."""
        if self._waiting:
            self._running.append(
                _start(self._pool, self._work, (self._committed + len(self._running), self._waiting))
            )
            self._waiting = []
        while len(self._running) > most_running or (self._running and self._running[0].done()):
            for number, patches in self._running.popleft().result():
                self._commit([number], patches)
                self._advance()
            self._committed += 1

    def submit(self, number: int, task: Task) -> None:
        self._waiting.append((number, task))
        if len(self._waiting) == self._staffing.neighbours:
            self._start_run(self._staffing.runs - 1)

    def finish(self) -> None:
        self._start_run(0)
        self._pool.shutdown()  # So that the next run's threads reuse these ones' memory.
        for team in self._teams:
            team.helpers.shutdown()

    def close(self) -> None:
        self._stop[0] = 1
        self._pool.shutdown(wait=False, cancel_futures=True)
