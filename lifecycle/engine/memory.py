"""Refuses a run that would not fit, before it starts."""

from contextlib import suppress
from pathlib import Path

from lifecycle.errors import LifecycleError

_ALWAYS_FITS = 50e6
_WAYS_OUT = (
    'Name fewer results with `keep`; write them to disk as they come, with `out="sweep.zarr"` '
    "(`--out sweep.zarr`); or, in Python, work on them a chunk at a time with `lazy=True`."
)


def free_bytes() -> int:
    """What the machine has free, or what is left under a container's or a scheduler's limit."""
    import psutil

    free, used = psutil.virtual_memory().available, psutil.Process().memory_info()
    with suppress(OSError, ValueError):
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_bytes()) - used.rss)
    with suppress(ImportError):
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        free = free if limit == resource.RLIM_INFINITY else min(free, limit - used.vms)
    return max(int(free), 0)


def require_room(needed: float, remedy: str = _WAYS_OUT) -> None:
    if needed > _ALWAYS_FITS and needed > (free := free_bytes()) / 2:
        message = (
            f"This run needs {needed / 1e9:,.2f} GB, more than half of the {free / 1e9:,.2f} GB that is free."
        )
        raise LifecycleError("E506", message, remedy)
