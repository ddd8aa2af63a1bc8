"""The kernel cache, which is keyed on a Plan's content; and a plain way to run any Plan."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from lifecycle.caching import Cache, no_collection
from lifecycle.engine.batches import batch_size, in_batches
from lifecycle.plan.digest import digest_of
from lifecycle.plan.interpreter import Interpreter
from lifecycle.plan.kernel import Assumptions, Kernel
from lifecycle.plan.nodes import Array, Plan

_kernels: Cache[Kernel] = Cache(64)


def kernel_for(
    plan: Plan,
    outputs: Sequence[str],
    varying: Collection[str],
    count: int,
    backend: str,
    assumptions: Callable[[], Assumptions] | None = None,
    owner: Hashable = None,
) -> Kernel:
    """For about `count` scenarios. A long run gets code for the `assumptions` of its `owner`."""
    key = (digest_of(plan), tuple(outputs), frozenset(varying))
    if backend == "numpy":
        return _kernels.get(key, lambda: Interpreter(plan, outputs, varying))
    from lifecycle.backends.llvm.kernel import compile_plan, is_long, lanes_for

    special = assumptions if is_long(plan, count) else None

    def compiled() -> Kernel:
        with no_collection():
            return compile_plan(plan, outputs, varying, count, special() if special else None)

    return _kernels.get(
        (*key, lanes_for(plan, count), special and owner),
        compiled,
    )


def run_kernel(
    kernel: Kernel,
    plan: Plan,
    outputs: Sequence[str],
    fixed: Mapping[str, Array],
    varying: Mapping[str, Array],
    threads: int = 1,
    long_calls: bool = False,
) -> tuple[dict[str, Array], NDArray[np.uint8]]:
    """The outputs and the status. They and the `varying` inputs have the scenarios last."""
    count = max((array.shape[-1] for array in varying.values()), default=1)
    arrays = {name: np.empty((*plan.shape(plan.equations[name].dims), count)) for name in outputs}
    status = np.zeros(count, np.uint8)

    def work(start: int, stop: int) -> None:
        inputs = {**fixed, **{name: array[..., start:stop] for name, array in varying.items()}}
        kernel(inputs, {name: array[..., start:stop] for name, array in arrays.items()}, status[start:stop])

    in_batches(work, count, batch_size(count, kernel.batch, threads), threads, False, long_calls)
    return arrays, status
