"""All that differs between Linux, macOS and Windows: files, streams, memory and processors.

The programs import this before NumPy, to see whether there is room for it. So it imports none.
"""

import contextlib
import ctypes
import errno
import io
import math
import mmap
import os
import signal
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

if sys.platform == "win32":
    import msvcrt
    from ctypes import wintypes

    STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGBREAK  # The last is Ctrl-Break.

    _kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel32.CreateFileW.restype = wintypes.HANDLE
    _GENERIC_READ, _GENERIC_WRITE = 0x80000000, 0x40000000
    _SHARE_READ, _SHARE_WRITE, _SHARE_DELETE = 1, 2, 4
    _CREATE_NEW, _OPEN_EXISTING, _OPEN_ALWAYS = 1, 3, 4
    _SHARING_VIOLATION = 32

    def _handle(descriptor: int) -> wintypes.HANDLE:
        return wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))

    def _open_on_windows(path: str, flags: int, others_may: int) -> int:
        """Like `os.open`, whose files nobody could rename or delete while they are open."""
        if "\0" in path:
            raise ValueError("embedded null character")
        access = _GENERIC_READ | (_GENERIC_WRITE if flags & (os.O_WRONLY | os.O_RDWR) else 0)
        creation = (
            _CREATE_NEW if flags & os.O_EXCL else _OPEN_ALWAYS if flags & os.O_CREAT else _OPEN_EXISTING
        )
        sharing = others_may | _SHARE_DELETE
        handle = _kernel32.CreateFileW(path, wintypes.DWORD(access), sharing, None, creation, 0, None)
        if handle == wintypes.HANDLE(-1).value:
            code = ctypes.get_last_error()
            if os.path.isdir(path):
                raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), path)
            if code == _SHARING_VIOLATION:
                raise BlockingIOError(errno.EAGAIN, "another program has it open", path)
            number = ctypes.WinError(code).errno or errno.EIO
            raise OSError(number, os.strerror(number), path)
        return msvcrt.open_osfhandle(handle, os.O_NOINHERIT)  # Without O_TEXT, it is binary.

    def _refuse_link(path: str) -> None:
        if os.path.islink(path):
            raise OSError(errno.ELOOP, "it is a symbolic link", path)

else:
    import fcntl
    import resource

    STOP_SIGNALS = signal.SIGINT, signal.SIGTERM

LISTS_OF_DESCRIPTORS = ("/proc/self/fd", "/dev/fd")
GROUP_MEMBERSHIP, GROUP_HIERARCHY = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")

_SECONDS_OF_PATIENCE = 2.0
_position_lock = threading.Lock()


# Opening files


def open_to_read(path: str, flags: int = os.O_RDONLY, wait: bool = True) -> int:
    """A binary descriptor of a file that others may still rename or delete. It is an opener for `open`.

    Unless it may `wait`, a named pipe opens at once, though it has no writer.
    """
    if sys.platform == "win32":
        return _open_on_windows(path, flags, _SHARE_READ | _SHARE_WRITE)
    else:
        return os.open(path, flags if wait else flags | os.O_NONBLOCK)


def open_plainly(path: str | Path, flags: int) -> int:
    """An opener that follows no link, waits on no pipe, and makes files that only this user may write."""
    if sys.platform == "win32":
        _refuse_link(os.fspath(path))
        return _open_on_windows(os.fspath(path), flags, _SHARE_READ | _SHARE_WRITE)
    else:
        return os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o644)


def open_locked(path: str) -> int:
    """Open or make a file for this run alone to write. Raises BlockingIOError if another run holds it.

    The lock ends with the descriptor, even at a kill. Its holder may rename or delete the file, which the
    libraries for locks do not allow on Windows. There the lock is to share the file with readers only.
    """
    if sys.platform == "win32":
        _refuse_link(path)
        return _open_on_windows(path, os.O_RDWR | os.O_CREAT, _SHARE_READ)
    else:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise
        except OSError:
            pass  # Some network file systems have no locks.
        return descriptor


def scratch_file(folder: str | None, buffering: int = -1) -> IO[bytes]:
    """A file that vanishes when it is closed, even by a kill. Only on Windows does it have a name."""
    if sys.platform == "win32":
        # In a folder that it may not write, tempfile would try new names for hours.
        path = os.path.join(folder or tempfile.gettempdir(), f"oneway-{os.urandom(8).hex()}.tmp")
        return open(path, "x+b", buffering, opener=lambda name, flags: os.open(name, flags | os.O_TEMPORARY))
    else:
        return tempfile.TemporaryFile(dir=folder, buffering=buffering)


# Reading and writing by position


@contextlib.contextmanager
def _moved_to(descriptor: int, start: int) -> Iterator[io.FileIO]:
    """Windows has no pread or pwrite. So threads take turns to move the position, and put it back."""
    with _position_lock, io.FileIO(descriptor, "r+", closefd=False) as file:
        before = file.tell()
        file.seek(start)
        try:
            yield file
        finally:
            file.seek(before)


def read_some(descriptor: int, start: int, into: memoryview) -> int:
    """Read from byte `start` on, and return the count of bytes. It may fall short."""
    if sys.platform == "win32":
        with _moved_to(descriptor, start) as file:
            return file.readinto(into) or 0
    else:
        return os.preadv(descriptor, [into], start)


def write_some(descriptor: int, start: int, content: memoryview) -> int:
    """Write from byte `start` on, and return the count of bytes. It may fall short."""
    if sys.platform == "win32":
        with _moved_to(descriptor, start) as file:
            return file.write(content)
    else:
        return os.pwrite(descriptor, content, start)


def take_room(descriptor: int, size: int) -> None:
    """Lengthen a file to `size` bytes that are really on the disk, so that a full disk shows now."""
    if hasattr(os, "posix_fallocate"):
        os.posix_fallocate(descriptor, 0, size)
    else:  # macOS and Windows.
        zeros, length = memoryview(bytes(2**20)), os.fstat(descriptor).st_size
        while length < size:
            length += write_some(descriptor, length, zeros[: size - length])


# Replacing and removing files


def _patiently(action: Callable[[], None]) -> None:
    """Try again for a while on Windows, where a virus scanner or an indexer holds each new file briefly."""
    deadline = time.monotonic() + _SECONDS_OF_PATIENCE
    while sys.platform == "win32" and time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(0.02)
    action()


def _replace_even_if_open(source: str, target: str) -> None:
    """Windows replaces no open file, but does rename one from `open_to_read`. Its readers keep the old."""
    try:
        os.replace(source, target)
    except PermissionError:
        if not os.path.isfile(target):
            raise
        aside = f"{target}.oneway-old-{os.urandom(3).hex()}"
        os.rename(target, aside)
        try:
            os.rename(source, target)
        except BaseException:
            os.rename(aside, target)
            raise
        with contextlib.suppress(OSError):
            os.unlink(aside)  # It goes when its last reader does.


def replace(source: str, target: str) -> None:
    """Rename `source` to `target`, in place of any file there. This package may hold either of them open."""
    if sys.platform == "win32":
        _patiently(lambda: _replace_even_if_open(source, target))
    else:
        os.replace(source, target)


def remove(path: str) -> None:
    """Delete the file, if there is one."""
    _patiently(lambda: Path(path).unlink(missing_ok=True))


# Names and owners


def names_of(descriptor: int) -> Iterator[str]:
    """What the system says that an open file is called. It may say nothing, or be out of date."""
    if sys.platform == "win32":
        name = ctypes.create_unicode_buffer(2**15)
        if _kernel32.GetFinalPathNameByHandleW(_handle(descriptor), name, len(name), 0):
            yield name.value.replace("\\\\?\\UNC\\", "\\\\").removeprefix("\\\\?\\")
    else:
        for folder in LISTS_OF_DESCRIPTORS:
            with contextlib.suppress(OSError):
                yield os.readlink(f"{folder}/{descriptor}")
        if request := getattr(fcntl, "F_GETPATH", None):  # On macOS.
            with contextlib.suppress(OSError):
                yield os.fsdecode(fcntl.fcntl(descriptor, request, bytes(1024)).partition(b"\0")[0])


def is_own(status: os.stat_result) -> bool:
    """Whether the file belongs to this user. On Windows a status names no owner, so every file does."""
    if sys.platform == "win32":
        return True
    else:
        return status.st_uid == os.geteuid()


def is_safe_from_others(status: os.stat_result) -> bool:
    """Whether only this user and root can have written the file.

    On Windows a status does not tell, and the folder's own permissions must see to it.
    """
    if sys.platform == "win32":
        return True
    else:
        return status.st_uid in (os.geteuid(), 0) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def cache_folder(name: str) -> Path:
    """Where this user's programs keep what they can make again."""
    if chosen := os.environ.get("XDG_CACHE_HOME"):
        return Path(chosen) / name
    if sys.platform == "win32":
        import platformdirs

        return platformdirs.user_cache_path(name, appauthor=False)
    else:
        return Path(os.path.expanduser("~/.cache")) / name


def host_name() -> str:
    if sys.platform == "win32":
        return os.environ.get("COMPUTERNAME", "unknown")
    else:
        return os.uname().nodename


# Standard streams


def is_terminal(stream: IO[Any]) -> bool:
    """Like `isatty`, which on Windows also takes the device NUL for a terminal."""
    if sys.platform == "win32":
        mode = ctypes.byref(wintypes.DWORD())
        return stream.isatty() and bool(_kernel32.GetConsoleMode(_handle(stream.fileno()), mode))
    else:
        return stream.isatty()


def is_broken_pipe(fault: OSError) -> bool:
    """Whether the reader of standard output has gone. Windows calls that an invalid argument."""
    if sys.platform == "win32" and fault.errno == errno.EINVAL and fault.filename is None:
        return stat.S_ISFIFO(os.fstat(1).st_mode)
    return isinstance(fault, BrokenPipeError)


# The limits that a container or a batch system sets, through Linux's control groups


def _group_folders(controller: str) -> Iterator[Path]:
    """The folders of the process's own group and of its parents, in both versions of the hierarchy."""
    if sys.platform != "linux":
        return
    yield from (GROUP_HIERARCHY, GROUP_HIERARCHY / controller)
    with contextlib.suppress(OSError):
        for line in GROUP_MEMBERSHIP.read_text(errors="replace").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (GROUP_HIERARCHY / controllers / folder for folder in (own, *own.parents))


def _group_limits(path: Path) -> list[float]:
    """The numbers in one of a group's files. There are none where there is no limit."""
    try:
        return [number for number in map(float, path.read_text().split()) if number > 0]
    except (OSError, ValueError):
        return []


def _group_memory() -> float:
    """The group's limit in bytes. Beyond memory.high, a process is slowed almost to a stop."""
    names = "memory.max", "memory.high", "memory.limit_in_bytes"
    files = (folder / name for folder in _group_folders("memory") for name in names)
    return min((size for file in files for size in _group_limits(file)), default=math.inf)


def _group_cores() -> float:
    """The processor time that the process may take in a second."""
    shares = [math.inf]
    for folder in _group_folders("cpu"):
        newer = _group_limits(folder / "cpu.max")
        older = _group_limits(folder / "cpu.cfs_quota_us") + _group_limits(folder / "cpu.cfs_period_us")
        shares += [pair[0] / pair[1] for pair in (newer, older) if len(pair) == 2]
    return min(shares)


# Memory


def memory_limit() -> float:
    """The least of the machine's memory and this process's limits, in bytes."""
    if sys.platform == "win32":
        import psutil

        return float(psutil.virtual_memory().total)
    else:
        limits = [float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")), _group_memory()]
        limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
        return min(size for size in limits if size > 0)


def address_limit() -> float:
    """The bytes of address space that `ulimit -v` allows."""
    if sys.platform == "win32":
        return math.inf
    else:
        allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
        return math.inf if allowed == resource.RLIM_INFINITY else allowed


def address_space_used() -> int | None:
    """The bytes of address space that this process has reserved. Only Linux tells."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            return int(Path("/proc/self/statm").read_text().split()[0]) * mmap.PAGESIZE
    return None


def private_pages(size: int) -> mmap.mmap:
    """Zeroed memory straight from the system, in huge pages where it has them."""
    if sys.platform == "win32":
        return mmap.mmap(-1, size)
    else:
        pages = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
        with contextlib.suppress(OSError, AttributeError):
            pages.madvise(mmap.MADV_HUGEPAGE)
        return pages


def trim_heap() -> None:
    """Make glibc return freed memory to the system. Other C libraries have no such call."""
    if sys.platform != "win32" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


# Processors


def cores() -> int:
    """How many processors this process can keep busy."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(allowed, _group_cores()))


def yield_address() -> int:
    """The address of the C function by which a thread offers its core to another."""
    if sys.platform == "win32":
        function = _kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0
