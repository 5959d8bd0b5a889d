"""The limits that a container or a batch system sets on this process, through Linux's control groups."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

MEMBERSHIP, HIERARCHY = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _folders(controller: str) -> Iterator[Path]:
    """Of the process's own group and of its parents, in both versions of the hierarchy."""
    yield from (HIERARCHY, HIERARCHY / controller)
    with contextlib.suppress(OSError):
        for line in MEMBERSHIP.read_text(errors="replace").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (HIERARCHY / controllers / folder for folder in (own, *own.parents))


def _numbers(path: Path) -> list[float]:
    """None where there is no limit."""
    try:
        return [number for number in map(float, path.read_text().split()) if number > 0]
    except (OSError, ValueError):
        return []


def memory() -> float:
    """In bytes. Beyond memory.high, a process is slowed almost to a stop."""
    names = "memory.max", "memory.high", "memory.limit_in_bytes"
    return min(
        (size for folder in _folders("memory") for name in names for size in _numbers(folder / name)),
        default=math.inf,
    )


def cores() -> float:
    """The processor time that the process may take in a second."""
    shares = [math.inf]
    for folder in _folders("cpu"):
        older = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        shares += [pair[0] / pair[1] for pair in (_numbers(folder / "cpu.max"), older) if len(pair) == 2]
    return min(shares)
