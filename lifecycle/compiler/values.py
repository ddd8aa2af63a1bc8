"""What an expression comes to: a Plan node, with all that is known of it when the graph loads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from lifecycle.compiler.spans import Span
from lifecycle.errors import Position
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Dims, Node
from lifecycle.quantities import PURE, Unit


@dataclass(frozen=True, eq=False)
class Value:
    node: Node
    unit: Unit | None = PURE  # None for a bare 0 and for `missing`, which take any unit
    labels: tuple[str, ...] = ()  # for text: the node holds a position among these
    is_date: bool = False  # the node holds days since the first step
    # The labels that a range selected, by axis. The node is missing at the others.
    subsets: Mapping[str, tuple[bool, ...]] = field(default_factory=dict)
    on_fish: bool = False  # depends on a stage
    whole_run: bool = False  # depends on a stage at other steps than earlier ones
    known: bool = False  # depends on labels and literals alone
    converted: bool = False  # may carry the rounding error of a change of unit
    axis: str | None = None  # it is this dimension's own name
    label_of: str = ""  # the axis whose labels it holds, if that is known
    shared_cap: Position | None = None  # a `min` that gave every cell the same count
    span: Span | None = None  # a length of time on the calendar, where the node and unit do not tell all
    cut_short: bool = False  # the run was moved, and lacks some of the steps that were selected

    @property
    def dims(self) -> Dims:
        return self.node.dims

    @property
    def number(self) -> float | None:
        return build.number_in(self.node)

    @property
    def is_absolute(self) -> bool:
        return self.unit is not None and self.unit.is_absolute

    def describe(self) -> str:
        if self.labels or self.is_date:
            return "a label" if self.labels else "a date"
        if self.is_absolute:
            return f"a temperature in {self.unit}"
        return (self.unit or PURE).describe()


def literal(number: float, unit: Unit | None = PURE) -> Value:
    return Value(build.constant(number), unit, known=True)


def text_label(label: str) -> Value:
    return Value(build.constant(0), labels=(label,), known=True)


def derived(node: Node, unit: Unit | None, *operands: Value) -> Value:
    """A number computed from operands whose labels are already known to agree."""
    return Value(
        node,
        unit,
        subsets={
            axis: kept for value in operands for axis, kept in value.subsets.items() if axis in node.dims
        },
        on_fish=any(value.on_fish for value in operands),
        whole_run=any(value.whole_run for value in operands),
        known=all(value.known for value in operands),
        converted=any(value.converted for value in operands),
        cut_short=TIME in node.dims and any(value.cut_short for value in operands),
        shared_cap=next((value.shared_cap for value in operands if value.shared_cap), None),
    )


def one_of(node: Node, values: Sequence[Value], *others: Value) -> Value:
    """A result of the same kind as some values that are alike: numbers, labels or dates."""
    first = values[0]
    result = replace(derived(node, first.unit, *values, *others), labels=first.labels, is_date=first.is_date)
    return replace(result, label_of=next((value.label_of for value in values if value.label_of), ""))
