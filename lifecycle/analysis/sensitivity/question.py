"""Reads the arguments of `sensitivity`, and chooses the factors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecycle.analysis.factors import Factor, factors_of, parameters_read, require_free, require_numbers
from lifecycle.analysis.sensitivity.designs import DESIGNS, Design
from lifecycle.analysis.sensitivity.distributions import Spreads, kind_of
from lifecycle.analysis.varying import (
    bounds_by_key,
    require_distinct,
    require_unswept,
)
from lifecycle.engine.arguments import expressions, one_of, share, whole_number
from lifecycle.engine.memory import require_room
from lifecycle.engine.options import LARGEST_SEED, new_seed
from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.errors import LifecycleError, listing
from lifecycle.model.entries import Parameter
from lifecycle.results.kinds import PARAMETER

ELASTICITY, OUTPUT = "elasticity", "output"
_MOST_SAMPLES = 10**7


@dataclass(frozen=True)
class Question:
    prepared: Prepared
    method: str
    factors: list[Factor]
    several: bool  # whether the result runs along `output`
    level: float
    seed: int
    design: Design | None = None
    spreads: Spreads | None = None

    @property
    def dims(self) -> tuple[str, ...]:
        """The dimensions that `of` has."""
        return next(iter(self.prepared.outputs.values())).dims

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.prepared.outputs), *self.prepared.shape_of(self.dims))


def posed(
    model: Any,
    of: Any,
    method: Any,
    vary: Any,
    over: Any,
    cv: Any,
    samples: Any,
    level: Any,
    seed: Any,
    inputs: Any,
    keywords: dict[str, Any],
) -> Question:
    method = one_of("method", method, [ELASTICITY, *DESIGNS], "E762")
    over = over and one_of("over", over, ["range", "prior"], "E762")
    cv = None if cv is None else share("cv", cv, "E762")
    level = share("level", level, "E762")
    samples = None if samples is None else whole_number("samples", samples, 1, _MOST_SAMPLES, "E762")
    seed = new_seed() if seed is None else whole_number("seed", seed, 0, LARGEST_SEED, "E762")
    keywords |= {"seed": seed} if keywords.get("replicates") else {}
    outputs, several = expressions("of", of, "E762"), not isinstance(of, str)
    if not outputs:
        raise LifecycleError(
            "E762", "`of` is empty.", 'Give an expression, such as `"mean(spawners, year)"`.'
        )
    bounds = None if vary is None else bounds_by_key(vary, "E760", needed=False)
    if method == ELASTICITY and (
        over or cv or samples or any(b is not None for b in (bounds or {}).values())
    ):
        message = (
            "An elasticity is taken at the parameters' own values, so it has no use for a spread or samples."
        )
        raise LifecycleError("E762", message, f"Choose a `method`: {listing(DESIGNS, last='or')}.")
    if bounds is None:
        plain = prepare(model, (), outputs, inputs, **keywords)
        read = parameters_read(plain, [plain.program.plan.equations[key] for key in plain.equations.values()])
        model, bounds = plain.model, {p.name: None for p in read if _usual(p, method, over, cv)}
    prepared = prepare(model, list(bounds), outputs, inputs, **keywords)
    _require_alike(prepared)
    require_distinct(prepared, bounds, "E760")
    require_free(prepared, [PARAMETER, *[OUTPUT] * several], next(iter(prepared.outputs.values())).dims)
    if method == ELASTICITY:
        factors = [factor for key in bounds for factor in factors_of(prepared, key)]
        require_numbers(factors)
        _require_some(factors, "`of` depends on no parameter that can be varied.", "Check the expression.")
        return Question(prepared, method, factors, several, level, seed)
    spreads = Spreads(prepared, bounds, over, cv)
    spreads.factors = [f for f in spreads.factors if _is_free(prepared, f, vary is not None, bool(cv))]
    lacks = f"No parameter that `of` depends on, and that is not set, has a `{over or 'range` or `prior'}`."
    _require_some(spreads.factors, lacks, 'Give bounds, as in `vary={"survival": [0.2, 0.4]}`, or a `cv`.')
    design = DESIGNS[method](len(spreads.factors), samples or DESIGNS[method].usual_samples)
    if design.samples < design.least_samples:
        message = f"{design.samples} samples are too few for {len(spreads.factors)} parameters."
        raise LifecycleError("E762", message, f"Ask for at least {design.least_samples}.")
    question = Question(prepared, method, spreads.factors, several, level, seed, design, spreads)
    cells = sum(int(np.prod(varied.shape)) for varied in prepared.varied.values())
    require_room(8.0 * design.runs * (3 * design.factors + 2 * cells + 6 * int(np.prod(question.shape))))
    return question


def _usual(parameter: Parameter, method: str, over: str | None, cv: float | None) -> bool:
    if method == ELASTICITY:
        return not parameter.choices
    return kind_of(parameter, None, over, cv) not in (None, "choices")


def _require_alike(prepared: Prepared) -> None:
    (first, dims), *others = ((name, output.dims) for name, output in prepared.outputs.items())
    for name, own in others:
        if own != dims:
            message = f"`{first}` and `{name}` do not have the same dimensions."
            raise LifecycleError("E762", message, "Analyse them one at a time.")
    for name, output in prepared.outputs.items():
        if output.labels:
            remedy = f'Ask about a number, such as `{name} == "{output.labels[0]}"`.'
            raise LifecycleError("E762", f"`{name}` is a label, not a number.", remedy)


def _require_some(factors: list[Factor], message: str, remedy: str) -> None:
    if not factors:
        raise LifecycleError("E761", message, remedy)


def _is_free(prepared: Prepared, factor: Factor, named: bool, near: bool) -> bool:
    """What a scenario or an input sets stays set, unless `vary` names it or it is spread around its value."""
    binding, varied = prepared.binding, prepared.varied[factor.key]
    for layer in () if near else binding.layers.get(factor.parameter.name, ()):
        marks = np.zeros(
            [binding.axes.sizes[axis] for axis in binding.axes_of(factor.parameter.name)], dtype=bool
        )
        marks[binding.region(layer.part)[0]] = True
        if not (marks[binding.region(varied.part)[0]].reshape(varied.shape) & factor.cells).any():
            continue
        if not named and layer not in binding.drawn:
            return False
        require_unswept(prepared, layer.part.key, "E760")
    return True
