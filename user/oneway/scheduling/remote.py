"""What runs on a Dask worker. A worker unpacks nothing of ours before it has been checked."""

import functools
import pickle
import threading
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

import oneway
from oneway import cache
from oneway.kernels import tape
from oneway.scheduling.jobs import Patch, merged

_local = threading.local()
_stop = np.zeros(1, np.int32)


@functools.cache
def stamp() -> tuple[str, str]:
    """This installation's version, and a digest of its code and tables."""
    package = Path(oneway.__file__).parent
    files = sorted([*package.rglob("*.py"), *package.rglob("*.txt")])
    return oneway.__version__, cache.fingerprint([file.read_bytes() for file in files])


def packed(content: object, name: str = "") -> SimpleNamespace:
    """In types that any Python can unpickle, and that Dask does not search for keys. No array is copied."""
    import cloudpickle

    buffers: list[pickle.PickleBuffer] = []
    header = cloudpickle.dumps(content, 5, buffer_callback=buffers.append)
    return SimpleNamespace(
        name=name, header=header, buffers=[np.frombuffer(one.raw(), np.uint8) for one in buffers]
    )


def _unpacked(box: SimpleNamespace) -> Any:
    return pickle.loads(box.header, buffers=box.buffers)


def abandon_jobs() -> None:
    _stop[0] = 1


def work(task: SimpleNamespace, job: SimpleNamespace) -> list[Patch]:
    if getattr(_local, "name", None) != task.name:
        tape.stop_when(_stop)
        _local.name, _local.worker = task.name, _unpacked(task)()
    return merged(_local.worker(_unpacked(job)))


def checked_work() -> Callable[..., list[Patch] | str]:
    """`work`, or a line on why this worker is unfit.

    A nested function is sent as code. It names nothing of ours, not even in its annotations.
    """
    version, code = stamp()

    def run(task: SimpleNamespace, job: SimpleNamespace) -> Any:
        import distributed

        worker = f"the worker at {distributed.get_worker().address}"
        try:
            import oneway

            if oneway.__version__ != version:
                return f"{worker} has version {oneway.__version__} of oneway, and this is {version}"
            from oneway.scheduling import remote
        except Exception as fault:
            return f"{worker} cannot import oneway ({type(fault).__name__}: {fault})"
        if remote.stamp()[1] != code:
            return f"{worker} has other code under the same version of oneway, {version}"
        return remote.work(task, job)

    return run
