"""Work on the active Dask cluster, or here if there is none. `run` and the analyses all go through `in_pieces`."""

from __future__ import annotations

import operator
import pickle
import sys
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice, takewhile
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lifecycle.engine.batches import reporter
from lifecycle.engine.memory import require_room
from lifecycle.engine.options import Progress
from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.engine.scale import code  # noqa: F401  (it reads the source as the engine loads)
from lifecycle.engine.scale.chunks import result_shapes, scenario_bytes, scenarios_in_a_chunk
from lifecycle.engine.sweep import Cells
from lifecycle.errors import LifecycleError

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

_TASKS_FOR_A_THREAD = 4  # sent ahead, so that no worker waits and few answers pile up
_MOST_GATHERED = 8
_FEWEST_SCENARIOS = 16


def on_worker() -> bool:
    if not sys.modules.get("distributed"):
        return False
    try:
        sys.modules["distributed"].get_worker()
    except ValueError:
        return False
    return True


def active_client() -> Any:
    """The client that Dask itself would use, or None. A run inside a task stays on its worker."""
    if not sys.modules.get("distributed") or on_worker():
        return None
    from dask.base import get_scheduler
    from distributed import Client

    try:
        client = getattr(get_scheduler(), "__self__", None)
    except RuntimeError:  # Dask's settings still name a client that has closed
        return None
    return client if isinstance(client, Client) and not client.asynchronous else None


def piece_size(count: int, most: int) -> int:
    """`most`, or less where that would leave some of the cluster idle."""
    if (client := active_client()) is None:
        return most
    with _cluster_faults(client):
        threads = max(sum(client.nthreads().values()), 1)
    pieces = threads * -(-count // (most * threads))
    return min(most, max(-(-count // max(pieces, 1)), _FEWEST_SCENARIOS))


def in_pieces(function: Callable[[Piece], Answer], pieces: Iterable[Piece]) -> Generator[Answer, None, None]:
    """`map`, on the cluster if there is one. The function, with any `Prepared` in it, travels once to each worker.

    A piece may be worked more than once, if its worker dies; only what the function returns comes back.
    """
    if (client := active_client()) is None:
        yield from map(function, pieces)
        return
    from lifecycle.engine.scale.serialisation import Parcel

    name, numbered = f"lifecycle-{uuid.uuid4().hex}", enumerate(pieces)
    sent: list[Any] = []
    with _cluster_faults(client), _large_tasks():
        # As a task and not scattered data, so that it outlives any worker; as bytes, so that a scheduler
        # need not have the package.
        parcel = client.submit(pickle.loads, pickle.dumps(Parcel(function)), key=f"parcel-{name}")
    try:
        while True:
            with _cluster_faults(client):
                sent += _submitted(client, parcel, name, numbered, len(sent))
                if not sent:
                    return
                ready = [sent[0], *takewhile(lambda future: future.done(), sent[1:_MOST_GATHERED])]
                answers = client.gather(ready)
            for future in ready:
                future.release()
            del sent[: len(ready)]
            yield from answers
    finally:
        for future in (*sent, parcel):
            future.release()


def _submitted(
    client: Any, parcel: Any, name: str, numbered: Iterator[tuple[int, Any]], waiting: int
) -> list[Any]:
    # Asked each time, since a queue's workers come and go.
    threads = [worker for worker, count in client.nthreads().items() for _ in range(count)]
    more = dict(islice(numbered, max(_TASKS_FOR_A_THREAD * (len(threads) + 1) - waiting, 0)))
    if not more:
        return []
    with _large_tasks():
        if max(more) >= 2 * len(threads):
            keys = [(name, number) for number in more]
            return client.map(operator.call, [parcel] * len(more), list(more.values()), key=keys)
        # Dask shares out a large group of tasks, but would put a small one wherever the parcel is.
        submit = partial(client.submit, operator.call, parcel, allow_other_workers=True)
        return [
            submit(piece, key=(name, n), workers=[threads[n % len(threads)]]) for n, piece in more.items()
        ]


@contextmanager
def _large_tasks() -> Iterator[None]:
    """Dask's advice, to scatter large inputs, would lose them with a worker."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        yield


@contextmanager
def _cluster_faults(client: Any) -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    again = "With `out`, the same run carries on from where it stopped."
    try:
        if client.scheduler is None:
            raise ClosedClientError
        yield
    except ModuleNotFoundError as error:
        remedy = "Install the same copy of lifecycle on every worker, with its `scale` extra."
        raise LifecycleError("E591", f"A worker lacks the package `{error.name}`.", remedy) from None
    except KilledWorker as error:
        remedy = f"They may be short of memory or time; see their logs. {again}"
        raise LifecycleError("E592", "Several workers died on the same piece of work.", remedy) from error
    except (CancelledError, ClosedClientError, OSError) as error:
        remedy = f"Check that its scheduler is running. {again}"
        raise LifecycleError(
            "E592", "The cluster stopped answering, or cancelled the work.", remedy
        ) from error


def distribute(
    prepared: Prepared,
    values: Mapping[str, ArrayLike] | None = None,
    cells: Cells | None = None,
    progress: Progress = False,
) -> Batch:
    """The same as calling `prepared`, on the cluster if there is one."""
    if active_client() is None:
        return prepared(values, cells, progress)
    given = {key: np.asarray(array, dtype=np.float64) for key, array in (values or {}).items()}
    chosen, count = prepared.counted(given, cells)
    require_room(count * scenario_bytes(prepared))
    shapes = result_shapes(prepared)
    arrays = {name: np.empty((*shapes[name], count)) for name in prepared.outputs}
    status = np.zeros(count, np.uint8)
    size = piece_size(count, scenarios_in_a_chunk(prepared, count))
    parts = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    travelling = prepared.in_pieces(count)

    def piece_of(part: slice) -> tuple[dict[str, Any], Cells]:
        own = {key: array[..., part] for key, array in given.items()}
        if isinstance(chosen, slice):
            return own, slice(chosen.start + part.start, chosen.start + part.stop)
        return own, chosen[part]

    def work(piece: tuple[dict[str, Any], Cells]) -> tuple[Mapping[str, Any], Any]:
        batch = travelling(*piece)
        return batch.arrays, batch.status

    with reporter(progress) as report, closing(in_pieces(work, map(piece_of, parts))) as answers:
        for part, (found, marks) in zip(parts, answers, strict=True):
            status[part] = marks
            for name, array in found.items():
                arrays[name][..., part] = array
            report(part.stop, count)
    return Batch(arrays, status, given, chosen)
