"""How a sensitivity analysis is laid out for a reader. Its table and its tornado plot share these choices."""

from __future__ import annotations

from itertools import islice, product
from typing import TYPE_CHECKING

import numpy as np

from lifecycle.analysis.sensitivity.running import REASONS
from lifecycle.results.outline import shown_labels, unit_of

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_POOR_FIT = 0.7
_MEANINGS = {
    "elasticity": "An elasticity is the per cent change in the result for 1% more of a parameter.",
    "regression": "A coefficient is the change in the result, in its SDs, for one SD more of a parameter.",
    "morris": "mu_star is the usual size of the change across a parameter's spread; sigma is how much that varies.",
    "sobol": "first_order is a parameter's own share of the result's variance; total_order adds its interactions.",
}


def _cases(result: xr.Dataset, dims: list[str], most: int) -> tuple[list[tuple[list[str], xr.Dataset]], str]:
    """The first few cells of `dims`, each with its labels in words, and a note if there are more."""
    cases = []
    for places in islice(product(*(range(result.sizes[dim]) for dim in dims)), most):
        case = result.isel(dict(zip(dims, places, strict=True)))
        words = [
            f"{d} {shown_labels(result[d])[p]} {unit_of(result[d])}".strip()
            for d, p in zip(dims, places, strict=True)
        ]
        cases.append((words, case))
    count = int(np.prod([result.sizes[dim] for dim in dims]))
    return cases, f"Showing {len(cases)} of {count:,} cases; --out writes all." * (count > most)


def rankings(result: xr.Dataset, model: Model, most: int) -> tuple[list[tuple[str, xr.Dataset]], str]:
    """A title and the parameters in order, for each case. A series is shown at its last ranked step."""
    time, found = model.timeline.name, []
    cases, note = _cases(result, [str(d) for d in result["status"].dims if d != time], most)
    for words, case in cases:
        name = case["output"].item() if "output" in case.coords else result.attrs["of"]
        words = [word for word in words if "output" not in case.coords or not word.startswith("output ")]
        if time in case["status"].dims:
            case = case.isel({time: np.flatnonzero(case["status"] == "ranked").max(initial=-1)})
            words = [f"{time} {shown_labels(case[time])[0]}", *words]
        order = np.argsort(np.nan_to_num(case["rank"].values, nan=np.inf), kind="stable")
        found.append((f"{name}{', at ' * bool(words)}{', '.join(words)}", case.isel(parameter=order)))
    return found, note


def unranked(case: xr.Dataset) -> str:
    reason = REASONS.get(case["status"].item())
    return f"Not ranked: it {reason}." if reason else ""


def remarks(case: xr.Dataset) -> list[str]:
    if "r_squared" in case:
        poor = " That is too little to trust the order: use sobol." * bool(case["r_squared"] < _POOR_FIT)
        return [f"The straight line explains {float(case['r_squared']):.0%} of the variance.{poor}"]
    if "slope" in case and ((np.nan_to_num(case["elasticity"]) == 0) & (case["slope"] != 0)).any():
        return ["A share of a temperature, or of 0, says nothing: read the slope."]
    return []


def caption(result: xr.Dataset) -> str:
    about = result.attrs
    return _MEANINGS[about["method"]] + (
        f" {about['runs']:,} runs, seed {about['seed']}." if "runs" in about else ""
    )
