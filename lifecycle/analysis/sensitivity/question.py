"""Reads the arguments of `sensitivity`, and chooses the factors."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from lifecycle.analysis.factors import (
    PARAMETER,
    Factor,
    factors_of,
    listed,
    parameters_read,
    require_distinct,
    require_free,
)
from lifecycle.analysis.sensitivity.designs import DESIGNS, Design
from lifecycle.analysis.sensitivity.spreads import Spreads, kind_of
from lifecycle.engine.memory import require_room
from lifecycle.engine.options import LARGEST_SEED
from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.errors import LifecycleError, listing, suggest
from lifecycle.model.parts import Parameter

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
        return (len(self.prepared.outputs), *(len(self.prepared.program.labels(dim)) for dim in self.dims))


def posed(
    model: Any,
    of: Any,
    method: Any = ELASTICITY,
    *,
    vary: Any = None,
    over: Any = None,
    cv: Any = None,
    samples: Any = None,
    level: Any = 0.95,
    seed: Any = None,
    inputs: Any = None,
    **keywords: Any,
) -> Question:
    method = _one_of("method", str(method).lower(), [ELASTICITY, *DESIGNS])
    over = over and _one_of("over", str(over), ["range", "prior"])
    cv = None if cv is None else _number("cv", cv, 0, 1)
    level = _number("level", level, 0, 1)
    samples = None if samples is None else int(_number("samples", samples, 0, _MOST_SAMPLES + 1, whole=True))
    if seed is not None:
        _number("seed", seed, -1, LARGEST_SEED + 1, whole=True)
    seed = secrets.randbelow(10**9) if seed is None else int(seed)
    keywords |= {"seed": seed} if keywords.get("replicates") else {}
    outputs, several = _outputs(of)
    bounds = None if vary is None else listed(vary)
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
    require_distinct(prepared, bounds)
    require_free(prepared, [PARAMETER, *[OUTPUT] * several], next(iter(prepared.outputs.values())).dims)
    if method == ELASTICITY:
        factors = [factor for key in bounds for factor in factors_of(prepared, key)]
        for key in (factor.key for factor in factors if factor.parameter.choices):
            remedy = "Sweep it with `grid`, or use a sampling `method`, such as `sobol`."
            raise LifecycleError("E760", f"`{key}` is a choice, so it has no elasticity.", remedy)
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


def _one_of(name: str, given: str, known: list[str]) -> str:
    if given not in known:
        raise LifecycleError("E762", f"`{name}` cannot be `{given}`.", suggest(given, known))
    return given


def _number(name: str, given: Any, above: float, below: float, whole: bool = False) -> float:
    if isinstance(given, str) and given.endswith("%") and given[:-1].strip().replace(".", "", 1).isdecimal():
        given = float(given[:-1]) / 100
    value: Any = given
    if (
        isinstance(given, bool)
        or not isinstance(given, Real)
        or not above < value < below
        or (whole and value % 1)
    ):
        wanted = f"a whole number from {above + 1:,} to {below - 1:,}" if whole else "a share between 0 and 1"
        raise LifecycleError("E762", f"`{name}` cannot be {given!r}.", f"Give {wanted}.")
    return float(value)


def _outputs(of: Any) -> tuple[dict[str, str], bool]:
    if isinstance(of, str):
        return {of: of}, False
    outputs = dict(of) if isinstance(of, Mapping) else {str(t): t for t in of} if np.iterable(of) else {}
    if not outputs or not all(isinstance(text, str) for text in outputs.values()):
        remedy = 'Give one such as `"mean(spawners, year)"`, or a list of them.'
        raise LifecycleError("E762", "`of` is not an expression.", remedy)
    return outputs, True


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
        if layer.part.key in prepared.sweep.dims:
            raise LifecycleError(
                "E760", f"`{factor.key}` is both swept and varied.", "Take it out of the grid."
            )
    return True
