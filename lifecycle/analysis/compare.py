"""`lc.compare`: what a trial changes against a benchmark, and what each fish gained costs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.evaluation import evaluate, unit_of
from lifecycle.compiler.program import program_of
from lifecycle.engine.options import with_one_seed
from lifecycle.engine.prepare import prepare
from lifecycle.engine.results import blank_result
from lifecycle.engine.run import run
from lifecycle.errors import LifecycleError, listing
from lifecycle.loading import load
from lifecycle.model.model import Model
from lifecycle.model.terms import names_in, names_read
from lifecycle.quantities import Unit, convert, parse_unit, split_quantity
from lifecycle.results.kinds import EACH
from lifecycle.spec.grammar import parse_expression

# A change this small beside the values themselves is rounding error, and no gain.
_ROUNDING = 1e-12


def compare(trial: xr.Dataset, benchmark: xr.Dataset, of: str, cost: Any = None) -> xr.Dataset:
    """Compare two results of `run`: how much does the trial gain, and at what cost for each fish?

    The result holds `trial`, `benchmark`, `change` and `percent_change`; with a cost, also `cost` and
    `cost_per_fish`, which is missing where nothing is gained. Either run may be a sweep.

    Args:
        trial: The result with the measure in place.
        benchmark: The result without it.
        of: An expression over what both runs kept, such as `"mean(spawners, year)"`.
        cost: What the trial costs beyond the benchmark: a number, `"2 million USD"`, a pint quantity, a
            DataArray or a mapping by scenario. An expression that reads the runs' results is worked out for
            both, and the difference is the cost.
    """
    return _compare(trial, benchmark, of, cost)


def compare_runs(
    model: Any, trial: Mapping[str, Any], of: str, benchmark: Any = None, cost: Any = None, **keywords: Any
) -> xr.Dataset:
    """Make both runs, and compare them. `trial` and `benchmark` hold keywords of `run`, over `keywords`."""
    model, keywords = load(model), with_one_seed(keywords)
    runs = [run(model, **_keywords(model, own or {}, of, cost, keywords)) for own in (trial, benchmark)]
    return _compare(runs[0], runs[1], of, cost, model)


def check_compare_runs(
    model: Any, trial: Mapping[str, Any], of: str, benchmark: Any, cost: Any, keywords: dict[str, Any]
) -> xr.Dataset:
    blanks = []
    for own in (trial, benchmark):
        given = _keywords(model, own or {}, of, cost, keywords)
        blanks.append(blank_result(prepare(model, (), given.pop("keep"), **given)))
    return _compare(blanks[0], blanks[1], of, cost, model)


def _keywords(
    model: Model, own: Mapping[str, Any], of: str, cost: Any, shared: Mapping[str, Any]
) -> dict[str, Any]:
    texts = [str(of), *([cost] if isinstance(cost, str) else [])]
    names = names_read([parse_expression(_spelt(text)) for text in texts], model.functions)
    inputs = [shared.get("inputs") or [], own.get("inputs") or []]
    flat = [each for given in inputs for each in (given if isinstance(given, list) else [given])]
    return {**shared, **own, "inputs": flat, "keep": sorted(names & set(program_of(model).variables))}


def _compare(trial: Any, benchmark: Any, of: str, cost: Any, model: Model | None = None) -> xr.Dataset:
    for name, given in (("trial", trial), ("benchmark", benchmark)):
        if not isinstance(given, xr.Dataset):
            remedy = f"Give what `lc.run(model, ...)` returns as the {name}."
            raise LifecycleError("E712", f"The {name} is a {type(given).__name__}, not a result.", remedy)
    after, before, unit = _both(str(of), trial, benchmark, model)
    change = after - before
    with np.errstate(all="ignore"):
        percent = 100 * change / abs(before).where((before != 0) & (not unit.is_absolute))
    found = {"trial": (after, unit), "benchmark": (before, unit), "change": (change, unit.as_difference())}
    found["percent_change"] = percent, parse_unit("percent")
    if cost is not None:
        price, currency = _cost(cost, trial, benchmark, change, model)
        gain = change.where(change > _ROUNDING * abs(before))
        found |= {"cost": (price, currency), "cost_per_fish": (price / gain, currency / unit.as_difference())}
    variables = {
        name: array.drop_attrs(deep=False).assign_attrs(units=str(u)) for name, (array, u) in found.items()
    }
    flags = [given["flagged"].reset_coords(drop=True) for given in (trial, benchmark) if "flagged" in given]
    result = xr.Dataset(variables, attrs=trial.attrs | {"analysis": "compare", "of": str(of)})
    result.attrs |= {
        f"benchmark_{k}": v for k, v in benchmark.attrs.items() if str(trial.attrs.get(k)) != str(v)
    }
    flagged = xr.DataArray(False)
    for flag in flags:
        flagged = flagged | flag.any([dim for dim in flag.dims if dim not in result.dims])
    inputs = {k: c.variable for k, c in trial.coords.items() if c.dims and set(c.dims) <= set(result.dims)}
    return result.assign(flagged=flagged.assign_attrs(units="1")).assign_coords(inputs)


def _spelt(text: str) -> str:
    """`$2e6`, as people write a cost."""
    return f"{text.strip()[1:]} USD" if text.strip().startswith("$") else text


def _value(text: str, result: xr.Dataset, model: Model | None) -> xr.DataArray:
    arrays = {str(name): result[name] for name in result.data_vars}
    arrays |= {str(n): c for n, c in result.coords.items() if n not in result.dims or "units" in c.attrs}
    if text in arrays:
        return arrays[text].reset_coords(drop=True)
    try:
        return evaluate({"value": parse_expression(_spelt(text))}, arrays, model)["value"]
    except LifecycleError as error:
        if error.code == "E301" and not model and not error.remedy.startswith("Did"):
            error.remedy = "Only what both runs kept can be compared; `keep` may name parameters too."
        raise


def _both(text: str, trial: xr.Dataset, benchmark: xr.Dataset, model: Model | None) -> tuple[Any, Any, Unit]:
    after, before = _value(text, trial, model), _value(text, benchmark, model)
    unit, other = unit_of(after), unit_of(before)
    if not other.fits(unit):
        message = f"`{text}` is {unit.describe()} in the trial, but {other.describe()} in the benchmark."
        raise LifecycleError("E712", message, "Compare like with like.")
    before = before.copy(data=convert(before.values, other, unit))
    return after.astype(np.float64), _aligned(before, after, "benchmark"), unit


def _aligned(array: xr.DataArray, trial: xr.DataArray, what: str) -> xr.DataArray:
    """xarray would quietly drop the labels that only one of them has."""
    for dim in set(array.dims) & set(trial.dims):
        own, wanted = array[dim].to_index(), trial[dim].to_index()
        if own.equals(wanted):
            continue
        if len(own) == 1 and dim == "scenario":
            array = array.squeeze(dim, drop=True)
        elif odd := list(own.symmetric_difference(wanted, sort=False)):
            message = f"The trial and the {what} differ along `{dim}`: only one has {listing(odd)}."
            raise LifecycleError(
                "E712", message, f"Give both the same labels, or select one `{dim}` with `.sel`."
            )
        else:
            array = array.sel({dim: wanted})
    return array


def _of_the_cell_set(spent: xr.DataArray, anyway: xr.DataArray) -> xr.DataArray:
    """What the trial spends beyond the benchmark. Under `each`, a price list gives each cell its own price."""
    extra = spent - anyway
    for swept in (dim for dim in spent.dims if str(dim).startswith(EACH) and not extra.any()):
        for dim in (dim for dim in anyway.dims if set(spent[swept].values) <= set(anyway[dim].values)):
            return spent.sel({dim: spent[swept]}).drop_vars([dim])
    return extra


def ranked(result: xr.Dataset) -> xr.Dataset:
    """A comparison of one cell at a time, from the lowest cost for each fish, or else the greatest gain."""
    key = result["cost_per_fish"] if "cost_per_fish" in result else -result["change"]
    if key.ndim != 1 or not str(key.dims[0]).startswith(EACH):
        return result
    return result.isel({key.dims[0]: np.lexsort((-result["change"].values, key.values))})


def _cost(
    cost: Any, trial: xr.Dataset, benchmark: xr.Dataset, change: xr.DataArray, model: Model | None
) -> tuple[xr.DataArray, Unit]:
    if isinstance(cost, Mapping):
        parts = [_cost(each, trial, benchmark, change, model) for each in cost.values()]
        unit = next((own for _, own in parts if own.powers), Unit())
        amounts = [float(convert(a.values, own, unit)) if a.any() else 0.0 for a, own in parts]
        cost = xr.DataArray(amounts, {"scenario": list(cost)}, ["scenario"], attrs={"units": str(unit)})
    if isinstance(cost, str):
        if {*trial.variables, *benchmark.variables}.isdisjoint(names_in(parse_expression(_spelt(cost)))):
            cost = _value(cost, trial, model)
        else:
            spent, anyway, unit = _both(cost, trial, benchmark, model)
            return _of_the_cell_set(spent, anyway), unit.as_difference()
    magnitude, stated = split_quantity(cost)
    cost = xr.DataArray(magnitude, attrs={"units": stated}) if stated else cost
    array = cost if isinstance(cost, xr.DataArray) else xr.DataArray(cost)
    if array.dtype.kind not in "fiu" or not set(array.dims) <= {*change.dims, *trial.dims}:
        remedy = "Give one amount such as `2 million USD`, or amounts along a dimension of the trial."
        raise LifecycleError("E712", "The cost does not fit the trial.", remedy)
    return _aligned(array.astype(np.float64).reset_coords(drop=True), change, "cost"), unit_of(array)
