"""`--scheduler` and `--workers`: a Dask client for as long as the command runs."""

from __future__ import annotations

import logging
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

from lifecycle.cli.options import positive
from lifecycle.errors import LifecycleError

_WORKERS_FOR_A_CORE = 4
# These only feed the dashboard, and take a twentieth of a core in each process.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
}


def add_cluster(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("cluster").add_mutually_exclusive_group()
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster: tcp://HOST:8786")
    group.add_argument("--workers", metavar="N", type=positive, help="start this many Dask workers here")


class _WithoutDask(PathFinder):
    """As if Dask were not installed. None in `sys.modules` will not do: xarray takes that for an import."""

    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return None if fullname == "dask" else super().find_spec(fullname, path, target)


def hide_unused_dask(arguments: Namespace) -> None:
    """xarray imports Dask wherever it is installed, which takes a quarter of a short command's time."""
    streams = str(getattr(arguments, "out", "")).lower().rstrip("/\\").endswith(".zarr")
    clustered = getattr(arguments, "scheduler", None) is not None or getattr(arguments, "workers", None)
    if not (streams or clustered or "xarray" in sys.modules):
        sys.meta_path[:] = [_WithoutDask if finder is PathFinder else finder for finder in sys.meta_path]


@contextmanager
def connected(arguments: Namespace) -> Iterator[None]:
    address, workers = getattr(arguments, "scheduler", None), getattr(arguments, "workers", None)
    if address is None and workers is None:
        yield
        return
    from lifecycle.tables.stores import require_scale

    require_scale("A cluster", "dask", "distributed")
    import dask
    from distributed import Client

    with ExitStack() as stack:
        # A fault comes back as a coded error; Dask's own account of it would be a traceback.
        quiet = {"logging": {"distributed": "critical"}}
        stack.enter_context(dask.config.set(quiet))
        log = logging.getLogger("distributed")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        if workers is not None:
            stack.enter_context(Client(stack.enter_context(local_cluster(workers, arguments.threads or 1))))
        else:
            stack.enter_context(_client_of(str(address)))
        yield


def local_cluster(workers: int, threads: int = 1) -> Any:
    """Processes that only this machine can reach, with no dashboard."""
    import dask
    from distributed import LocalCluster

    from lifecycle.engine.options import Options

    cores = Options().thread_count
    if workers > _WORKERS_FOR_A_CORE * cores:
        message = f"{workers:,} workers are too many for this machine's {cores} cores."
        raise LifecycleError("E590", message, f"Ask for {cores}, or give a larger cluster's `--scheduler`.")
    with dask.config.set(_UNWATCHED):
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            worker_dashboard_address=None,
            silence_logs=logging.CRITICAL,
        )


def _client_of(address: str) -> Any:
    from distributed import Client

    from lifecycle.cli.console import note

    remedy = "Give the address that the scheduler printed when it started, such as tcp://HOST:8786."
    if not address.rpartition(":")[2].isdigit():
        raise LifecycleError("E590", f"`{address}` is not a scheduler's address.", remedy)
    try:
        client = Client(address)
    except (OSError, ValueError, TypeError, OverflowError):
        raise LifecycleError("E590", f"No Dask scheduler answers at `{address}`.", remedy) from None
    if not client.nthreads():
        note("The cluster has no workers yet. The work will start when one joins.")
    return client
