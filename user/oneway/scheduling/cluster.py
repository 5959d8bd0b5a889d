"""Tasks on Dask distributed.

Each worker sums its own tasks, and the client fetches that sum from time to time. A task counts only once it
is in a fetched sum. Until then the client keeps it, and gives it to another worker if this one is lost. So
no task counts twice, whatever a lost worker does later.

A worker that sees the input's files reads its own shots. Otherwise they go through the client.

The coroutines run on the Dask client's event loop. The program's own thread reads the input and waits.
"""

import asyncio
import concurrent.futures
import contextlib
import logging
import math
import os
import threading
import time
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

from oneway.core import memory
from oneway.errors import OnewayError, require
from oneway.scheduling import connection, links, remote, spool
from oneway.scheduling.links import Link, Lost
from oneway.scheduling.spool import Ticket
from oneway.scheduling.tasks import Patch, Resources, StartWorker, Task, Work

_SECONDS_BETWEEN_COUNTS = 1
_SECONDS_BETWEEN_SUMS = 600  # Without a checkpoint. It is the most that a lost worker takes with it.
_TIME_FETCHING = 0.05  # The largest share of a run in which the client's link carries sums.
_READ_AHEAD = 4  # Tasks.
_MOST_LOSSES = 8
_TASKS_FOR_A_CORE, _MOST_CORES_ASKED = 10, 100  # Dask asks for a core for every ten tasks of unknown length.
_USABLE_MEMORY = 0.8  # Of a worker's limit. Above it, Dask pauses the worker.

_RESUME = "checkpoint= lets such a job resume"


@dataclass
class _Session:
    """The client's side of `remote`'s session. `held` are the tasks whose results only the worker has."""

    link: Link
    threads: int
    name: str = field(default_factory=lambda: f"oneway-{os.urandom(8).hex()}")
    held: dict[int, Ticket] = field(default_factory=dict)
    running: int = 0
    is_open: bool = False
    reads: bool = False  # Whether the worker sees the input's files.
    news: asyncio.Event = field(default_factory=asyncio.Event)


class Cluster:
    """Runs tasks on Dask workers.

    `commit` adds the patches of whole tasks to the totals, and `advance` is told of each task's end.
    """

    def __init__(
        self,
        start_worker: StartWorker,
        work: Work,
        resources: Resources,
        commit: Callable[[list[int], list[Patch]], None],
        advance: Callable[[], object],
    ) -> None:
        self._work, self._resources, self._commit, self._advance = work, resources, commit, advance
        self._spool, self._traffic = spool.Spool(resources.scratch), links.Traffic()
        self._waiting: asyncio.Queue[Ticket] = asyncio.Queue()
        self._sessions: dict[str, tuple[_Session, asyncio.Task[None]]] = {}
        self._changed, self._unsent, self._unfinished, self._all_read = threading.Condition(), 0, 0, False
        self._fault: BaseException | None = None
        self._model: Any = None
        self._stand_ins: list[Any] = []
        self._model_lock, self._relays, self._ended = asyncio.Lock(), False, set[int]()
        with contextlib.ExitStack() as exits:
            self._client = exits.enter_context(connection.connected(resources))
            self._committer = exits.enter_context(concurrent.futures.ThreadPoolExecutor(1))
            self._box, self._loop = (
                spool.packed((start_worker, work.summed, work.files)),
                self._client.loop.asyncio_loop,
            )
            exits.callback(asyncio.run_coroutine_threadsafe(self._reported(self._watch()), self._loop).cancel)
            self.close = exits.pop_all().close

    def _wait_until(self, condition: Callable[[], bool]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._fault or condition())
        if self._fault:
            raise self._fault

    def _count(self, unsent: int = 0, unfinished: int = 0) -> None:
        with self._changed:
            self._unsent, self._unfinished = self._unsent + unsent, self._unfinished + unfinished
            self._changed.notify()

    def submit(self, number: int, task: Task) -> None:
        ticket = self._spool.keep(number, task._replace(origin=None))
        self._count(unsent=1, unfinished=1)
        self._loop.call_soon_threadsafe(self._waiting.put_nowait, ticket)
        self._wait_until(lambda: self._unsent < _READ_AHEAD)

    def finish(self) -> None:
        self._all_read = True
        self._loop.call_soon_threadsafe(self._wake_sessions)
        self._wait_until(lambda: not self._unfinished)

    def _wake_sessions(self) -> None:
        for session, _ in self._sessions.values():
            session.news.set()

    def _fail(self, fault: BaseException) -> None:
        while isinstance(fault, BaseExceptionGroup):
            fault = fault.exceptions[0]
        self._fault = self._fault or fault
        self._count()

    async def _reported(self, coroutine: Coroutine[Any, Any, None]) -> None:
        """Hand a fault to the program's thread."""
        try:
            await coroutine
        except Exception as fault:
            self._fail(fault)

    async def _workers(self) -> dict[str, Any]:
        with contextlib.suppress(OSError):
            if self._client.status == "running":
                async with asyncio.timeout(self._resources.silence):
                    return (await self._client.scheduler.identity(n_workers=-1))["workers"]
        raise OnewayError(f"the scheduler is gone; {_RESUME}")

    async def _watch(self) -> None:
        """Start a session on each worker that the scheduler hears from, and end the others."""
        heard: dict[str, tuple[float, float]] = {}  # Each one's last heartbeat, and when we first saw that.
        served_at, has_said, silence, wait = (
            time.monotonic(),
            False,
            self._resources.silence,
            self._resources.wait,
        )
        try:
            while True:
                self._ask_for_workers()
                workers, now = await self._workers(), time.monotonic()
                for address, worker in workers.items():
                    if address not in heard or heard[address][0] != worker["last_seen"]:
                        heard[address] = worker["last_seen"], now
                alive = {address for address in workers if now - heard[address][1] < silence}
                for address in self._sessions.keys() - alive:
                    self._sessions[address][1].cancel()
                for address in alive - self._sessions.keys():
                    self._open(address, workers[address])
                if any(session.is_open for session, _ in self._sessions.values()):
                    served_at, has_said = now, False
                elif not (alive or has_said):
                    logging.getLogger("oneway").warning(
                        f"the cluster has no workers; waiting up to {wait:g} s"
                    )
                    has_said = True
                require(
                    now - served_at <= wait + (5 * silence if alive else 0),
                    f"no worker {'took a task' if alive else 'came'} within wait={wait:g} s; {_RESUME}",
                )
                await asyncio.sleep(_SECONDS_BETWEEN_COUNTS)
        finally:
            for _, serving in self._sessions.values():
                serving.cancel()

    def _ask_for_workers(self) -> None:
        """An adaptive cluster grows with what waits on its scheduler, but our tasks wait here.

        So tasks that no worker can take stand for them there.
        """
        if self._resources.cluster == "local" or self._client.status != "running":
            return
        tasks = self._unfinished if self._all_read else self._work.count - len(self._ended)
        wanted = _TASKS_FOR_A_CORE * min(max(tasks, 1), _MOST_CORES_ASKED)
        if missing := range(len(self._stand_ins), wanted):
            keys = [f"oneway-waiting-{os.urandom(8).hex()}" for _ in missing]
            self._stand_ins += self._client.map(abs, missing, key=keys, resources={"oneway-waiting": 1})
        while len(self._stand_ins) > wanted:
            self._stand_ins.pop().release()

    def _open(self, address: str, worker: dict[str, Any]) -> None:
        """With as many of the worker's threads as its memory allows."""
        limit, (shared, each) = worker["memory_limit"] or math.inf, self._work.worker_bytes
        require(
            shared + each <= _USABLE_MEMORY * limit,
            f"the worker at {address} needs {memory.describe((shared + each) / _USABLE_MEMORY)} of memory, "
            f"but its limit is {memory.describe(limit)}",
        )
        threads = int(min(worker["nthreads"], (_USABLE_MEMORY * limit - shared) / each))
        session = _Session(Link(self._client, address, self._resources.silence), threads)
        serving = asyncio.create_task(self._reported(self._serve(session)))
        serving.add_done_callback(lambda _: self._take_back(session))
        self._sessions[address] = session, serving

    async def _model_for(self, link: Link) -> Any:
        """It is sent once, and again only if its holder is lost. Workers fetch it from each other."""
        try:
            (await link.send(0, 0)).release()
        except Lost:
            link.direct = False
        async with self._model_lock:
            if self._model is None or self._model[1].status != "finished":
                self._model = link, await link.send(self._box, spool.size_of(self._box))
            return self._model[1]

    async def _serve(self, session: _Session) -> None:
        link = session.link
        try:
            await link.require_our_python()
            start = remote.checked_start(), session.name, await self._model_for(link), session.threads
            async with link.run(*start, key=session.name) as started, asyncio.TaskGroup() as tasks:
                unfit = await link.fetch(started, 0)
                require(
                    not unfit, f"the worker at {link.address} {unfit}; install the same oneway on every node"
                )
                if not (link.direct or self._relays):
                    logging.getLogger("oneway").warning(
                        f"{link.address} is out of reach, so the scheduler relays"
                    )
                if self._work.files:
                    async with link.run(remote.sees_the_files, session.name) as answer:
                        session.reads = await link.fetch(answer, 0)
                session.is_open, self._relays = True, self._relays or not link.direct
                for _ in range(session.threads + 1):  # One more waits on the worker, to hide the transfer.
                    tasks.create_task(self._feed(session))
                if self._work.summed:
                    tasks.create_task(self._collect(session))
        except* Lost:
            pass  # Its tasks are taken back when this coroutine ends.

    def _take_back(self, session: _Session) -> None:
        del self._sessions[session.link.address]
        if self._model and self._model[0] is session.link:
            self._model = None
            for other, serving in self._sessions.values():
                if not other.is_open:  # It may be waiting for the model from there.
                    serving.cancel()
        self._count(unsent=len(session.held))
        for ticket in session.held.values():
            ticket.losses += 1
            self._waiting.put_nowait(ticket)
            if ticket.losses == _MOST_LOSSES:
                self._fail(
                    OnewayError(
                        f"{_MOST_LOSSES} workers in turn were lost with one task; give them more memory"
                    )
                )

    async def _deliver(self, session: _Session, numbers: list[int], patches: list[Patch]) -> None:
        def commit() -> None:
            try:
                self._commit(numbers, patches)
            except Exception as fault:
                self._fail(fault)
            self._count(unfinished=-len(numbers))

        for number in numbers:
            del session.held[number]
        # The tasks are no longer the session's, so they must be added even if it is cancelled now.
        await asyncio.shield(self._loop.run_in_executor(self._committer, commit))

    def _with_traces(self, ticket: Ticket) -> SimpleNamespace:
        """For a worker that cannot read them."""
        return spool.packed(spool.unpacked(ticket.read()).with_payload(self._work.files))

    async def _feed(self, session: _Session) -> None:
        link = session.link
        while True:
            ticket = await self._waiting.get()
            session.held[ticket.number], session.running = ticket, session.running + 1
            self._count(unsent=-1)
            box, size = None, ticket.size
            if self._work.files and not session.reads:
                box = await self._loop.run_in_executor(None, self._with_traces, ticket)
                size = spool.size_of(box)
            async with self._traffic.room(size):
                sent = await link.send(box or ticket.read(), size)
            del box
            async with link.run(remote.work, session.name, ticket.number, sent) as result:
                sent.release()
                if not self._work.summed:
                    async with self._traffic.room(self._work.result_bytes):
                        await self._deliver(
                            session, [ticket.number], await link.fetch(result, self._work.result_bytes)
                        )
            if ticket.number not in self._ended:
                self._ended.add(ticket.number)
                self._advance()
            session.running -= 1
            session.news.set()
            del ticket  # So that its file can go.

    async def _collect(self, session: _Session) -> None:
        """Fetch the worker's sum when it is due, and when the worker has nothing left to do."""
        link, size = session.link, self._work.result_bytes
        interval = _SECONDS_BETWEEN_SUMS if self._resources.checkpoint is None else self._resources.interval
        due = time.monotonic() + interval
        while True:
            await session.news.wait()
            session.news.clear()
            is_idle = self._all_read and not session.running
            if len(session.held) > session.running and (is_idle or time.monotonic() >= due):
                async with link.run(remote.take, session.name, priority=1) as taken, self._traffic.room(size):
                    start = time.monotonic()
                    await self._deliver(session, *await link.fetch(taken, size))
                pause = (time.monotonic() - start) * len(self._sessions) / _TIME_FETCHING
                due = time.monotonic() + (max(interval, pause) if interval else 0)
