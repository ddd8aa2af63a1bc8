"""Simulation: `lc.run`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from lifecycle.engine.chance.individuals import with_a_replicate
from lifecycle.engine.options import Options, Progress
from lifecycle.engine.prepare import bound, prepared_from
from lifecycle.engine.results import result_of
from lifecycle.engine.scale.cluster import active_client, distribute
from lifecycle.loading import load
from lifecycle.tables.stores import require_scale


def run(
    model: Any,
    inputs: Any = None,
    *,
    scenario: str | Sequence[str] | None = None,
    keep: str | Sequence[str] | None = None,
    time: Mapping[str, Any] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    demographic: bool = False,
    uncertainty: Any = False,
    strict: bool = False,
    threads: int | None = None,
    backend: str = "native",
    progress: Progress = False,
    lazy: bool = False,
    out: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """Run a model, and return its stages and formulas with their labels and units.

    Args:
        model: A loaded model, or anything that `load` takes.
        inputs: New values for parameters: a mapping, a Dataset, or a DataFrame with a row for each scenario.
            Values over a dimension that the model lacks, as `grid` makes, are a sweep. An answer of `solve`,
            `optimize` or `fit` brings its scenario and fixed inputs, beneath whatever this call names.
        scenario: One of the graph's scenarios, or a list of them, along `scenario`. `inputs` win over it.
        keep: The results to return; by default, every stage, trait and formula.
        time: Another first or last step, such as `{"last": 2030}`.
        replicates: How many random runs to make, along `replicate`. Without it, every draw gives its mean;
            but a model that draws by slot makes one, with seed 1 unless you give another.
        seed: Fixes the luck, which all scenarios share. Without it one is drawn, and kept in `attrs["seed"]`.
        demographic: Give each fish a fate of its own, so that counts are whole and small populations can die out.
        uncertainty: `True` draws each parameter that has a `prior` once for each replicate; the result of `sample`
            or `fit`, its saved file or a table of draws gives each replicate one joint draw. Inputs win over draws.
        strict: Raise an error where a scenario would be flagged.
        threads: How many cores to use; by default, all. Results do not depend on it.
        backend: `"native"` or `"numpy"`.
        progress: `True` shows progress on stderr; a function is called with the scenarios done and the total.
        lazy: Return at once, with Dask arrays whose chunks are run only when their values are needed.
        out: Write the results to a Zarr store as they come, and return it unread. If the run is stopped, the
            same call carries on from there.

    While a `dask.distributed` client is active, the work is done on its cluster.
    """
    options: dict[str, Any] = {
        "scenario": scenario,
        "time": time,
        "strict": strict,
        "threads": threads,
        "backend": backend,
    }
    options |= {
        "replicates": replicates,
        "seed": seed,
        "demographic": demographic,
        "uncertainty": uncertainty,
    }
    if lazy or out is not None:
        require_scale("`lazy`" if out is None else "A Zarr store", "dask", *["zarr"] * (out is not None))
    if out is not None:
        from lifecycle.engine.scale import streaming

        folder = streaming.folder_at(out)
        if replicates is not None and seed is None:
            options["seed"] = streaming.stored_seed(folder)
    model, in_one_call = load(model), not lazy and out is None and active_client() is None
    binding, chosen = bound(model, inputs, Options.of(with_a_replicate(model, options)), defers=in_one_call)
    prepared = prepared_from(binding, chosen, (), list(keep) if isinstance(keep, Mapping) else keep)
    if out is not None:
        return streaming.stream(prepared, folder, progress)
    if lazy:
        from lifecycle.engine.scale.lazy import lazy_result

        return lazy_result(prepared)
    batch = distribute(prepared, progress=progress)
    prepared.report(batch)
    return result_of(prepared, batch)
