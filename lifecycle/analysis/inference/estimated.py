"""Which cells of which parameters are estimated, and each such parameter as a draw from its prior."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.analysis.fitting.unknowns import bounds_of
from lifecycle.compiler.chance import RNG_KEY
from lifecycle.compiler.program import Program
from lifecycle.engine.binding import Binding
from lifecycle.engine.chance.priors import priors_in_order, read_by_prior
from lifecycle.errors import LifecycleError
from lifecycle.model.entries import Parameter, ParameterSlice
from lifecycle.plan import build
from lifecycle.plan.nodes import Input, Node
from lifecycle.plan.rewrite import substitute
from lifecycle.plan.sites import Drawn, Site
from lifecycle.plan.symbolic import Symbol, call, symbol, where
from lifecycle.transforms.coordinates import can_be_standardised, is_truncated, support_of

Mask = NDArray[np.bool_]
NUDGE = "<nudge>"  # the input that moves each parameter's starting coordinate


@dataclass(frozen=True)
class Estimated:
    parameter: Parameter
    mask: Mask  # over its axes in this run
    bounds: tuple[float, float]
    parts: Sequence[ParameterSlice]  # as the caller named them
    is_hierarchical: bool = False  # its prior names another parameter that has a prior or is estimated


def choose_estimated(
    binding: Binding,
    program: Program,
    named: Mapping[ParameterSlice, Any] | None,
    starts: Sequence[str],
    with_hierarchy: bool,
) -> dict[str, Estimated]:
    """`named` has each part's bounds. What inputs set stays fixed, but for the `starts`, which an answer gave."""
    parameters, found = binding.model.parameters, dict[str, Estimated]()
    for part, given in (named or {}).items():
        parameter, mask = parameters[part.parameter], _cells(binding, [part])
        bounds = bounds_of(binding.model, parameter, part.key, given)
        before = found.get(parameter.name) or Estimated(parameter, np.zeros_like(mask), bounds, ())
        if (before.mask & mask).any() or before.bounds != bounds:
            message = f"`{part.key}` overlaps another part of `{parameter.name}`, or has other bounds."
            raise LifecycleError("E743", message, "Name each cell once, and give its parts the same bounds.")
        found[parameter.name] = replace(
            before, mask=np.asarray(before.mask | mask), parts=(*before.parts, part)
        )
    unknown = {*found, *program.priors}
    hierarchical = {name for name in program.priors if unknown & set(read_by_prior(program, name)) - {name}}
    for name in program.priors:
        if name not in found and (named is None or (with_hierarchy and name in hierarchical)):
            layers = () if name in starts and name in hierarchical else binding.layers.get(name, ())
            if (mask := ~_cells(binding, [layer.part for layer in layers], name)).any():
                bounds = parameters[name].range or (-math.inf, math.inf)
                found[name] = Estimated(
                    parameters[name], np.asarray(mask), bounds, (ParameterSlice(name, name),)
                )
    order = [name for name in parameters if name in found] if named is None else found
    return {name: replace(found[name], is_hierarchical=name in hierarchical) for name in order}


def _cells(binding: Binding, parts: Sequence[ParameterSlice], name: str = "") -> Mask:
    mask = np.zeros([binding.axes.sizes[axis] for axis in binding.axes_of(name or parts[0].parameter)], bool)
    for part in parts:
        mask[binding.region(part)[0]] = True
    return mask


def as_draws(
    program: Program, estimated: Mapping[str, Estimated]
) -> tuple[dict[Node, Node], dict[str, Drawn]]:
    """What replaces each parameter's input, and its site. A site's `mean` is its starting value."""
    values: dict[Node, Node] = {}
    sites: dict[str, Drawn] = {}
    order = [name for name in priors_in_order(program) if name in estimated]
    for name in dict.fromkeys([*(name for name in estimated if name not in program.priors), *order]):
        one, given = estimated[name], program.plan.inputs[name]
        drawn, (factor, offset) = _prior(program, one, given)
        low, high = ((end - offset) / factor for end in one.bounds)
        site = replace(drawn.site, name=name, bounds=(low, high))
        drawn = Drawn(given.dims, tuple(substitute(drawn.operands, values)), site)
        _require_estimable(drawn, one, bool(sites.keys() & set(_read(program, name))))
        start = _start(drawn, (Symbol(given) - offset) / factor).node
        sampled, *rest = (build.repeat(drawn.sampled, given.dims), *drawn.operands[2:])
        sites[name] = drawn = replace(drawn, operands=(sampled, build.repeat(start, given.dims), *rest))
        mask = build.constant(one.mask, *program.plan.ordered(given.dims))
        value = Symbol(drawn) * factor + offset
        values[given] = (value if one.mask.all() else where(mask, value, given)).node
    return values, sites


def _read(program: Program, name: str) -> list[str]:
    return read_by_prior(program, name) if name in program.priors else []


def _prior(program: Program, one: Estimated, given: Input) -> tuple[Drawn, tuple[float, float]]:
    parameter, name = one.parameter, one.parameter.name
    if parameter.choices:
        remedy = "Leave it out of `vary`, or set it. To compare its choices, estimate once with each."
        raise LifecycleError(
            "E743", f"`{name}` is a choice of words, which cannot be estimated.", remedy, parameter.at
        )
    if parameter.prior is None:
        nothing = build.multiply(Input(frozenset(), (), RNG_KEY), math.nan)
        return Drawn(given.dims, (nothing, given), Site(name, name, "flat", at=parameter.at)), (1, 0)
    prior, term = program.priors[name], parameter.prior
    if prior.drawn is None or prior.drawn.family is None or prior.drawn.family.support == "whole":
        message = f"The prior of `{name}`, `{term.text}`, is not one plain continuous draw."
        remedy = "Make it one draw, and put the arithmetic in a formula. Or leave it out of `vary`."
        raise LifecycleError("E743", message, remedy, term.at)
    axes = program.plan.ordered(given.dims)
    for place, axis in enumerate(axes):
        if axis not in prior.drawn.dims and one.mask.sum(axis=place).max() > 1:
            dim = program.axes.name_of(axis)
            message = f"The prior of `{name}` gives one draw to all of its cells along `{dim}`."
            remedy = f"Add `over={dim}` to estimate each cell. For one value, take `{dim}` out of its `dims`."
            raise LifecycleError("E743", message, remedy, term.at)
    return prior.drawn, prior.conversion


def _require_estimable(drawn: Drawn, one: Estimated, has_unknown_arguments: bool) -> None:
    name, family, at = one.parameter.name, drawn.family, drawn.site.at
    if drawn.site.axis and (is_truncated(drawn) or (not one.mask.all() and not drawn.site.other)):
        message = f"The cells of `{name}` are drawn together, so they cannot be bounded or held one by one."
        raise LifecycleError(
            "E743", message, "Estimate all of it, without a `range` that cuts its prior.", at
        )
    if family and not family.cdf and is_truncated(drawn) and has_unknown_arguments:
        message = f"The range of `{name}` cuts a prior whose arguments are estimated, and what is left is not known."
        raise LifecycleError("E743", message, "Remove the range, or use `normal` or `lognormal`.", at)


def _start(drawn: Drawn, value: Symbol) -> Symbol:
    """The run's value, unless that is on or past a limit."""
    if drawn.family and drawn.family.support == "simplex":
        usable = where(call("outside", value, 1e-300, 1e300), drawn.mean, value)
        return usable / usable.sum(drawn.site.axis)
    support, middle = support_of(drawn), symbol(0)
    if drawn.family and drawn.family.location_scale and can_be_standardised(drawn):
        middle = drawn.family.location_scale(*drawn.arguments)[0]
    own = support.coordinate(value)
    own = where(call("outside", own, -1e300, 1e300), middle, own)
    return support.point(own + (call("abs", own) + 1) * Input(frozenset(), (), NUDGE))[0].value
