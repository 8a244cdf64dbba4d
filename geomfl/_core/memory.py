"""Refusing work that would not fit, before the system kills the process."""

import ctypes
from contextlib import suppress
from pathlib import Path

import psutil

from geomfl.errors import GeomflError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    """The least of what the machine, the container and the process's own limit leave."""
    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            room.append(int(Path(path).read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(limit - used.vms)
    return max(0, min(room))


def require(size: float, what: str, remedy: str) -> None:
    """Raise unless `size` bytes fit, with a fifth of the free memory to spare."""
    free = available_bytes()
    if size > 0.8 * free:
        raise GeomflError(
            f"{what} would need about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is "
            f"free. {remedy}"
        )


def release() -> None:
    """Hand freed memory back to the system. glibc keeps all that lies below a live block."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
