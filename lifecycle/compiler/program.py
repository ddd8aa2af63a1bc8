"""The compiler's driver: a Model in, a Plan and what its equations mean out."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.caching import Cache, no_collection
from lifecycle.compiler.axes import Axes
from lifecycle.compiler.blame import with_causes
from lifecycle.compiler.chance import NO_CHANCE, OBSERVED, PRIOR, Chance
from lifecycle.compiler.context import Context, Rule, Shape, whole_run_fault
from lifecycle.compiler.conversion import quoted
from lifecycle.compiler.flows.multinomial_takes import siblings_needed
from lifecycle.compiler.flows.river_cycles import close_cycles
from lifecycle.compiler.flows.rules import declare_flows
from lifecycle.compiler.formulas import read_formula
from lifecycle.compiler.functions.history import outline, settled
from lifecycle.compiler.functions.roots import require_within_step
from lifecycle.compiler.observations import Observed, declare_observations
from lifecycle.compiler.priors import Prior, read_prior
from lifecycle.compiler.roles import Part, Role
from lifecycle.compiler.values import Value
from lifecycle.errors import Faults, LifecycleError, LifecycleWarning, Position
from lifecycle.model.entries import Formula, Parameter
from lifecycle.model.model import Model
from lifecycle.plan.nodes import TIME, Array, Input, Node, Plan
from lifecycle.plan.schedule import passes
from lifecycle.quantities import PURE, Unit

_MOST_ATTEMPTS = 50


@dataclass(frozen=True)
class Variable:
    """What one of the Plan's equations holds."""

    dims: tuple[str, ...]  # as users name and order them, time first
    unit: Unit
    labels: tuple[str, ...] = ()  # for text: the values are positions among these
    is_date: bool = False  # the values are days since the first step
    whole_run: bool = False
    on_fish: bool = False


@dataclass(frozen=True, eq=False)
class Program:
    model: Model
    plan: Plan
    axes: Axes
    variables: Mapping[str, Variable]
    steps_needed: Mapping[str, int]  # how many of its first steps each parameter must cover
    structural: Mapping[str, Array]  # the values of the parameters that set a delay
    warnings: tuple[LifecycleWarning, ...]
    priors: Mapping[str, Prior]
    has_draws: bool  # apart from those of priors
    roles: Mapping[str, Role]  # of the equations that the compiler wrote
    observed: Mapping[str, Observed] = field(default_factory=dict)  # with `sites`
    jumps: Mapping[Node, Position | None] = field(default_factory=dict)
    derived: Cache[Any] = field(
        default_factory=lambda: Cache(16), init=False
    )  # what transformations made of it

    @cached_property
    def _by_role(self) -> dict[Role, str]:
        return {role: name for name, role in self.roles.items()}

    def name_of(self, role: Role) -> str | None:
        return self._by_role.get(role)

    def node_of(self, owner: str, part: Part = "value", trait: str = "") -> Node:
        return self.plan.equations[self._by_role[Role(owner, part, trait)]]

    @property
    def public_names(self) -> list[str]:
        return [name for name in self.variables if name in self.roles and self.roles[name].is_public]

    def labels(self, dimension: str) -> NDArray[Any]:
        return self.axes.labels[self.axes.axis_of(dimension)]

    def laid_out(self, name: str) -> tuple[str, ...]:
        """A variable's dimensions in the order that kernels use."""
        return tuple(map(self.axes.name_of, self.plan.ordered(self.plan.equations[name].dims)))


def program_of(
    model: Model,
    shapes: Mapping[str, Shape] | None = None,
    extras: Sequence[Formula] = (),
    chance: Chance = NO_CHANCE,
) -> Program:
    """The model compiled for the parameters that a run reshapes, with more formulas for an analysis."""
    shapes = shapes or {}
    reshaped = {name: s.axes for name, s in shapes.items() if len(s.axes) != len(model.parameters[name].dims)}
    key = (frozenset(reshaped.items()), tuple((f.name, f.value.text, f.unit) for f in extras), chance)

    def compiled() -> Program:
        faults = Faults()
        program = compile_model(model, faults, shapes, extras, chance)
        faults.raise_all()
        assert program is not None
        return program

    def suits(program: Program) -> bool:
        return all(_same(model, name, values, shapes) for name, values in program.structural.items())

    return model.derived.get(key, compiled, suits)


def remember(program: Program) -> None:
    program.model.derived.get((frozenset(), (), NO_CHANCE), lambda: program)


def _same(model: Model, name: str, values: Array, shapes: Mapping[str, Shape]) -> bool:
    now = (shapes.get(name) or declared_shape(model, model.parameters[name])).values
    return now is not None and np.array_equal(now, values, equal_nan=True)


def declared_shape(model: Model, parameter: Parameter) -> Shape:
    if len(parameter.dims) < 2:
        return Shape(
            tuple(TIME if dim == model.timeline.name else dim for dim in parameter.dims), parameter.values
        )
    axes = Axes(model)
    own = [axes.axis_of(dim) for dim in parameter.dims]
    ordered = axes.ordered(own)
    return Shape(ordered, parameter.values.transpose([own.index(axis) for axis in ordered]))


@no_collection()
def compile_model(
    model: Model,
    faults: Faults,
    shapes: Mapping[str, Shape] | None = None,
    extras: Sequence[Formula] = (),
    chance: Chance = NO_CHANCE,
    new_context: Callable[..., Context] = Context,
) -> Program | None:
    """None if there are faults, which are added to `faults`."""
    every = {name: declared_shape(model, p) for name, p in model.parameters.items()} | dict(shapes or {})
    order = siblings_needed(model, program_of(model).plan.equations) if chance.demographic else {}
    attempt = partial(_settle, lambda guesses: new_context(model, every, guesses, chance, order), extras)
    context = attempt({})
    with faults.collect():
        (with_causes(context, attempt) if context.faults and not extras else context.faults).raise_all()
        return None if model.faulty else _program(context)
    return None


def _settle(
    new_context: Callable[[Mapping[Any, Value]], Context],
    extras: Sequence[Formula],
    units: Mapping[str, Unit],
) -> Context:
    """Works out the rules until each `previous` holds what it assumed. `units` replace some parameters' own."""
    guesses: dict[Any, Value] = {}
    for _ in range(_MOST_ATTEMPTS):
        context = new_context(guesses)
        _declare(context, extras, units)
        context.resolve_all()
        unsettled = [
            call for assumed, actual, call in context.found.values() if outline(assumed) != outline(actual)
        ]
        if not unsettled:
            break
        guesses = guesses | {site: actual for site, (_, actual, _) in context.found.items()}
    else:
        message = f"The unit of {quoted(unsettled[0])} changes from each step to the next."
        context.faults.add(LifecycleError("E303", message, "Give its initial value a unit.", unsettled[0].at))
    require_within_step(context)
    return context


def _declare(context: Context, extras: Sequence[Formula], units: Mapping[str, Unit]) -> None:
    for name, parameter in context.model.parameters.items():
        node = context.inputs[name] = Input(frozenset(context.shapes[name].axes), (), name)
        unit = units.get(name, parameter.unit)
        context.results[name] = Value(node, unit, labels=parameter.choices, label_of=parameter.label_of)
        context.readable.add(name)
        if parameter.prior is not None:
            context.rules[name + PRIOR] = Rule(
                partial(read_prior, context, parameter), Role(name, "prior"), parameter.at
            )
    declare_flows(context)
    context.readable.update(context.model.formulas)
    for formula in (*context.model.formulas.values(), *extras):
        context.rules[formula.name] = Rule(
            partial(read_formula, context, formula), Role(formula.name), formula.at
        )
    declare_observations(context)
    for formula in extras:  # To keep `counted.simulated` is to name it.
        context.rules[formula.name] = context.on_request.pop(formula.name, context.rules[formula.name])


def _program(context: Context) -> Program:
    context.checks = list(settled(context, context.checks))
    close_cycles(context)
    model, axes, checks = context.model, context.axes, tuple(context.checks)
    priors = {
        key.removesuffix(PRIOR): replace(found, checks=settled(context, found.checks))
        for key, found in context.results.items()
        if isinstance(found, Prior)
    }
    values = {name: value for name, value in context.results.items() if isinstance(value, Value)}
    equations = context.equations | {name: value.node for name, value in values.items()}
    plan = Plan(axes.sizes, equations, checks, context.inputs)
    try:
        passes(plan, equations.values())
    except ValueError:
        call = next(call for _, _, call in context.found.values())
        raise whole_run_fault(call.text, call.at) from None
    variables = {name: _variable(context, name, value) for name, value in values.items()}
    warnings = tuple(context.warnings.values())
    draws = any(not rule.endswith(PRIOR) for rule in context.draws)
    needed = context.usage.steps_needed(model.formulas)
    roles = {name: Role(name) for name in model.parameters} | context.roles
    roles |= {name: rule.role for name, rule in context.rules.items() if name in equations}
    observed = {
        key.removesuffix(OBSERVED): found
        for key, found in context.results.items()
        if isinstance(found, Observed)
    }
    return Program(
        model,
        plan,
        axes,
        variables,
        needed,
        context.structural,
        warnings,
        priors,
        draws,
        roles,
        observed,
        context.jumps,
    )


def _variable(context: Context, name: str, value: Value) -> Variable:
    model, axes = context.model, context.axes
    owner = model.stages.get(name.rpartition(".")[0]) or model.stages.get(name) or model.parameters.get(name)
    order = [axes.time, *(owner.dims if owner else ()), *axes.sizes]
    dims = tuple(dim for dim in dict.fromkeys(order) if dim != TIME and axes.axis_of(dim) in value.dims)
    return Variable(dims, value.unit or PURE, value.labels, value.is_date, value.whole_run, value.on_fish)
