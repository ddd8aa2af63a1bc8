"""Constrained global optimisation: `lc.optimize`."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.goals import findings_among
from lifecycle.analysis.optimize.annealing import annealing
from lifecycle.analysis.optimize.enumeration import enumeration
from lifecycle.analysis.optimize.evolution import cma_es, differential_evolution
from lifecycle.analysis.optimize.front import front_of, nsga2
from lifecycle.analysis.optimize.genetic import genetic
from lifecycle.analysis.optimize.landscape import BudgetSpent, Landscape
from lifecycle.analysis.optimize.problem import OptimisationProblem, pose
from lifecycle.engine.arguments import as_list, one_of, whole_number
from lifecycle.engine.batches import reporter
from lifecycle.engine.chance.individuals import with_a_replicate
from lifecycle.engine.options import LARGEST_SEED
from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.engine.results import dataset_of, on_all_labels, over_sweep, unit_attributes
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, warn
from lifecycle.loading import load
from lifecycle.model.entries import Formula
from lifecycle.plan.nodes import Array
from lifecycle.results.kinds import REPLICATE
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.syntax import Name

METHODS: dict[str, Callable[..., bool]] = {
    "annealing": annealing,
    "cma": cma_es,
    "differential_evolution": differential_evolution,
    "enumeration": enumeration,
    "genetic": genetic,
    "nsga2": nsga2,
}
_OTHER_SPELLINGS = {
    "cma_es": "cma",
    "cmaes": "cma",
    "de": "differential_evolution",
    "nsga_ii": "nsga2",
    "simulated_annealing": "annealing",
}
_LEAST_BUDGET, _BUDGET_FOR_EACH = 10_000, 1_000
_LARGEST_POPULATION = 4096
_RUNS_ENUMERATED, _MOST_ENUMERATED = 2**17, 2**30  # by default, and when asked
_COMBINATIONS_TUNED = 8  # with numbers beside the choices, each needs a search of its own


@dataclass(frozen=True)
class _Search:
    problem: OptimisationProblem
    answer: Prepared  # gives what is reported at the points found
    method: str
    start: Any
    budget: int
    population: int | None
    seed: int


@dataclass
class _Found:
    points: Array
    converged: bool = False
    spent: int = 0
    obstacle: str = ""


def optimize(
    model: Any,
    vary: Any,
    maximize: Any = None,
    minimize: Any = None,
    subject_to: Any = None,
    *,
    method: str | None = None,
    start: Any = None,
    evaluations: int | None = None,
    population: int | None = None,
    seed: int | None = None,
    inputs: Any = None,
    keep: str | Sequence[str] | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Find the values of parameters that do best, within their bounds and your constraints.

    The result holds the decisions and objectives under their own names. With two or more objectives they
    run along `solution`, a Pareto front. Where no point meets the constraints, they are missing and
    `feasible` is False. Where the budget or Ctrl-C ended the search early, they are the best so far and
    `converged` is False. With `replicates`, the objectives and constraints are means over them.
    The result can be given to `run` as inputs, like that of `solve`.

    Args:
        model: A loaded model, or anything that `load` takes.
        vary: Parameters or parts of them, each within its `range`, or a mapping to `[low, high]`.
            Every cell is chosen apart. One that has `choices` takes any of them, or of those that are listed.
        maximize: An expression, a list of them, or a mapping from names to them.
        minimize: Likewise.
        subject_to: A comparison such as `"water_used <= 489 hm^3"`, or a list. Each holds in every cell.
        method: `"cma"`, the default, `"differential_evolution"` or `"annealing"`; for a front, `"nsga2"`.
            Choices get `"enumeration"` if their combinations are few, and otherwise `"genetic"`.
        start: A first guess for some of `vary`, or an earlier result. The search begins there.
        evaluations: The most points to try; by default 1,000 for each decision, and at least 10,000.
        population: The runs in a generation, the chains of `annealing`, and about the number of points on a front.
        seed: The same seed gives the same answer.
        inputs: As for `run`. Each scenario is searched apart.
        keep: Stages and formulas to return too, as they are at the answer.
        **keywords: Those of `run`, such as `scenario`. A long search shows its progress, unless
            `progress` is False.
    """
    keywords.setdefault("progress", True)
    search = _planned(**locals())
    prepared, interrupted = search.problem.prepared, False
    found = [_Found(np.empty((0, len(search.problem.low)))) for _ in search.problem.cells]
    with reporter(prepared.options.progress, "runs", lambda: _standing(land)) as report:
        for cell in range(len(found)):

            def tell(spent: int, before: int = cell * search.budget) -> None:
                report(before + spent, len(found) * search.budget)

            land = Landscape(search.problem, cell, search.budget, tell)
            found[cell], interrupted = _searched(search, land)
            if interrupted:
                break
    result = _result(search, found)
    _warn_of(search, found, interrupted)
    return result.assign_attrs(interrupted=1) if interrupted else result


def check_optimize(**arguments: Any) -> xr.Dataset:
    search = _planned(**arguments)
    return _result(search, [_Found(np.empty((0, len(search.problem.low))))] * len(search.problem.cells))


def _planned(
    model: Any,
    method: str | None,
    start: Any,
    evaluations: int | None,
    population: int | None,
    seed: int | None,
    inputs: Any,
    keep: Any,
    keywords: dict[str, Any],
    **question: Any,
) -> _Search:
    model = load(model)
    keywords = with_a_replicate(model, keywords)
    if keywords.get("replicates"):
        keywords["seed"] = seed or 0
    problem = pose(model, inputs=inputs, keywords=keywords, **question)
    chosen = _method(problem, method, evaluations)
    problem.start(start, 0)
    outputs = {name: Formula(name, term) for name, term in problem.objectives.items()}
    sides = [side for c in problem.constraints for side in getattr(parse_expression(c.text), "operands", ())]
    named = [
        s.name for s in sides if isinstance(s, Name) and (s.name in model.formulas or s.name in model.stages)
    ]
    for name in (*named, *prepare(model, (), as_list(keep), inputs, **keywords).outputs):
        outputs.setdefault(name, Formula(name, Name(name, text=name)))
    outputs = {name: formula for name, formula in outputs.items() if name not in problem.prepared.varied}
    answer = prepare(model, list(problem.prepared.varied), outputs, inputs, **keywords)
    usual = max(_LEAST_BUDGET, _BUDGET_FOR_EACH * int((problem.low < problem.high).sum()))
    if chosen == "enumeration":
        usual = problem.combinations * (
            usual if (~problem.discrete & (problem.low < problem.high)).any() else 1
        )
    budget = whole_number("evaluations", usual if evaluations is None else evaluations, 1, 10**12, "E720")
    if population is not None:
        population = whole_number("population", population, 8, _LARGEST_POPULATION, "E720")
    seed = whole_number("seed", seed or 0, 0, LARGEST_SEED, "E720")
    return _Search(problem, answer, chosen, start, budget, population, seed)


def _method(problem: OptimisationProblem, method: str | None, evaluations: Any) -> str:
    several, count = len(problem.objectives) > 1, problem.combinations
    numbers = bool((~problem.discrete & (problem.low < problem.high)).any())
    suited = ["nsga2"] if several else ["cma" if count == 1 else "genetic", "differential_evolution"]
    suited += ["annealing"] if count == 1 and not several else []
    if count > 1 and not (several and numbers):
        few = (
            _COMBINATIONS_TUNED if numbers else max(_LEAST_BUDGET, _RUNS_ENUMERATED // problem.cells.shape[1])
        )
        if evaluations is not None and not numbers:
            few = whole_number("evaluations", evaluations, 1, 10**12, "E720")
        suited.insert(0 if count <= min(few, _MOST_ENUMERATED) else len(suited), "enumeration")
    chosen = one_of("method", method or suited[0], METHODS, "E720", _OTHER_SPELLINGS)
    if chosen not in suited:
        what = "several objectives" if several else "one objective"
        what += " with choices" if count > 1 else "" if several or chosen == "nsga2" else " without choices"
        remedy = f"Choose {listing((f'`{c}`' for c in suited), last='or')}."
        raise LifecycleError("E720", f"`{method}` is not a method for {what}.", remedy)
    if chosen == "enumeration" and count > (most := _LEAST_BUDGET if numbers else _MOST_ENUMERATED):
        message = f"There are more than {most:,} combinations of choices, which is too many to try them all."
        raise LifecycleError("E720", message, "Leave out `method`, and they are searched.")
    return chosen


def _standing(land: Landscape) -> str:
    """Follows the count of runs, so that a user can tell when to stop."""
    if not land.bests or land.bests[0].violation[0] > 0:
        return "; nothing feasible yet"
    values = [best.costs[0, number] * land.problem.signs[number] for number, best in enumerate(land.bests)]
    shown = [f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value + 0.0:.5g}" for value in values[:3]]
    return f"; best so far {', '.join(shown)}"


def _searched(search: _Search, land: Landscape) -> tuple[_Found, bool]:
    """Every scenario gets the same random numbers, so that none depends on which others are run."""
    problem, random = search.problem, np.random.default_rng(search.seed)
    start = problem.start(search.start, land.cell)
    converged = interrupted = False
    try:
        first = None if search.start is None else land.place_of(start)
        seen = None if search.method == "enumeration" else land.survey(start, random)
        converged = METHODS[search.method](land, seen, random, search.population, first=first)
    except BudgetSpent:
        pass
    except KeyboardInterrupt:
        interrupted = True
    if not land.bests:
        return _Found(start[None][:0]), interrupted
    best = land.bests[0]
    points = front_of(land) if len(problem.objectives) > 1 else best.points[best.violation == 0]
    obstacle = "Every point tried was flagged, or had a missing result."
    if np.isfinite(best.violation[0]):
        broken = dict.fromkeys(land.owners[land.excess(best.gaps)[0] > 0].tolist())
        obstacle = f"The nearest point breaks {listing(f'`{problem.constraints[n].text}`' for n in broken)}."
    return _Found(points, converged and bool(len(points)), land.spent, obstacle), interrupted


def _result(search: _Search, found: list[_Found]) -> xr.Dataset:
    problem, answer, scenarios = search.problem, search.answer, search.problem.cells.size
    found = [found[place // problem.cells.shape[1]] for place in np.argsort(problem.cells, axis=None)]
    several, most = len(problem.objectives) > 1, max(1, *(len(each.points) for each in found))
    points: Array = np.full((most, scenarios, len(problem.low)), np.nan)
    for cell, each in enumerate(found):
        points[: len(each.points), cell] = each.points
    points = points.reshape(most * scenarios, -1)
    (real,) = np.nonzero(~np.isnan(points[:, 0]))
    first = ("solution",) * several

    def laid_out(array: Array) -> Array:
        by_solution = np.moveaxis(array.reshape(*array.shape[:-1], most, scenarios), -2, 0)
        return by_solution if several else by_solution[0]

    variables = {key: _decision(answer, key, laid_out(v), first) for key, v in problem.values(points).items()}
    batch = answer(problem.values(points[real]), real % scenarios) if real.size and answer.outputs else None
    if batch:
        answer.report(batch)
    for name, output in answer.outputs.items():
        array = np.full((*answer.shape_of(output.dims), len(points)), np.nan)
        array[..., real] = batch[name] if batch else np.nan
        variables[name] = over_sweep(
            answer, laid_out(array), (*first, *output.dims), **unit_attributes(answer, output)
        )
    facts = {
        "converged": [each.converged for each in found],
        "feasible": [bool(len(each.points)) for each in found],
        "flagged": [False] * scenarios,
        "evaluations": [float(each.spent) for each in found],
    }
    variables |= {name: over_sweep(answer, np.array(values)) for name, values in facts.items()}
    senses = dict(zip(problem.objectives, problem.signs.tolist(), strict=True))
    about = {
        "vary": list(problem.prepared.varied),
        "maximize": [name for name, sign in senses.items() if sign < 0],
        "minimize": [name for name, sign in senses.items() if sign > 0],
        "subject_to": [constraint.text for constraint in problem.constraints],
    }
    attrs = {key: json.dumps(value) for key, value in about.items()} | {
        "method": search.method,
        "seed": search.seed,
        "findings": findings_among(answer, variables),
    }
    result = dataset_of(
        answer, variables, dict.fromkeys(first, np.arange(1, most + 1)), analysis="optimize", **attrs
    )
    if answer.options.replicates:
        for name in problem.objectives:
            result[name] = result[name].mean(REPLICATE, skipna=False, keep_attrs=True)
        for name in {*problem.prepared.varied, *facts} - set(problem.objectives):
            result[name] = result[name].isel({REPLICATE: 0}, drop=True)
    return result


def _decision(prepared: Prepared, key: str, values: Array, first: tuple[str, ...]) -> xr.Variable:
    varied = prepared.varied[key]
    dims, about = (*first, *varied.labels), {"long_name": key.replace("_", " ")}
    whole = on_all_labels(prepared, varied.part, values, dims)
    if choices := varied.parameter.choices:
        words = np.array([*choices, ""])[np.nan_to_num(whole, nan=-1).astype(int)]
        return over_sweep(prepared, words, dims, choices=json.dumps(choices), **about)
    return over_sweep(prepared, whole, dims, units=str(varied.parameter.unit), **about)


def _warn_of(search: _Search, found: list[_Found], interrupted: bool) -> None:
    def among(cells: list[int]) -> str:
        example = search.problem.prepared.sweep.describe(search.problem.cells[cells[0], 0])
        return f" in {len(cells):,} of {len(found):,} scenarios, such as {example}" * (len(found) > 1)

    if interrupted:
        remedy = "The result holds the best so far; pass it as `start` to go on."
        warn(LifecycleWarning("W722", "The search was stopped.", remedy))
        return
    if lost := [cell for cell, each in enumerate(found) if not len(each.points)]:
        message = f"No point that meets the constraints was found{among(lost)}. {found[lost[0]].obstacle}"
        warn(LifecycleWarning("W720", message, "Ease them, widen the bounds, or allow more `evaluations`."))
    if unsure := [cell for cell, each in enumerate(found) if len(each.points) and not each.converged]:
        message = f"The search had not settled after {search.budget:,} runs{among(unsure)}."
        warn(LifecycleWarning("W721", message, "The result holds the best so far. Allow more `evaluations`."))
