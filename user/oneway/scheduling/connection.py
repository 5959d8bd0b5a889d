"""A Dask client: of a running scheduler, or of processes that it starts on loopback."""

import contextlib
import logging
import os
import sys
import types
from collections.abc import Iterator
from typing import Any

from oneway.errors import OnewayError, require
from oneway.scheduling.tasks import Resources

_SECONDS_TO_CONNECT, _SECONDS_TO_CLOSE = 15, 5

# Ctrl-C reaches every process of a terminal's job, but only the program should answer it.
_IGNORE_INTERRUPTS = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"


@contextlib.contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each fault that we report in one line."""
    names = ("distributed", "distributed.client", "tornado.application", "asyncio")
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextlib.contextmanager
def _script_hidden() -> Iterator[None]:
    """Or else each new process would run the user's script again."""
    script, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _local_cluster(distributed: Any, workers: int) -> Any:
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
        preload=[_IGNORE_INTERRUPTS],
        silence_logs=logging.CRITICAL,
    )


@contextlib.contextmanager
def connected(resources: Resources) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise OnewayError("cluster= needs Dask; install it with: pip install 'oneway[cluster]'") from None
    place = str(resources.cluster)
    with contextlib.ExitStack() as exits:
        exits.enter_context(_dask_silenced())
        if place == "local":
            exits.enter_context(_script_hidden())
            where = {"address": exits.enter_context(_local_cluster(distributed, resources.local_workers))}
        else:
            is_file = os.path.isfile(place)
            require(is_file or ":" in place, f"cluster={place} is not local, a scheduler file or an address")
            where = {"scheduler_file" if is_file else "address": place}
        try:
            client = distributed.Client(**where, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as fault:
            cause = fault.__cause__ or fault
            raise OnewayError(f"cannot reach the scheduler at cluster={place}: {cause}") from None
        try:
            yield client
        finally:
            with contextlib.suppress(OSError):  # A scheduler that is frozen never answers.
                client.close(timeout=_SECONDS_TO_CLOSE)
