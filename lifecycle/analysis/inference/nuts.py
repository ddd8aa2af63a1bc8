"""The No-U-Turn Sampler: an adapter for nutpie. Its entry for a C pointer is private, so there is a fallback."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.analysis.inference.density import TOTAL, Density
from lifecycle.engine.batches import reporter
from lifecycle.engine.options import Progress
from lifecycle.errors import LifecycleError
from lifecycle.extras import install_command
from lifecycle.plan.nodes import Array

_POLL_SECONDS = 0.01
_DRAW = "x"


@dataclass(frozen=True)
class Tuning:
    warmup: int
    draws: int
    acceptance: float = 0.9
    low_rank: bool = False
    thinning: int = 1


@dataclass(frozen=True)
class Chains:
    x: Array  # by coordinate, chain and draw
    diverging: NDArray[np.bool_]  # by chain and draw; with thinning, in any of the transitions that led to it
    gradients: int


def extra(name: str) -> Any:
    """One of the packages of `[bayes]`."""
    try:
        with warnings.catch_warnings(action="ignore"):  # ArviZ announces its next version
            return import_module(name)
    except ImportError:
        remedy = f"Install them: {install_command('bayes')}"
        raise LifecycleError("E747", "`sample` needs nutpie and arviz-stats.", remedy) from None


def run_chains(
    density: Density,
    starts: Array,
    seeds: Sequence[int],
    tuning: Tuning,
    progress: Progress,
    remark: str = "",
) -> Chains:
    """Each chain is a run of its own, with its own seed and workspace, so threads change no draw."""
    counts, length = np.zeros(len(seeds), np.int64), tuning.warmup + tuning.draws * tuning.thinning
    waiting, running, traces = list(range(len(seeds))), dict[int, Any](), dict[int, Any]()
    try:
        with reporter(progress, "draws", lambda: remark) as report:
            while waiting or running:
                if waiting and len(running) < density.threads:
                    chain = waiting.pop(0)
                    running[chain] = _begun(
                        density, starts[:, chain], seeds[chain], tuning, counts[chain:][:1]
                    )
                    continue
                for chain in list(running):
                    with suppress(TimeoutError):
                        traces[chain] = _read(running[chain].wait(timeout=_POLL_SECONDS), tuning)
                        del running[chain]
                report(int(np.minimum(counts, length).sum()), length * len(seeds))
    finally:
        for sampler in running.values():
            sampler.cancel()
    x, diverging, gradients = zip(*(traces[chain] for chain in range(len(seeds))), strict=True)
    return Chains(np.stack(x, axis=1), np.stack(diverging), sum(gradients))


def _begun(density: Density, start: Array, seed: int, tuning: Tuning, count: NDArray[np.int64]) -> Any:
    sample = extra("nutpie").sample
    keywords: dict[str, Any] = {"target_accept": tuning.acceptance}
    if tuning.low_rank:
        is_newer = "adaptation" in inspect.signature(sample).parameters
        keywords |= {"adaptation": "low_rank"} if is_newer else {"low_rank_modified_mass_matrix": True}

    def begin(make: Callable[..., Any]) -> Any:
        return sample(
            make(density, lambda _: start.copy(), count),
            draws=tuning.draws * tuning.thinning,
            tune=tuning.warmup,
            chains=1,
            cores=1,
            seed=seed,
            progress_bar=False,
            blocking=False,
            return_raw_trace=True,
            **keywords,
        )

    try:
        return begin(by_pointer if density.backend == "native" else by_callable)
    except (AttributeError, TypeError):  # another version's private entries
        return begin(by_callable)


def by_callable(density: Density, start: Callable[[Any], Array], count: NDArray[np.int64]) -> Any:
    def log_density(x: Array) -> tuple[float, Array]:
        value, slopes = density(x[:, None])
        return float(value[0]) if np.isfinite(slopes).all() else -np.inf, slopes[:, 0].copy()

    def copied(x: Array) -> dict[str, Array]:
        count[0] += 1
        return {_DRAW: x.copy()}

    return extra("nutpie.compiled_pyfunc").from_pyfunc(
        density.size,
        lambda: log_density,
        lambda *_: copied,
        [np.dtype("float64")],
        [(density.size,)],
        [_DRAW],
        make_initial_point_fn=start,
    )


def pointer_data(density: Density) -> tuple[NDArray[np.uint64], object]:
    """For `density_function`, and what must outlive it."""
    from lifecycle.backends.llvm.callback import density_data
    from lifecycle.backends.llvm.kernel import NativeKernel

    (plan, fixed), kernel = density.lone_plan, density.kernel
    assert isinstance(kernel, NativeKernel)
    inputs = density.arrays(density.start[:, None], plan)
    outputs = {name: np.zeros(plan.shape(plan.equations[name].dims)) for name in density.outputs}
    call, cells = kernel.bound(fixed | inputs | outputs), density.cells.values()
    slopes = [outputs[name] for name in density.outputs[1:]]
    places = [list(zip(arrays, cells, strict=True)) for arrays in (inputs.values(), slopes)]
    return density_data(call, outputs[TOTAL], *places), call


def by_pointer(density: Density, start: Callable[[Any], Array], count: NDArray[np.int64]) -> Any:
    from lifecycle.backends.llvm.callback import copy_function, density_function

    library, size, sizes = extra("nutpie")._lib, density.size, dict[str, int]()
    data, alive = pointer_data(density)
    log_density = library.LogpFunc(density_function().address, data.ctypes.data, (data, alive))
    copy = library.ExpandFunc(size, size, copy_function().address, count.ctypes.data, count)
    variables = library.PyVariable.new_variables([_DRAW], ["float64"], [(size,)], sizes, {})
    model = library.PyMcModel(log_density, copy, variables, size, sizes, {}, start, None)
    return _Pointer(model, size)


@dataclass(frozen=True)
class _Pointer:
    """All of nutpie's `CompiledModel` that a raw trace needs."""

    model: Any
    n_dim: int

    def _make_sampler(self, settings: Any, _: Any, cores: int, *rest: Any, **more: Any) -> Any:
        return extra("nutpie")._lib.PySampler.from_pymc(settings, cores, self.model, *rest, **more)


def _read(trace: Any, tuning: Tuning) -> tuple[Array, NDArray[np.bool_], int]:
    (draws,), (statistics,) = trace.get_arrow_trace()
    arrow, kept = extra("pyarrow"), tuning.draws * tuning.thinning
    draws, statistics = arrow.record_batch(draws), arrow.record_batch(statistics)
    x = draws.column(_DRAW).flatten().to_numpy().reshape(draws.num_rows, -1)[-kept:]
    diverging = statistics.column("diverging").to_numpy(zero_copy_only=False)[-kept:]
    gradients = int(statistics.column("n_steps").to_numpy().sum())
    return (
        x[tuning.thinning - 1 :: tuning.thinning].T,
        diverging.reshape(tuning.draws, -1).any(axis=1),
        gradients,
    )
