"""Parameters' priors. They are checked with the graph, but kept out of its Plan: the engine draws them beforehand."""

from dataclasses import dataclass

from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import among, convert, quoted
from lifecycle.compiler.expressions import scope_of
from lifecycle.errors import LifecycleError, listing
from lifecycle.model.entries import Parameter
from lifecycle.plan.nodes import Check, Node
from lifecycle.plan.sites import Drawn


@dataclass(frozen=True)
class Prior:
    node: Node  # in the parameter's unit
    checks: tuple[Check, ...]
    drawn: Drawn | None = None  # with `sites`, if it is one plain draw
    conversion: tuple[float, float] = (1, 0)  # the factor and the offset from that draw's unit


def read_prior(context: Context, parameter: Parameter) -> Prior:
    term, name, start = parameter.prior, parameter.name, len(context.checks)
    assert term is not None
    with context.usage.only_for(0):
        value = scope_of(context).read(term)
    checks = tuple(context.take_checks(start))
    extra = value.dims - set(context.shapes[name].axes)
    if value.on_fish or extra or value.subsets:
        problem = f"varies by {context.axes.named(extra)}, which `{name}` does not"
        problem = "depends on the fish" if value.on_fish else problem if extra else "covers only some labels"
        remedy = "A prior is drawn once, before the run. For luck in each step, put the draw in a formula."
        raise LifecycleError("E554", f"The prior {quoted(term)} {problem}.", remedy, term.at)
    if not parameter.choices:
        node = convert(context, value, parameter.unit, term, f"the prior of `{name}`").node
        if isinstance(value.node, Drawn) and value.node.site.name == f"{context.rule}#0":
            return Prior(
                node, checks, value.node, (value.unit or parameter.unit).conversion_to(parameter.unit)
            )
        return Prior(node, checks)
    if not value.labels or not set(value.labels) <= set(parameter.choices):
        remedy = f"Write one like `choice([{', '.join(parameter.choices)}])`."
        message = f"The prior {quoted(term)} must give {listing(parameter.choices, last='or')}."
        raise LifecycleError("E554", message, remedy, term.at)
    return Prior(among(value, parameter.choices), checks)
