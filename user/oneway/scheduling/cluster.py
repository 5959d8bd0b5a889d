"""Jobs on Dask distributed. The task, with its model, is sent once; workers fetch it from each other."""

import contextlib
import logging
import os
import threading
import time
import warnings
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from oneway.errors import OnewayError, require
from oneway.kernels import tape
from oneway.scheduling.jobs import Job, Patch, Resources, Task, merged

_SECONDS_TO_CONNECT = 15
_SECONDS_BETWEEN_COUNTS = 2

# Ctrl-C reaches every process of a terminal's job, but only the program should answer it.
_IGNORE_INTERRUPTS = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"

_local = threading.local()
_stop = np.zeros(1, np.int32)


def _abandon_jobs() -> None:
    _stop[0] = 1


def _unwrap(box: "_Box") -> "_Box":
    return box


class _Box:
    """Keeps Dask from searching a task or a job for keys, and from taking a task for a function to call."""

    def __init__(self, content: Any) -> None:
        self.content, self.name = content, os.urandom(8).hex()


def _work(task: _Box, job: _Box) -> list[Patch]:
    if getattr(_local, "name", None) != task.name:
        tape.stop_when(_stop)
        _local.name, _local.worker = task.name, task.content()
    return merged(_local.worker(job.content))


class Cluster:
    def __init__(self, task: Task, resources: Resources) -> None:
        try:
            import distributed
        except ImportError:
            raise OnewayError("cluster= needs Dask; install it with: pip install 'oneway[cluster]'") from None
        self._dask, self._exits = distributed, contextlib.ExitStack()
        try:
            self._client = self._exits.enter_context(self._connect(resources))
            if resources.cluster == "local":  # Or else closing would wait for the running jobs.
                self._exits.callback(self._client.run, _abandon_jobs, on_error="ignore")
            # As a computation, unlike scattered data, the scheduler can make it again if its workers die.
            self._task = self._submit(_unwrap, _Box(task))
        except BaseException:
            self.close()
            raise
        self._capacity, self._counted = 0, -float("inf")
        self._news = threading.Event()

    def _connect(self, resources: Resources) -> Any:
        place = str(resources.cluster)
        if place == "local":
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
            return self._client.submit(function, *arguments, pure=False)

    def capacity(self) -> int:
        """Enough to keep busy the workers that there are by now."""
        if time.monotonic() > self._counted + _SECONDS_BETWEEN_COUNTS:
            self._capacity = 2 * max(sum(self._client.nthreads().values()), 1)
            self._counted = time.monotonic()
        return self._capacity

    def submit(self, job: Job) -> Any:
        future = self._submit(_work, self._task, _Box(job._replace(origin=None)))
        future.add_done_callback(lambda future: self._news.set())
        return future

    def finished(self, running: Collection[Any]) -> Iterable[Any]:
        self._news.wait(_SECONDS_BETWEEN_COUNTS)
        self._news.clear()
        return [future for future in running if future.done()]

    def result(self, future: Any) -> list[Patch]:
        try:
            return future.result()
        except self._dask.KilledWorker:
            raise OnewayError("one job killed several workers in turn; give them more memory") from None
        except self._dask.CancelledError:
            raise OnewayError("the scheduler is gone; checkpoint= lets such a job resume") from None

    def close(self) -> None:
        self._exits.close()
