"""Reads an expression's tree as a Value, checking its names, dimensions and units on the way."""

import math
from dataclasses import replace

from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import quoted, without_multiples
from lifecycle.compiler.functions import BUILT_IN
from lifecycle.compiler.functions.registry import keywords_of, wrong_arguments
from lifecycle.compiler.names import read_label, read_name
from lifecycle.compiler.operators import read_chain, read_unary
from lifecycle.compiler.scope import Argument, Invocation, Scope
from lifecycle.compiler.selections import read_selection
from lifecycle.compiler.values import Value, literal
from lifecycle.errors import AlreadyReported, LifecycleError, located, suggest
from lifecycle.model.entries import Function, InlineTable
from lifecycle.model.library import library
from lifecycle.model.timeline import YEARS
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME
from lifecycle.quantities import parse_unit
from lifecycle.spec.syntax import Call, Chain, Label, Name, Number, Selection, Term, Unary

_MOST_CELLS_IN_A_STEP = 100_000_000
_MOST_TERMS = 100_000  # in the bodies of functions, once for each call
# What spreadsheets and R call our functions.
_ELSEWHERE = {
    "average": "mean(x, dimension)",
    "stdev": "sd(x, dimension)",
    "sumproduct": "sum(a * b, dimension)",
    "cumsum": "cumulative(x, dimension)",
    "ln": "log(x)",
    "power": "a ^ b",
    "ifelse": "if(test, a, b)",
    "lag": "previous(x, initial)",
    "vlookup": "x[dimension=label]",
    "rand": "uniform(0, 1)",
    "runif": "uniform(low, high)",
    "rnorm": "normal(mean, sd)",
}


def scope_of(context: Context, **names: Value) -> Scope:
    """Where the present rule's own expressions stand."""
    return Scope(context, _evaluate, names, path=(context.rule,))


def _evaluate(scope: Scope, term: Term) -> Value:
    context = scope.context
    context.terms += bool(scope.invocations)
    if context.terms > _MOST_TERMS and scope.invocations:
        if context.terms > _MOST_TERMS + 1:
            raise AlreadyReported
        message = f"Written out at each call, this graph's functions have over {_MOST_TERMS:,} terms."
        raise LifecycleError("E308", message, "Name repeated parts under `formulas:`.", term.at)
    checks = len(context.checks)
    value = _read(scope, term)
    if TIME in value.dims and (years := value.dims.intersection(YEARS, context.axes.periods)):
        context.take_checks(checks)
        value = _by_year(scope, term, years)
    cells = math.prod(context.axes.sizes[axis] for axis in value.dims - {TIME})
    if cells > _MOST_CELLS_IN_A_STEP:
        message = f"{quoted(term)} has {cells:,} cells in each step; the limit is {_MOST_CELLS_IN_A_STEP:,}."
        raise LifecycleError("E308", message, "Sum over a dimension before bringing in the next.", term.at)
    return value


def _by_year(scope: Scope, term: Term, years: frozenset[str]) -> Value:
    """Beside a result by `water_year`, that name stands for its labels."""
    value = _read(replace(scope, periods=scope.periods | years), term)
    if TIME in value.dims:
        name = min(years)
        remedy = f"Fold the steps with `per={name}`, or take this step's value with `x[{name}={name}]`."
        raise LifecycleError(
            "E307", f"{quoted(term)} varies both by `date` and by `{name}`.", remedy, term.at
        )
    return value


def _read(scope: Scope, term: Term) -> Value:
    context = scope.context
    match term:
        case Name():
            return read_name(scope, term)
        case Number() if not term.unit:
            return literal(term.value) if term.value else literal(0, None)
        case Number():
            with located(term.at):
                unit = parse_unit(term.unit, context.model.counts)
            return without_multiples(context, literal(term.value, unit), term)
        case InlineTable():
            node = build.constant(term.values, *map(context.axes.axis_of, term.dims))
            return without_multiples(context, Value(node, term.unit, known=True), term)
        case Label():
            return read_label(context, term)
        case Unary():
            return read_unary(scope, term)
        case Chain():
            return read_chain(scope, term)
        case Selection():
            return read_selection(scope, term)
        case Call():
            return _call(scope, term)
    remedy = "Values by label belong in a parameter with `dims`; name that parameter here."
    raise LifecycleError("E305", f"{quoted(term)} cannot stand here.", remedy, term.at)


def _call(scope: Scope, call: Call) -> Value:
    model, name = scope.context.model, call.function
    if name in model.functions and not scope.in_library:
        return _invoke(scope, call, model.functions[name], from_library=False)
    if name in BUILT_IN:
        return BUILT_IN[name](scope, call)
    if name in model.faulty:
        raise AlreadyReported
    if name in library():
        return _invoke(scope, call, library()[name], from_library=True)
    remedy = suggest(name, [*model.functions, *BUILT_IN, *library()], "Define it under `functions:`.")
    if name.lower() in _ELSEWHERE:
        remedy = f"Here it is `{_ELSEWHERE[name.lower()]}`."
    if name in scope.context.readable:
        remedy = f"To multiply, write `{name} * (...)`; to select, write `{name}[dimension=label]`."
    at = call.at and replace(call.at, length=min(len(name), call.at.length))
    raise LifecycleError("E301", f"No function is named `{name}`.", remedy, at)


def _invoke(scope: Scope, call: Call, function: Function, from_library: bool) -> Value:
    path = (*scope.path, id(call))
    outer = Scope(scope.context, scope.evaluate, path=path, in_library=from_library, periods=scope.periods)
    arguments = _arguments(scope, outer, call, function)
    for running in scope.invocations:
        if running.function is function:
            # Inside `previous`, a function may ask for its own earlier value.
            if running.result is not None and running.arguments == arguments:
                return running.result
            remedy = (
                "A function may use only its own earlier value: `previous(f(the same arguments), initial)`."
            )
            raise LifecycleError("E401", f"`{function.name}` calls itself.", remedy, call.at)
    invocation = Invocation(function, arguments)
    inner = replace(outer, names=arguments, invocations=(*scope.invocations, invocation))
    try:
        invocation.result = inner.read(function.body)
    except LifecycleError as error:
        for fault in error.faults:
            _point_to_call(fault, call, function, from_library and not scope.in_library)
        raise
    return invocation.result


def _arguments(scope: Scope, outer: Scope, call: Call, function: Function) -> dict[str, Argument]:
    keywords = keywords_of(call)
    given = dict(zip(function.arguments, call.arguments, strict=False))
    repeated = given.keys() & keywords.keys()
    given |= keywords
    complete = given.keys() | function.defaults.keys() == set(function.arguments)
    if repeated or not complete or len(call.arguments) > len(function.arguments):
        shown = (
            f"{a}={function.defaults[a].text}" if a in function.defaults else a for a in function.arguments
        )
        raise wrong_arguments(call, f"{function.name}({', '.join(shown)})", list(function.arguments))
    arguments: dict[str, Argument] = {}
    for name in function.arguments:
        # A default may use the arguments before it, as in `ricker(n, a, b, total=n)`.
        term = given[name] if name in given else function.defaults[name]
        home = scope if name in given else replace(outer, names=dict(arguments))
        passed_on = home.names.get(term.text)
        arguments[name] = passed_on if isinstance(passed_on, Argument) else Argument(term, home)
    return arguments


def _point_to_call(fault: LifecycleError, call: Call, function: Function, leaving_library: bool) -> None:
    """A fault in a function's body is usually the caller's to mend."""
    if fault.at is None or call.at is None or fault.code in ("E301", "E308", "E401"):
        return
    if leaving_library and fault.at.file != call.at.file:
        usage = f"{function.name}({', '.join(function.arguments)})"
        fault.message = f"In `{usage}`, which is `{function.body.text.strip()}`: {fault.message}"
        fault.at = call.at
    elif (
        fault.at.line != call.at.line
        and fault.at.file == call.at.file
        and "called on line" not in fault.remedy
    ):
        fault.remedy += f" (`{function.name}` is called on line {call.at.line}.)"
