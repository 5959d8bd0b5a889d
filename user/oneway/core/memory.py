"""How much memory a job may use, and the refusal of one that needs more."""

import contextlib
import math
import mmap
import sys
from collections.abc import Iterator

from oneway.core import system
from oneway.errors import OnewayError, require

MB = 2**20
PROGRAM = 100 * MB  # Python, NumPy and LLVM.
COMPILER = 200 * MB  # numba, on a first run. It stays until the process ends.

# Address space that is reserved but hardly touched. It matters only under `ulimit -v`.
_LLVM_SPACE, _THREAD_SPACE, _COMPILER_SPACE = 180 * MB, 72 * MB, 400 * MB

# The bytes and the memsize= of the latest job. Only when a kernel is missed is it known that it must compile.
_latest: list[tuple[float, float | None]] = [(0, None)]
_programs_memsize: list[float | None] = [None]


@contextlib.contextmanager
def held_to(memsize: float | None) -> Iterator[None]:
    """Within the block, `memsize` is the default limit. So it bounds what is read before planning."""
    before = _programs_memsize[0]
    _programs_memsize[0] = memsize
    try:
        yield
    finally:
        _programs_memsize[0] = before


def limit(memsize: float | None = None) -> float:
    """Bytes: the least of `memsize` in MB, the machine's memory and this process's limits."""
    asked = (memsize or _programs_memsize[0] or 0) * MB
    return min(size for size in (system.memory_limit(), asked) if size > 0)


def own_pages(size: int) -> mmap.mmap:
    """Zeros that cost nothing until they are used, and that go back to the system afterwards."""
    try:
        return system.private_pages(size)
    except OSError:
        raise MemoryError from None


def hand_back() -> None:
    """Return freed memory to the system. glibc would keep it, in pieces that add up over many iterations."""
    system.trim_heap()


def describe(size: float) -> str:
    unit, name = next((u, n) for u, n in ((2**40, "TB"), (2**30, "GB"), (MB, "MB")) if size >= u or u == MB)
    return f"{size / unit:.4g} {name}"


def require_room(size: float, what: str, remedy: str, memsize: float | None = None) -> None:
    allowed = limit(memsize)
    if allowed == (memsize or _programs_memsize[0] or 0) * MB:
        remedy += ", or raise memsize="
    needed = size + PROGRAM
    require(
        needed <= allowed,
        f"{what} needs {describe(needed)} of memory, but the limit is {describe(allowed)}; {remedy}",
    )


def exhausted(symptom: str) -> OnewayError:
    """For a fault that only a lack of memory explains."""
    if system.address_limit() < math.inf:
        allowed = describe(system.address_limit())
        cause = f"ulimit -v allows only {allowed} of address space; raise it, or lower threads="
    else:
        cause = "lower threads=, or window the data or the model"
    return OnewayError(f"out of memory: {symptom}; {cause}")


def _require_address_space(size: float, what: str) -> None:
    if (used := system.address_space_used()) is not None:
        needed = used + size + (0 if "llvmlite.binding" in sys.modules else _LLVM_SPACE)
        if needed > system.address_limit():
            raise exhausted(f"{what} reserves {describe(needed)}")


def reserve(size: float, threads: int, remedy: str, memsize: float | None) -> None:
    """Refuse a job that needs `size` bytes beside the program's own, unless they fit."""
    require_room(size, "this job", remedy, memsize)
    _require_address_space(size + threads * _THREAD_SPACE, "this job")
    _latest[0] = size, memsize


def require_room_to_compile() -> None:
    size, memsize = _latest[0]
    remedy = "a first run compiles its kernels, so run a small job of the same kind first"
    require_room(size + COMPILER, "this job", remedy, memsize)
    if "numba" not in sys.modules:
        _require_address_space(_COMPILER_SPACE, "compiling the kernels")
