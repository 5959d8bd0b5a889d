"""The client's line to one Dask worker. Data go straight there and back, and not through the scheduler."""

import asyncio
import concurrent.futures
import contextlib
import sys
from collections.abc import AsyncIterator, Callable
from typing import Any

from oneway.core import memory
from oneway.errors import OnewayError, require
from oneway.scheduling.remote import SessionEnded

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
BYTES_IN_FLIGHT = 32 * memory.MB  # A larger task or sum travels alone.
_SLOWEST_BYTES_PER_SECOND = 1e6


class Lost(Exception):
    """The worker is gone or out of reach, and with it all that it held."""


class Traffic:
    """The bytes that are on their way to or from the client."""

    def __init__(self) -> None:
        self._used, self._freed, self._turn = 0.0, asyncio.Event(), asyncio.Lock()

    @contextlib.asynccontextmanager
    async def room(self, size: float) -> AsyncIterator[None]:
        async with self._turn:  # In turn, so that small transfers cannot keep a large one waiting for ever.
            while self._used and self._used + size > BYTES_IN_FLIGHT:
                self._freed.clear()
                await self._freed.wait()
            self._used += size
        try:
            yield
        finally:
            self._used -= size
            self._freed.set()


class Link:
    """The connection to one Dask worker.

    `silence` is how long the worker may take to answer. Without `direct`, the scheduler relays.
    """

    def __init__(self, client: Any, address: str, silence: float) -> None:
        self._client, self.address, self._silence, self.direct = client, address, silence, True

    @contextlib.asynccontextmanager
    async def _transfer(self, size: float) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(self._silence + size / _SLOWEST_BYTES_PER_SECOND):
                yield
        except (OSError, ValueError, KeyError, concurrent.futures.CancelledError) as fault:
            raise Lost from fault

    async def require_our_python(self) -> None:
        """Code is sent as Python's own instructions, which another version would misread or crash on."""
        async with self._transfer(0):
            answers = await self._client.scheduler.broadcast(msg={"op": "versions"}, workers=[self.address])
            theirs = ".".join(answers[self.address]["host"]["python"].split(".")[:2])
        require(
            theirs == PYTHON,
            f"the worker at {self.address} runs Python {theirs}, and this is {PYTHON}; "
            "install the same Python on every node",
        )

    async def send(self, data: object, size: float) -> Any:
        """Returns the Dask future that stands for the data."""
        async with self._transfer(size):
            (future,) = await self._client.scatter(
                [data], workers=[self.address], direct=self.direct, hash=False
            )
        return future

    async def fetch(self, future: Any, size: float) -> Any:
        async with self._transfer(size):
            return await self._client.gather(future, direct=self.direct)

    @contextlib.asynccontextmanager
    async def run(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> AsyncIterator[Any]:
        """Gives the future once the worker has run the function, and frees its result afterwards."""
        import distributed

        if self._client.status != "running":
            raise Lost
        future = self._client.submit(function, *arguments, workers=[self.address], pure=False, **options)
        try:
            done, loop = asyncio.Event(), asyncio.get_running_loop()
            future.add_done_callback(lambda _: loop.call_soon_threadsafe(done.set))
            await done.wait()
            if future.status != "finished":
                fault = await future.exception() if future.status == "error" else SessionEnded()
                raise (
                    Lost if isinstance(fault, SessionEnded | distributed.KilledWorker) else self._said(fault)
                )
            yield future
        finally:
            future.release()

    def _said(self, fault: BaseException) -> BaseException:
        if isinstance(fault, MemoryError):
            return OnewayError(f"the worker at {self.address} ran out of memory; give it fewer threads")
        if isinstance(fault, OSError):
            return OnewayError(f"the worker at {self.address} failed: {fault.strerror or fault}")
        return fault
