"""Compiles a model with a mark on each value that a reader could point to in the graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from lifecycle.compiler.chance import Chance
from lifecycle.compiler.context import Context
from lifecycle.compiler.functions import BUILT_IN
from lifecycle.compiler.program import Program, compile_model
from lifecycle.compiler.scope import Argument, Scope
from lifecycle.compiler.values import Value
from lifecycle.engine.prepare import Prepared
from lifecycle.errors import Faults, LifecycleError
from lifecycle.model.entries import Formula, Function
from lifecycle.model.library import library
from lifecycle.model.model import Model
from lifecycle.model.terms import edge_terms
from lifecycle.plan import build
from lifecycle.plan.nodes import Constant, Node
from lifecycle.spec.syntax import Call, Name, Term

DRAWS = ("normal", "lognormal", "uniform", "beta", "gamma", "binomial", "poisson", "choice", "resample")
# A reader could not work these out from their inputs at a glance.
_OPAQUE = (*DRAWS, "previous", "root", "interpolate")


@dataclass(frozen=True, eq=False)
class Mark:
    kind: str  # named, term (of an edge or a stage), call, or argument
    name: str
    value: Value  # without the mark
    term: Term | None = None
    function: Function | None = None
    owner: str = ""

    @property
    def node(self) -> Node:
        return self.value.node


def only_inflows(model: Model) -> dict[str, str]:
    """For each stage that is just what one edge brings, that flow's name."""
    inflows: dict[str | None, list[str]] = defaultdict(list)
    for edge in model.edges.values():
        inflows[edge.target].append(f"{edge.name}.arrived")
        inflows[edge.overflow].append(f"{edge.name}.overflowed")
    return {
        name: inflows[name][0]
        for name, stage in model.stages.items()
        if len(inflows[name]) == 1 and stage.initial is None and stage.given is None
    }


class Marking(Context):
    """A mark is an `Alias`. A constant is copied, and folds as in a run."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.only_inflows = only_inflows(self.model)
        self.marks: dict[Node, Mark] = {}
        self._named: dict[str, Mark] = {}
        self._marked: dict[Any, Value] = {}

    def watched(self) -> list[Node]:
        return [*super().watched(), *self.marks]

    def renew(self, new: Mapping[Node, Node]) -> None:
        super().renew(new)
        marks = {*self.marks.values(), *self._named.values()}
        moved = {m: replace(m, value=replace(m.value, node=new[m.node])) for m in marks if m.node in new}
        self.marks = {new.get(node, node): moved.get(mark, mark) for node, mark in self.marks.items()}
        self._named = {name: moved.get(mark, mark) for name, mark in self._named.items()}

    def named(self, name: str) -> Mark:
        if name not in self._named:
            self._named[name] = Mark("named", name, super().get(name))
        return self._named[name]

    def get(self, key: str) -> Any:
        # An edge is one entry of the tree, so its own `taken` shows only where an expression names it.
        # A stage is one entry with the edge that alone fills it.
        own = (
            f"{self.owner}.taken",
            self.only_inflows.get(self.owner) if self.rules[self.rule].role.part == "inflow" else "",
        )
        if key in self.readable and key not in own:
            return self._mark(key, self.named(key))
        return super().get(key)

    def noted(self, scope: Scope, term: Term, value: Value) -> Value:
        if isinstance(term, Name):
            return self._noted_name(scope, term, value)
        mark = None
        if isinstance(term, Call) and (function := self._function(scope, term.function)):
            mark = Mark("call", term.text, value, term, function)
        elif id(term) in self._terms and not (value.known and self._terms[id(term)][1] == "where"):
            mark = Mark("term", self._terms[id(term)][1], value, term, owner=self._terms[id(term)][0])
        elif isinstance(term, Call) and term.function in _OPAQUE and not self._is_whole_formula(term):
            mark = Mark("call", term.text, value, term)
        return self._mark(mark, mark) if mark and value.node not in self.marks else self._outer(mark, value)

    def _outer(self, mark: Mark | None, value: Value) -> Value:
        """A function that only passes a marked value on is still worth showing."""
        return self._mark(mark, mark) if mark and mark.function else value

    def _noted_name(self, scope: Scope, term: Name, value: Value) -> Value:
        bound, taken = scope.names.get(term.name), f"{self.owner}.taken"
        if isinstance(bound, Argument):
            if value.node in self.marks or isinstance(bound.term, Name):
                return value
            return self._mark(bound, Mark("argument", term.name, value, bound.term))
        if term.name in ("taken", taken) and taken in self.results and value.node is self.results[taken].node:
            return replace(value, node=self._mark(taken, self.named(taken)).node)
        return value

    def _mark(self, key: Any, mark: Mark) -> Value:
        fixed = isinstance(mark.node, Constant)
        if fixed and mark.kind != "named":
            return mark.value
        if key not in self._marked:
            node = replace(mark.node) if fixed else build.alias(mark.node)
            self.marks[node], self._marked[key] = mark, replace(mark.value, node=node)
        return self._marked[key]

    def _function(self, scope: Scope, name: str) -> Function | None:
        if name in self.model.functions and not scope.in_library:
            return self.model.functions[name]
        # The library's own helpers would only lengthen the tree.
        return None if name in BUILT_IN or scope.in_library else library()[name]

    def _is_whole_formula(self, term: Term) -> bool:
        return self.owner in self.model.formulas and self.model.formulas[self.owner].value is term

    @cached_property
    def _terms(self) -> dict[int, tuple[str, str]]:
        """By identity, each whole expression on an edge or a stage: its owner, and the words before it."""
        terms = {
            id(t): (e.name, words) for e in self.model.edges.values() for words, t in edge_terms(e).items()
        }
        for stage in self.model.stages.values():
            terms |= {id(stage.initial): (stage.name, "initial"), id(stage.given): (stage.name, "given")}
        return terms


def marked(prepared: Prepared, extras: Sequence[Formula]) -> tuple[Program, Marking]:
    """The run's own program again, and the marks in it."""
    attempts: list[Marking] = []

    def attempt(*arguments: Any) -> Marking:
        attempts.append(Marking(*arguments))
        return attempts[-1]

    options, faults = prepared.options, Faults()
    if prepared.binding.replay:
        message = "`explain` cannot follow a posterior's latent cells, which replace the graph's own draws."
        raise LifecycleError(
            "E559", message, "Explain a run without `uncertainty`, or keep the results of `sample`."
        )
    chance = Chance(draws=options.replicates is not None, demographic=bool(options.demographic))
    program = compile_model(prepared.model, faults, prepared.binding.shapes(), extras, chance, attempt)
    faults.raise_all()
    assert program is not None
    return program, attempts[-1]
