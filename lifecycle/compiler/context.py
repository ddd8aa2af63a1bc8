"""Demand-driven evaluation: one attempt at a model's rules, in the order in which they need each other."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from lifecycle.compiler.axes import Axes
from lifecycle.compiler.chance import NO_CHANCE, OBSERVED, PRIOR, RNG_KEY, Chance
from lifecycle.compiler.cycles import remedy_for_cycle, river_edges
from lifecycle.compiler.roles import Memory, Role
from lifecycle.compiler.usage import Usage
from lifecycle.compiler.values import Value
from lifecycle.errors import AlreadyReported, Faults, LifecycleError, LifecycleWarning, Position, located
from lifecycle.model.model import Model
from lifecycle.plan import build
from lifecycle.plan.interpreter import evaluate, open_variables
from lifecycle.plan.nodes import TIME, Array, Check, Clock, Input, Lag, Node, Plan, walk
from lifecycle.quantities import Unit
from lifecycle.spec.syntax import Call, Chain, Term

T = TypeVar("T")


@dataclass(frozen=True)
class Shape:
    """A parameter as a run sets it: its axes, and its values unless they vary by scenario."""

    axes: tuple[str, ...]
    values: Array | None


@dataclass(frozen=True)
class Rule:
    compute: Callable[[], Any]
    role: Role
    at: Position | None
    fallback: Callable[[], Any] | None = None  # stands in after a fault, so that later faults are found too

    @property
    def owner(self) -> str:
        """The stage, edge or formula that a user would look for."""
        marks = {"prior": PRIOR, "observed": OBSERVED, "simulated": ".simulated", "filled": ".filled"}
        return self.role.owner + marks.get(self.role.part, "")


class NodeHolder(ABC):
    """A rule's result, other than a Value, whose nodes the Program keeps."""

    @abstractmethod
    def nodes(self) -> list[Node]: ...

    @abstractmethod
    def renewed(self, new: Mapping[Node, Node]) -> NodeHolder: ...


class Needs(Exception):
    """A rule has reached another that is not worked out yet, and will be tried again after it."""

    def __init__(self, key: str) -> None:
        self.key, self.across_time = key, False


@dataclass
class Context:
    model: Model
    shapes: Mapping[str, Shape]
    # What each `previous` turned out to hold in the attempt before this one.
    guesses: Mapping[Any, Value]
    chance: Chance = NO_CHANCE
    siblings_needed: Mapping[str, int] = field(default_factory=dict)  # orders the takes of demographic chance
    faults: Faults = field(default_factory=Faults)
    rules: dict[str, Rule] = field(default_factory=dict)
    results: dict[str, Any] = field(default_factory=dict)
    readable: set[str] = field(default_factory=set)  # the rules that an expression may name
    equations: dict[str, Node] = field(default_factory=dict)
    roles: dict[str, Role] = field(default_factory=dict)  # of the equations that are no rule's
    inputs: dict[str, Input] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    warnings: dict[str, LifecycleWarning] = field(default_factory=dict)
    found: dict[Any, tuple[Value, Value, Term]] = field(default_factory=dict)  # (assumed, actual, call)
    sites: dict[Any, int] = field(default_factory=dict)  # a number for each place that calls `previous`
    draws: dict[str, dict[Any, int]] = field(default_factory=dict)  # by rule, the same for draws
    unknowns: dict[Node, Call] = field(default_factory=dict)  # of each `root`
    positions: dict[tuple[Node, str], Node] = field(default_factory=dict)  # of some labels, along an axis
    structural: dict[str, Array] = field(default_factory=dict)  # parameters whose values shaped the Plan
    # Each value whose unit was wrong, the unit that it needed, and the value that it had to go with.
    misfits: list[tuple[Value, Unit, Value | None]] = field(default_factory=list)
    on_request: dict[str, Rule] = field(default_factory=dict)  # rules that exist only once they are named
    data: dict[str, Value] = field(default_factory=dict)  # by the rule of each observation
    # By draw: its axis, and whether its size is that of its data.
    compositions: dict[str, tuple[str, bool]] = field(default_factory=dict)
    jumps: dict[Node, Position | None] = field(
        default_factory=dict
    )  # comparisons and roundings, with `sites`
    owner: str = ""
    rule: str = ""
    terms: int = 0

    def __post_init__(self) -> None:
        self.axes = Axes(self.model)
        self.river_edges = river_edges(self.model)
        self.steps = len(self.model.timeline)
        self.all_steps = self.steps + self.model.timeline.spin_up
        self.usage = Usage(self.steps)
        self._failed: set[str] = set()

    def get(self, key: str) -> Any:
        if key in self.results:
            return self.results[key]
        if key in self.on_request:
            self.rules[key] = self.on_request.pop(key)
        raise AlreadyReported if key in self._failed else Needs(key)

    def read(self, name: str) -> Value:
        """A value that an expression names."""
        self.usage.note(name)
        return self.get(name)

    def remember(self, part: Memory, node: Node | None = None, owner: str = "") -> str:
        """The name of a new equation, for a `Lag` to read."""
        owner = owner or self.owner
        name = f"{owner}:{part}:{len(self.equations)}"
        self.roles[name], self.equations[name] = Role(owner, part), node or build.constant(0)
        return name

    def noted(self, scope: Any, term: Term, value: Value) -> Value:
        """Sees each term as it is read, so that `explain` can mark some."""
        if self.chance.sites and _jumps(term):
            self.jumps[value.node] = self.rules[self.rule].at if scope.in_library else term.at
        return value

    def watched(self) -> list[Node]:
        """The nodes that a Program will need."""
        values = [value.node for value in self.results.values() if isinstance(value, Value)]
        values += [
            node for held in self.results.values() if isinstance(held, NodeHolder) for node in held.nodes()
        ]
        return [
            *self.equations.values(),
            *values,
            *(node for c in self.checks for node in (c.failed, c.value)),
        ]

    def renew(self, new: Mapping[Node, Node]) -> None:
        """Puts other nodes in the place of some of those."""
        self.equations = {name: new.get(node, node) for name, node in self.equations.items()}
        self.checks = [check.renewed(new) for check in self.checks]
        self.jumps |= {new[node]: at for node, at in self.jumps.items() if node in new}
        for name, value in self.results.items():
            if isinstance(value, Value) and value.node in new:
                self.results[name] = replace(value, node=new[value.node])
            elif isinstance(value, NodeHolder):
                self.results[name] = value.renewed(new)

    def attempt(self, compute: Callable[[], T], otherwise: T) -> T:
        try:
            return compute()
        except LifecycleError as error:
            error.at = error.at or self.rules[self.rule].at
            self.faults.add(error)
        except AlreadyReported:
            pass
        return otherwise

    def resolve_all(self) -> None:
        """Rules may add rules. A stack of our own keeps a long chain of stages from overflowing Python's."""
        while waiting := [key for key in self.rules if key not in self.results and key not in self._failed]:
            for key in waiting:
                stack = {key: False}
                while stack:
                    self._advance(stack)

    def _advance(self, stack: dict[str, bool]) -> None:
        key = next(reversed(stack))
        if key in self.results or key in self._failed:
            stack.popitem()
            return
        rule, checks_before = self.rules[key], len(self.checks)
        self.rule, self.owner = key, rule.owner
        try:
            with located(rule.at), self.usage.by(rule.owner, self.steps):
                self.results[key] = rule.compute()
            return
        except Needs as needs:
            self.take_checks(checks_before)
            stack[key] = needs.across_time
            if needs.key not in stack:
                stack[needs.key] = False
                return
            self.faults.add(self._cycle(stack, needs.key))
        except LifecycleError as error:
            self.faults.add(error)
        except RecursionError:
            remedy = "Give its inner parts names of their own, under `formulas:`."
            self.faults.add(LifecycleError("E308", f"`{rule.owner}` is nested too deeply.", remedy, rule.at))
        except AlreadyReported:
            pass
        if rule.fallback:
            self.results[key] = rule.fallback()
        else:
            self._failed.add(key)

    def _cycle(self, stack: Mapping[str, bool], start: str) -> LifecycleError:
        keys = list(stack)
        keys = keys[keys.index(start) :]
        rules = [self.rules[key] for key in reversed(keys)]
        for key in keys:
            if stack[key]:
                return whole_run_fault(self.rules[key].owner, self.rules[key].at)
        edges = [rule for rule in rules if rule.owner in self.model.edges]
        owners = list(dict.fromkeys(rule.owner for rule in rules))
        remedy = remedy_for_cycle(self.model, owners)
        only_fish = not any(owner in self.model.formulas for owner in owners)
        if only_fish and len(owners) > len({rule.owner for rule in edges}):
            owners = [owner for owner in owners if owner not in self.model.edges]
        path = " -> ".join([*owners[:30], *["..."] * (len(owners) > 30), owners[0]])
        at = max((rule.at for rule in edges or rules if rule.at), key=lambda p: p.line, default=None)
        return LifecycleError("E401", f"These need each other in the same step: {path}.", remedy, at)

    def check(self, failed: Node, value: Node, subject: str, problem: str, at: Position | None) -> None:
        if build.number_in(failed) != 0:
            self.checks.append(Check(build.repeat(failed, value.dims), value, subject, problem, at))

    def guard_checks(self, start: int, applies: Node, stop: int | None = None) -> None:
        """Limit the checks made since there were `start` to the cells where `applies` is 1."""
        self.checks[start:stop] = [
            replace(check, failed=build.apply("multiply_or_zero", applies, check.failed))
            for check in self.checks[start:stop]
        ]

    def take_checks(self, start: int) -> list[Check]:
        """Remove, and give, the checks made since there were `start`."""
        taken, self.checks[start:] = self.checks[start:], []
        return taken

    def warn(self, warning: LifecycleWarning) -> None:
        self.warnings[str(warning)] = warning

    def computed(self, node: Node) -> Array | None:
        """A node's values, unless they vary by scenario or depend on earlier steps."""
        parts = walk([node])
        names = [part.name for part in parts if isinstance(part, Input)]
        if RNG_KEY in names or not self.unknowns.keys().isdisjoint(open_variables(parts)[node]):
            return None
        values = {name: known for name in names if (known := self.shapes[name].values) is not None}
        if len(values) < len(set(names)) or any(isinstance(part, Lag | Clock) for part in parts):
            return None
        return evaluate(Plan(self.axes.sizes, {}), [node], values)[0]

    def fixed(self, node: Node) -> Array | None:
        """The same, for values that shape the Plan, which must be written again if they change."""
        if (values := self.computed(node)) is not None:
            for name in (part.name for part in walk([node]) if isinstance(part, Input)):
                self.structural[name] = np.asarray(self.shapes[name].values)
        return values

    def whole_steps(self, steps: Value, term: Term, what: str, by_calendar: bool = False) -> Array:
        """A delay in steps, which may differ by label and by the calendar alone, since it shapes the Plan."""
        fixed = (by_calendar or TIME not in steps.dims) and not steps.on_fish and not steps.subsets
        values = self.fixed(steps.node) if fixed else None
        if values is None:
            raise LifecycleError(
                "E408",
                f"{what} may differ by label, but not by time, by scenario or with the fish.",
                "Make a separate run for each value.",
                term.at,
            )
        whole = np.round(values)
        with np.errstate(invalid="ignore"):
            wrong = ~(np.abs(values - whole) < 1e-9) | (whole < 0)
        if wrong.any():
            raise LifecycleError(
                "E408",
                f"{what} comes to {values[wrong].flat[0]:g} steps.",
                f"It must be a whole number of steps, each 1 {self.model.timeline.step}, and not negative.",
                term.at,
            )
        return whole


def _jumps(term: Term) -> bool:
    if isinstance(term, Chain):
        return term.operators[0] in ("<", "<=", ">", ">=", "==", "!=")
    return isinstance(term, Call) and term.function in ("floor", "round")


def whole_run_fault(subject: str, at: Position | None) -> LifecycleError:
    return LifecycleError(
        "E402",
        f"`{subject}` looks across the whole run, so the run itself cannot depend on it.",
        "Use this step's value, or an earlier one through `previous(name, initial)`.",
        at,
    )
