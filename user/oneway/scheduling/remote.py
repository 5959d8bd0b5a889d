"""What runs on a Dask worker. A worker unpacks nothing of ours before it has been checked.

A session is one run's state on one worker: the model, and the sum of the tasks that were done there.
"""

import contextlib
import functools
import threading
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

import oneway
from oneway.core import cache
from oneway.core.shared_files import SharedFiles
from oneway.kernels.runtime import tape
from oneway.scheduling.spool import unpacked
from oneway.scheduling.sums import PartialSum, Shapes, merged
from oneway.scheduling.tasks import Patch, StartWorker, Task

_SECONDS_BETWEEN_LOOKS = 0.2
_LOOKS_FOR_A_START = 150


class SessionEnded(Exception):
    """The worker has given up this session, and its sum."""


@functools.cache
def stamp() -> tuple[str, str]:
    """This installation's version, and a digest of its code and tables."""
    package = Path(oneway.__file__).parent
    files = sorted([*package.rglob("*.py"), *package.rglob("*.txt")])
    return oneway.__version__, cache.fingerprint([file.read_bytes() for file in files])


class _Session:
    def __init__(
        self, start_worker: StartWorker, summed: Shapes, files: SharedFiles | None, threads: int
    ) -> None:
        self.files = files
        self.stop, self._start_worker, self._summed = np.zeros(1, np.int32), start_worker, summed
        self._sum, self._lock = PartialSum(summed), threading.Lock()
        self._room, self._idle = threading.Semaphore(threads), list[Any]()

    def work(self, number: int, task: Task) -> list[Patch]:
        with self._room:
            with self._lock:
                worker = self._idle.pop() if self._idle else None
            tape.stop_when(self.stop)
            worker = worker or self._start_worker()
            patches = merged(worker(task.with_payload(self.files)), self._summed)
            with self._lock:
                self._idle.append(worker)
                if self._summed:
                    self._sum.add(number, patches)
        return [] if self._summed else patches

    def take(self) -> tuple[list[int], list[Patch]]:
        with self._lock:
            taken, self._sum = self._sum, PartialSum(self._summed)
        return taken.numbers, taken.patches()


_sessions: dict[str, _Session] = {}


def _end_when_released(name: str, results: Any) -> None:
    """Dask frees the result `name` when the client lets go of it or dies. Running tasks then stop too."""
    for _ in range(_LOOKS_FOR_A_START):
        if name in results:
            break
        time.sleep(_SECONDS_BETWEEN_LOOKS / 10)
    while name in results:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    _sessions.pop(name).stop[0] = 1


def start(name: str, box: SimpleNamespace, threads: int, results: Any) -> None:
    start_worker, summed, files = unpacked(box)
    _sessions[name] = _Session(start_worker, summed, files, threads)
    threading.Thread(target=_end_when_released, args=(name, results), daemon=True).start()


def _session(name: str) -> _Session:
    if (session := _sessions.get(name)) is None:
        raise SessionEnded
    return session


def sees_the_files(name: str) -> bool:
    files = _session(name).files
    return files is not None and files.are_here()


def work(name: str, number: int, task: SimpleNamespace) -> list[Patch]:
    with contextlib.suppress(tape.Stopped):
        return _session(name).work(number, unpacked(task))
    raise SessionEnded


def take(name: str) -> tuple[list[int], list[Patch]]:
    """The sum so far, and the tasks that it holds. The session starts a new one."""
    return _session(name).take()


def checked_start() -> Callable[..., str]:
    """`start`, or a line on why this worker is unfit.

    A nested function is sent as code. It names nothing of ours, not even in its annotations.
    """
    version, code = stamp()

    def check(name: str, box: SimpleNamespace, threads: int) -> str:
        import distributed

        try:
            import oneway

            if oneway.__version__ != version:
                return f"has version {oneway.__version__} of oneway, and this is {version}"
            from oneway.scheduling import remote
        except Exception as fault:
            return f"cannot import oneway ({type(fault).__name__}: {fault})"
        if remote.stamp()[1] != code:
            return f"has other code under the same version of oneway, {version}"
        remote.start(name, box, threads, distributed.get_worker().data)
        return ""

    return check
