"""Jobs on Dask distributed. The task, with its model, is sent once; workers fetch it from each other."""

import contextlib
import copy
import logging
import math
import os
import sys
import threading
import time
import types
import warnings
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from oneway.errors import OnewayError, require
from oneway.scheduling import remote
from oneway.scheduling.jobs import Job, Patch, Resources, Task

_SECONDS_TO_CONNECT = 15
_SECONDS_BETWEEN_COUNTS = 2

# Ctrl-C reaches every process of a terminal's job, but only the program should answer it.
_IGNORE_INTERRUPTS = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"

_GONE = "the scheduler is gone; checkpoint= lets such a job resume"


@contextlib.contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each fault that we report in one line."""
    loggers = [
        logging.getLogger(name)
        for name in ("distributed", "distributed.client", "tornado.application", "asyncio")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextlib.contextmanager
def _script_hidden() -> Iterator[None]:
    """Or else each new process would run the user's script again."""
    script, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


class Cluster:
    def __init__(self, task: Task, resources: Resources) -> None:
        try:
            import distributed
        except ImportError:
            raise OnewayError("cluster= needs Dask; install it with: pip install 'oneway[cluster]'") from None
        self._dask, self._exits = distributed, contextlib.ExitStack()
        self._wait, self._work = resources.wait, remote.checked_work()
        box = remote.packed(task, os.urandom(8).hex())
        try:
            self._exits.enter_context(_dask_silenced())
            self._client = self._exits.enter_context(self._connect(resources))
            if resources.cluster == "local":  # Or else closing would wait for the running jobs.
                self._exits.callback(self._client.run, remote.abandon_jobs, on_error="ignore")
            # As a computation, unlike scattered data, the scheduler can make it again if its workers die.
            self._task = self._submit(copy.copy, box)
        except BaseException:
            self.close()
            raise
        self._capacity, self._counted = 0, -float("inf")
        self._news, self._alone_since = threading.Event(), math.inf

    def _connect(self, resources: Resources) -> Any:
        place = str(resources.cluster)
        if place == "local":
            self._exits.enter_context(_script_hidden())
            local = self._dask.LocalCluster(
                n_workers=resources.local_workers,
                threads_per_worker=1,
                host="127.0.0.1",
                scheduler_port=0,
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=0,
                preload=[_IGNORE_INTERRUPTS],
                silence_logs=logging.CRITICAL,
            )
            return self._dask.Client(self._exits.enter_context(local), set_as_default=False)
        is_file = os.path.isfile(place)
        require(is_file or ":" in place, f"cluster={place} is not local, a scheduler file or an address")
        where = {"scheduler_file" if is_file else "address": place}
        try:
            return self._dask.Client(**where, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError) as fault:
            raise OnewayError(f"cannot reach the scheduler at cluster={place}: {fault}") from None

    def _submit(self, function: Any, *arguments: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            require(self._client.status == "running", _GONE)
            return self._client.submit(function, *arguments, pure=False)

    def _count_threads(self) -> int:
        """A job without workers says so, and in the end gives up."""
        require(self._client.status == "running", _GONE)
        try:
            threads = sum(self._client.nthreads().values())
        except OSError:
            raise OnewayError(_GONE) from None
        if threads:
            self._alone_since = math.inf
        elif self._alone_since == math.inf:
            self._alone_since = time.monotonic()
            logging.getLogger("oneway").warning(f"the cluster has no workers; waiting up to {self._wait:g} s")
        require(
            time.monotonic() - self._alone_since <= self._wait,
            f"no worker came within wait={self._wait:g} s; checkpoint= lets such a job resume",
        )
        return threads

    def capacity(self) -> int:
        """Enough to keep busy the workers that there are by now."""
        if time.monotonic() > self._counted + _SECONDS_BETWEEN_COUNTS:
            self._capacity = 2 * max(self._count_threads(), 1)
            self._counted = time.monotonic()
        return self._capacity

    def submit(self, job: Job) -> Any:
        future = self._submit(self._work, self._task, remote.packed(job._replace(origin=None)))
        future.add_done_callback(lambda future: self._news.set())
        return future

    def finished(self, running: Collection[Any]) -> Iterable[Any]:
        self._news.wait(_SECONDS_BETWEEN_COUNTS)
        self._news.clear()
        self.capacity()
        return [future for future in running if future.done()]

    def result(self, future: Any) -> list[Patch]:
        try:
            found = future.result()
        except self._dask.KilledWorker:
            raise OnewayError("one job killed several workers in turn; give them more memory") from None
        except self._dask.CancelledError:
            raise OnewayError(_GONE) from None
        if isinstance(found, str):
            raise OnewayError(f"{found}; install the same oneway on every node")
        return found

    def close(self) -> None:
        self._exits.close()
