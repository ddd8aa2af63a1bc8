"""Observation models. They are read for estimation, and otherwise only if `.simulated` or `.filled` is named."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from lifecycle.compiler.chance import OBSERVED, RNG_KEY
from lifecycle.compiler.context import Context, NodeHolder, Rule
from lifecycle.compiler.conversion import convert, quoted, require_number
from lifecycle.compiler.expressions import scope_of
from lifecycle.compiler.roles import Role
from lifecycle.compiler.values import Value, derived
from lifecycle.errors import LifecycleError
from lifecycle.model.entries import Observation
from lifecycle.plan import build
from lifecycle.plan.nodes import Check, Input, Lag, Node, walk
from lifecycle.plan.rewrite import substitute
from lifecycle.plan.sites import Drawn
from lifecycle.plan.symbolic import Symbol, call, equal, where
from lifecycle.quantities import PURE, Unit
from lifecycle.spec.syntax import Call, Name


@dataclass(frozen=True)
class Observed(NodeHolder):
    data: Value  # missing where nothing was observed
    value: Value  # the draw, in its own unit
    checks: tuple[Check, ...]
    datum: Node  # the data in the draw's unit; a composition's as they are
    shares_of: str = ""  # a composition's axis, unless its data are counts of the size that is drawn

    def nodes(self) -> list[Node]:
        return [self.value.node, *(node for check in self.checks for node in (check.failed, check.value))]

    def renewed(self, new: Mapping[Node, Node]) -> "Observed":
        value = replace(self.value, node=new.get(self.value.node, self.value.node))
        return replace(self, value=value, checks=tuple(check.renewed(new) for check in self.checks))

    @property
    def drawn(self) -> Drawn:
        assert isinstance(self.value.node, Drawn)
        return self.value.node

    @property
    def log_jacobian(self) -> float:
        """From a density in the draw's unit to one by the individual, or else by the data's unit."""
        unit, own = self.value.unit or PURE, self.data.unit or PURE
        return -math.log(unit.scale) if unit.is_count else math.log(own.conversion_to(unit)[0])


def declare_observations(context: Context) -> None:
    for name, entry in context.model.observations.items():
        rules = context.rules if context.chance.sites else context.on_request
        rules[name + OBSERVED] = Rule(partial(_observed, context, entry), Role(name, "observed"), entry.at)
        for role, read in ((Role(name, "simulated"), _simulated), (Role(name, "filled"), _filled)):
            if (key := f"{name}.{role.part}") not in context.readable:
                context.on_request[key] = Rule(partial(read, context, entry), role, entry.at)
                context.readable.add(key)


def _observed(context: Context, entry: Observation) -> Observed:
    term, name, start = entry.value, entry.name, len(context.checks)
    with context.usage.only_for(0):
        data = context.data[context.rule] = _data(context, entry)
        value = scope_of(context).read(term)
    checks, node = tuple(context.take_checks(start)), value.node
    is_draw = isinstance(node, Drawn) and node.site.name == f"{context.rule}#0" and node.family
    if not isinstance(term, Call) or (context.chance.sites and not is_draw):
        remedy = (
            f"Write one like `{name}: lognormal(median=spawners, sd=0.2)`, with any arithmetic inside it."
        )
        raise LifecycleError("E558", f"The observation {quoted(term)} is not one draw.", remedy, term.at)
    if extra := value.dims - data.dims:
        message = f"{quoted(term)} varies by {context.axes.named(extra)}, which `{name}` does not."
        raise LifecycleError("E558", message, "Sum over it, or select the label that was observed.", term.at)
    if value.subsets:
        message = f"{quoted(term)} covers only some labels."
        raise LifecycleError(
            "E558", message, f"Use them all, and leave `{name}` missing at the rest.", term.at
        )
    axis, is_counted = context.compositions.get(f"{context.rule}#0", ("", False))
    if axis:
        return Observed(data, value, checks, data.node, "" if is_counted else axis)
    named = Name(name, text=name, at=entry.at)
    datum = convert(context, data, value.unit or PURE, named, f"to be observed as {quoted(term)} it")
    return Observed(data, value, checks, datum.node)


def _data(context: Context, entry: Observation) -> Value:
    name = Name(entry.name, text=entry.name, at=entry.at)
    data = scope_of(context).read(name)
    require_number(data, name)
    parts = walk([data.node])
    if data.on_fish or any(isinstance(part, Input) and part.name == RNG_KEY for part in parts):
        remedy = "The key names the data, and its value says how the model gives them."
        raise LifecycleError("E558", f"`{entry.name}` is a result of the model, not data.", remedy, entry.at)
    unfilled: dict[Node, Node] = {}
    for part in parts:
        parameter = context.model.parameters.get(part.name) if isinstance(part, Input) else None
        if parameter is not None and parameter.filled is not None:
            axes = [context.axes.axis_of(dim) for dim in parameter.dims]
            # An input may have put a real datum there.
            kept = equal(part, build.constant(parameter.values, *axes)) * build.constant(
                parameter.filled, *axes
            )
            unfilled[part] = where(kept, math.nan, part).node
    if unfilled and any(isinstance(part, Lag) for part in parts):
        message = f"`{entry.name}` reads earlier steps of data whose gaps are filled."
        raise LifecycleError("E558", message, "Give those data `gaps: missing`.", entry.at)
    return replace(data, node=substitute([data.node], unfilled)[0])


def _drawn_again(context: Context, entry: Observation) -> tuple[Observed, Value]:
    """The observation's draw, in the unit of its data, at a site of this rule's own."""
    observed: Observed = context.get(entry.name + OBSERVED)
    context.checks.extend(observed.checks)
    value, unit = observed.value, observed.data.unit or PURE
    if isinstance(value.node, Drawn):
        site = replace(value.node.site, name=f"{context.rule}#0", owner=context.rule)
        value = replace(value, node=replace(value.node, site=site))
    if observed.shares_of:
        return observed, _like_the_data(observed, Symbol(value.node), unit)
    return observed, convert(context, value, unit, entry.value)


def _like_the_data(observed: Observed, drawn: Symbol, unit: Unit) -> Value:
    """A composition over the labels that were observed, with their total; or over all, with a total of 1."""
    axis, data = observed.shares_of, observed.data.node
    absent = call("is_missing", data)
    any_seen = (1 - absent).sum(axis)
    ratio = where(absent, 0, data).sum(axis) / where(absent, 0, drawn).sum(axis)
    return derived((drawn * where(any_seen, ratio, 1 / drawn.sum(axis))).node, unit, observed.value)


def _simulated(context: Context, entry: Observation) -> Value:
    return _drawn_again(context, entry)[1]


def _filled(context: Context, entry: Observation) -> Value:
    start = len(context.checks)
    observed, drawn = _drawn_again(context, entry)
    if f"{entry.name}{OBSERVED}#0" in context.compositions or (
        context.chance.sites and observed.drawn.site.other
    ):
        message = f"The cells of `{entry.name}` are drawn together, so its gaps cannot be filled one by one."
        raise LifecycleError(
            "E558", message, "Make it a formula that draws, and observe that with error.", entry.at
        )
    absent = build.apply("is_missing", observed.data.node)
    context.guard_checks(start, absent)
    return replace(drawn, node=build.choose(absent, drawn.node, observed.data.node))
