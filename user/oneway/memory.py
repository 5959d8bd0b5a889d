"""How much memory a job may use, and the refusal of one that needs more."""

import contextlib
import os
import resource
from pathlib import Path

from oneway.errors import require

MB = 2**20
PROGRAM = 100 * MB  # Python, NumPy and LLVM.

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def limit(memsize: float | None = None) -> float:
    """Bytes: the least of `memsize` in MB, the machine's memory and this process's limits."""
    limits = [float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(size for size in (*limits, (memsize or 0) * MB) if size > 0)


def describe(size: float) -> str:
    unit, name = next((u, n) for u, n in ((2**40, "TB"), (2**30, "GB"), (MB, "MB")) if size >= u or u == MB)
    return f"{size / unit:.4g} {name}"


def require_room(size: float, what: str, remedy: str, memsize: float | None = None) -> None:
    allowed = limit(memsize)
    if allowed == (memsize or 0) * MB:
        remedy += ", or raise memsize="
    needed = size + PROGRAM
    require(
        needed <= allowed,
        f"{what} needs {describe(needed)} of memory, but the limit is {describe(allowed)}; {remedy}",
    )
