"""Where an expression stands: in the model, on an edge, or in the body of a function."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from lifecycle.compiler.checks import merged
from lifecycle.compiler.context import Context
from lifecycle.compiler.values import Value
from lifecycle.errors import AlreadyReported, Faults, LifecycleError
from lifecycle.model.entries import Function
from lifecycle.plan.nodes import Check
from lifecycle.spec.syntax import Term


@dataclass(eq=False)
class Argument:
    """What a function's argument stands for. It is read on first use, which may be inside `previous`."""

    term: Term
    scope: Scope
    value: Value | None = None
    checks: Sequence[Check] = ()

    def read(self) -> Value:
        context = self.scope.context
        if self.value is None:
            start = len(context.checks)
            with context.usage.by(self, context.steps):
                self.value = self.scope.read(self.term)
            self.checks = merged(context.take_checks(start))
        # Each use counts apart: an `if` may excuse one and not another, and one may need only the first step.
        context.checks.extend(self.checks)
        context.usage.note(self)
        return self.value


@dataclass(eq=False)
class Invocation:
    function: Function
    arguments: Mapping[str, Argument]
    result: Value | None = None


@dataclass(frozen=True)
class Scope:
    context: Context
    evaluate: Callable[[Scope, Term], Value]
    names: Mapping[str, Argument | Value] = field(default_factory=dict)
    invocations: tuple[Invocation, ...] = ()
    path: tuple[object, ...] = ()  # the rule and the calls that lead here; the same in every attempt
    in_library: bool = False  # the library cannot see a model's names
    # Of `month`, `year` and `water_year`, those that stand here for their dimensions, and not for this step's.
    periods: frozenset[str] = frozenset()

    def read(self, term: Term) -> Value:
        return self.context.noted(self, term, self.evaluate(self, term))

    def read_all(self, terms: Sequence[Term]) -> list[Value]:
        """Reports a fault in each term, not only in the first."""
        faults, values = Faults(), []
        for term in terms:
            try:
                values.append(self.read(term))
            except LifecycleError as error:
                faults.add(error)
            except AlreadyReported:
                continue
        faults.raise_all()
        if len(values) < len(terms):
            raise AlreadyReported
        return values

    def written(self, term: Term) -> tuple[Scope, Term]:
        """The caller's own term, where this one is just an argument's name."""
        bound = self.names.get(term.text)
        return bound.scope.written(bound.term) if isinstance(bound, Argument) else (self, term)
