"""`lc.run`."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from lifecycle.engine.options import Progress
from lifecycle.engine.prepare import prepare
from lifecycle.engine.results import result_of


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
    uncertainty: bool | xr.Dataset = False,
    strict: bool = False,
    threads: int | None = None,
    backend: str = "native",
    progress: Progress = False,
) -> xr.Dataset:
    """Run a model, and return its stages and formulas with their labels and units.

    Args:
        model: A loaded model, or anything that `load` takes.
        inputs: New values for parameters: a mapping, a Dataset, or a DataFrame with a row for each scenario.
            Values over a dimension that the model lacks, as `grid` makes, are a sweep.
        scenario: One of the graph's scenarios, or a list of them, along `scenario`. `inputs` win over it.
        keep: The results to return; by default, every stage, trait and formula.
        time: Another first or last step, such as `{"last": 2030}`.
        replicates: How many random runs to make, along `replicate`. Without it, every draw gives its mean.
        seed: Fixes the luck, which all scenarios share. Without it one is drawn, and kept in `attrs["seed"]`.
        demographic: Give each fish a fate of its own, so that counts are whole and small populations can die out.
        uncertainty: `True` draws each parameter that has a `prior` once for each replicate; the result of `fit`
            draws its estimates, with their correlations. A scenario or an input wins over a draw.
        strict: Raise an error where a scenario would be flagged.
        threads: How many cores to use; by default, all. Results do not depend on it.
        backend: `"native"` or `"numpy"`.
        progress: `True` shows progress on stderr; a function is called with the scenarios done and the total.
    """
    options = {"scenario": scenario, "time": time, "strict": strict, "threads": threads, "backend": backend}
    options |= {
        "replicates": replicates,
        "seed": seed,
        "demographic": demographic,
        "uncertainty": uncertainty,
    }
    prepared = prepare(model, (), list(keep) if isinstance(keep, Mapping) else keep, inputs, **options)
    batch = prepared(progress=progress)
    prepared.report(batch)
    return result_of(prepared, batch)
