"""Hash-consing and algebraic simplification of terms: what is left of nodes once short axes are unrolled.

No rule here looks at the outputs, the varying inputs or the lanes, so none of them changes a result.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from lifecycle.plan.nodes import TIME, Array, Dims
from lifecycle.plan.primitives import PRIMITIVES

NO_DIMS: Dims = frozenset()

# numpy's last bit for these depends on the processor, so they are left to the kernel.
_NOT_FOLDED = frozenset({"exp", "log", "log10", "power", "normal", "gamma"})
_KEEP_MISSING = _NOT_FOLDED | {"add", "subtract", "multiply", "divide", "negate", "sqrt"}
TESTS = frozenset({"less", "less_equal", "equal", "and", "or", "not", "is_missing", "outside"})
_FACTORS_DEEP = 5


class Kind(Enum):
    """Each comment gives the operands, and then the fields of a term that this kind uses."""

    NUMBER = auto()  # (); `number`
    POSITION = auto()  # (): the position along `axis`
    TABLE = auto()  # (); `place`, in an array of constants
    INPUT = auto()  # (); `place`
    APPLY = auto()  # the operands of `primitive`
    COPY = auto()  # (source)
    FOLD = auto()  # (source), folded along `axis` by `primitive`
    PICK = auto()  # (source, test): the source at the one step where the test, which guards it, holds
    GATHER = auto()  # (source, index)
    SCATTER = (
        auto()
    )  # (source, index, ...): any number of pairs, added along `axis` into one array over `into`
    RUNNING = auto()  # (source): a prefix sum, which may be `exclusive`
    RANKED = auto()  # (source, key, group): the same by rising key, and apart in each of `steps` groups
    DELAY = auto()  # (); `steps`. It holds what a BEGIN, and then an UPDATE, gave it
    BEGIN = auto()  # (initial); `delay`
    UPDATE = auto()  # (source); `delay`
    VARIABLE = auto()  # ()
    ITERATE = auto()  # (done, *starts, *updates); `variables`, and at most `steps` rounds
    # (variable, source) writes the variable's own cell; (variable, source, index) adds to the one at the index
    SEND = auto()
    # (order, *sends); `variables`, which its body fills at the first `steps` positions along `axis` in that order
    SCAN = auto()
    SCANNED = auto()  # (scan); `variables`: the one that it reads once the scan is over
    OUTPUT = auto()  # (value); `place`
    MARK = auto()  # (failed); `bit`, of the status


# Complete only once the loop over their axis has ended.
ACCUMULATED = (Kind.FOLD, Kind.PICK, Kind.SCATTER, Kind.RANKED)
LOOPS = (Kind.ITERATE, Kind.SCAN)
# They only give a value, so they may be put off, or skipped.
PURE = (Kind.APPLY, Kind.COPY, Kind.GATHER, Kind.ITERATE)


@dataclass(frozen=True, eq=False)
class Strides:
    """Where a term's cells lie in a flat array."""

    name: str
    size: int
    offset: int
    strides: dict[str, int]
    values: Array | None = None


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class LoopTerm:
    """`dims` holds only looped axes, and only those that the value can change along."""

    kind: Kind
    operands: tuple[LoopTerm, ...]
    dims: Dims
    primitive: str = ""
    axis: str = ""
    stateful: bool = False  # whether it depends on a DELAY
    number: float | None = None
    place: Strides = Strides("", 0, 0, {})
    into: str = ""
    exclusive: bool = False
    steps: int = 0
    bit: int = 0
    variables: tuple[LoopTerm, ...] = ()  # what it assigns to

    @property
    def delay(self) -> LoopTerm:
        return self.variables[0]

    @property
    def span(self) -> Dims:
        """The axes that are looped over to work it out."""
        return (self.dims - {self.into}) | {self.axis} if self.kind in ACCUMULATED else self.dims

    def applies(self, primitive: str) -> bool:
        return self.kind is Kind.APPLY and self.primitive == primitive


class Terms:
    """Makes terms, and gives the same one for the same work."""

    def __init__(self) -> None:
        self._made: dict[Hashable, LoopTerm] = {}
        self.zero, self.one = self.number(0.0), self.number(1.0)

    def make(
        self,
        kind: Kind,
        operands: tuple[LoopTerm, ...],
        dims: Dims,
        primitive: str = "",
        axis: str = "",
        **more: Any,
    ) -> LoopTerm:
        key = (id(kind), operands, dims, primitive, axis, *more.values())
        term = self._made.get(key)
        if term is None:
            stateful = any(operand.stateful for operand in operands)
            term = self._made[key] = LoopTerm(kind, operands, dims, primitive, axis, stateful, **more)
        return term

    def like(self, term: LoopTerm, operands: tuple[LoopTerm, ...]) -> LoopTerm:
        """The same operation on other operands."""
        if term.kind in (Kind.OUTPUT, Kind.MARK, Kind.BEGIN, Kind.UPDATE, Kind.RUNNING, Kind.SCANNED, *LOOPS):
            changed = replace(term, operands=operands, stateful=any(o.stateful for o in operands))
            key = (
                id(term.kind),
                operands,
                term.dims,
                term.axis,
                term.place,
                term.exclusive,
                term.bit,
                term.variables,
            )
            return self._made.setdefault(key, changed)
        more: dict[str, Any] = {"into": term.into} if term.into else {}
        if term.kind is Kind.RANKED:
            more = {"exclusive": term.exclusive, "steps": term.steps}
        return self.make(term.kind, operands, term.dims, term.primitive, term.axis, **more)

    def number(self, value: float) -> LoopTerm:
        key = float(value).hex()
        if key not in self._made:
            self._made[key] = LoopTerm(Kind.NUMBER, (), NO_DIMS, number=float(value))
        return self._made[key]

    def position(self, axis: str) -> LoopTerm:
        return self.make(Kind.POSITION, (), frozenset([axis]), axis=axis)

    def copy(self, source: LoopTerm) -> LoopTerm:
        return self.make(Kind.COPY, (source,), source.dims)

    def total(self, terms: Iterable[LoopTerm]) -> LoopTerm:
        result = self.zero
        for term in terms:
            result = self.apply("add", result, term)
        return result

    def apply(self, primitive: str, *operands: LoopTerm) -> LoopTerm:
        numbers = [operand.number for operand in operands]
        if None not in numbers and primitive in PRIMITIVES and primitive not in _NOT_FOLDED:
            return self.number(PRIMITIVES[primitive].of_numbers(*numbers))
        simpler = self._simplify(primitive, operands, numbers)
        if simpler is not None:
            return simpler
        if primitive == "add" and all(operand.kind is Kind.SCATTER for operand in operands):
            a, b = operands
            if (a.axis, a.into, a.dims) == (b.axis, b.into, b.dims):
                return self.make(Kind.SCATTER, a.operands + b.operands, a.dims, axis=a.axis, into=a.into)
        if shorter := self._rearranged(primitive, operands):
            return shorter
        lifted = self._lift_default(primitive, operands) if primitive in _KEEP_MISSING else None
        return lifted or self.plain(
            primitive, self._fold_chain(*operands) if primitive == "multiply" else operands
        )

    def plain(self, primitive: str, operands: tuple[LoopTerm, ...]) -> LoopTerm:
        """The primitive as it stands, with no rule applied."""
        return self.make(Kind.APPLY, operands, NO_DIMS.union(*[o.dims for o in operands]), primitive)

    def _simplify(
        self, primitive: str, operands: tuple[LoopTerm, ...], numbers: list[float | None]
    ) -> LoopTerm | None:
        """Rules that change nothing but, at most, the sign of a zero."""
        match primitive, *numbers:
            case ("add" | "subtract", _, 0) | ("multiply" | "divide" | "power", _, 1):
                return operands[0]
            case ("add", 0, _) | ("multiply", 1, _):
                return operands[1]
            case "power", _, 2:
                return self.apply("multiply", operands[0], operands[0])
            case "power", _, 0.5:
                return self.apply("sqrt", operands[0])
            case "if", float(test), _, _:
                return operands[0 if math.isnan(test) else 1 if test else 2]
            case "if", _, _, 0 if _only_clears_negatives(*operands[:2]) and _is_remainder(operands[1]):
                return operands[1]
            case ("binomial", _, 0, _) | ("binomial", _, _, 0) | ("poisson", _, 0):
                return self.zero
            case "multiply_or_zero", 0, _:
                return operands[0]
            case "multiply_or_zero", _, 0 if operands[0].applies("outside"):
                return self.zero
            case "multiply_or_zero", float(), _:
                return self.apply("multiply", *operands)
            case "multiply_or_zero", _, float(value) if math.isfinite(value):
                return self.apply("multiply", *operands)
            case "multiply_or_zero", _, _ if _weighs_out_default(*operands):
                weight, (empty, _, mean) = operands[0], operands[1].operands
                return self._weighed_mean(weight, empty, mean) or self.apply("multiply_or_zero", weight, mean)
        return None

    def _weighed_mean(self, weight: LoopTerm, empty: LoopTerm, mean: LoopTerm) -> LoopTerm | None:
        """(stock x rates) x (total / stock) becomes total x rates, which needs no division."""
        stock = empty.operands[0]
        if not (mean.applies("divide") and mean.operands[1] is stock and stock.stateful):
            return None
        products = []
        while weight is not stock and (weight.applies("multiply") or weight.applies("multiply_or_zero")):
            products.append(weight)
            weight = weight.operands[0]
        # Along a looped axis the weight must stay in front, so that empty cells are skipped.
        if weight is not stock or any(term.dims - {TIME} for term in (mean, *products)):
            return None
        total = self.apply("if", empty, self.zero, mean.operands[0])
        for product in reversed(products):
            total = self.apply(product.primitive, total, product.operands[1])
        return total

    def _rearranged(self, primitive: str, operands: tuple[LoopTerm, ...]) -> LoopTerm | None:
        """Rules for stocks that can change the last digits, as `_fold_chain` can."""
        a, b = operands[0], operands[-1]
        # The 1 + stock / capacity of a saturating curve: the capacity's inverse leaves the time loop.
        if primitive == "add" and a.number == 1 and b.applies("divide") and b.stateful:
            stock, capacity = b.operands
            if TIME not in capacity.dims:
                return self.apply("add", a, self.apply("multiply", stock, self.apply("divide", a, capacity)))
        # Fish from upstream are added last, so that the rest is summed before the scan.
        if primitive == "add" and b.kind is Kind.DELAY and a.applies("add"):
            for rest, arrived in (a.operands, a.operands[::-1]):
                if arrived.kind is Kind.SCANNED or (arrived.kind is Kind.VARIABLE and arrived.stateful):
                    return self.apply("add", self.apply("add", rest, b), arrived)
        if not a.stateful:
            return None
        # Cells that meet one rate are added up first. A long axis keeps its cells apart, to skip empty ones.
        if (
            primitive == "add"
            and a.applies("multiply_or_zero")
            and b.applies("multiply_or_zero")
            and a.dims | b.dims <= {TIME}
        ):
            (first, rate), (second, other_rate) = a.operands, b.operands
            if rate is other_rate and rate.stateful:
                return self.apply("multiply_or_zero", self.apply("add", first, second), rate)
        # Into a unit, and out of it again.
        if primitive == "divide" and a.applies("multiply") and a.operands[1] is b:
            return a.operands[0] if b.number and math.isfinite(b.number) else None
        return None

    def _lift_default(self, primitive: str, operands: tuple[LoopTerm, ...]) -> LoopTerm | None:
        """f(if(empty, default, x)) becomes if(empty, f(default), f(x)), so that empty cells can skip f(x)."""
        choices = [o for o in operands if o.applies("if") and o.stateful and o.dims - {TIME}]
        if not choices:
            return None
        test, dims = choices[0].operands[0], choices[0].dims
        sides = [o.operands[1:] if o in choices and o.operands[0] is test else (o, o) for o in operands]
        defaults, values = zip(*sides, strict=True)
        if not test.applies("equal") or not NO_DIMS.union(*[default.dims for default in defaults]) < dims:
            return None
        made = [self.plain(primitive, side) for side in (defaults, values)]
        return self.apply("if", test, *made)

    def _fold_chain(self, a: LoopTerm, b: LoopTerm) -> tuple[LoopTerm, LoopTerm]:
        """(stock x rate) x rate becomes stock x (rate x rate), whose second factor leaves the time loop."""
        if TIME in b.dims and TIME not in a.dims:
            a, b = b, a
        if a.stateful and TIME in a.dims and TIME not in b.dims and a.applies("multiply"):
            stock, rate = a.operands
            if TIME not in rate.dims and (rate.dims <= b.dims or b.dims <= rate.dims):
                return stock, self.apply("multiply", rate, b)
        return a, b


def _only_clears_negatives(test: LoopTerm, value: LoopTerm) -> bool:
    return test.applies("outside") and test.operands[0] is value and test.operands[2].number == 0


def _is_remainder(term: LoopTerm) -> bool:
    """Whether it is stock - min(stock, x), which is never negative, and so leaves no rounding dust."""
    if not term.applies("subtract"):
        return False
    stock, taken = term.operands
    if taken.applies("if") and taken.operands[1].applies("multiply_or_zero"):  # An empty cell sends nothing.
        weight, missing = taken.operands[1].operands
        if weight is stock and math.isnan(missing.number or 0):
            taken = taken.operands[2]
    return taken.applies("min") and stock in taken.operands


def _weighs_out_default(weight: LoopTerm, value: LoopTerm) -> bool:
    """Whether the value is if(stock == 0, default, x), and the weight is a multiple of that stock."""
    test = value.operands[0] if value.applies("if") else value
    if test is value or not test.applies("equal") or test.operands[1].number != 0:
        return False
    factors = [weight]
    for _ in range(_FACTORS_DEEP):
        if test.operands[0] in factors:
            return True
        products = [f for f in factors if f.applies("multiply") or f.applies("multiply_or_zero")]
        factors = [operand for product in products for operand in product.operands]
    return False


def rewritten(
    terms: Iterable[LoopTerm], rule: Callable[[LoopTerm, LoopTerm], LoopTerm]
) -> dict[LoopTerm, LoopTerm]:
    """What becomes of each term. The rule is given the term, and then the same over its new operands."""
    new: dict[LoopTerm, LoopTerm] = {}
    for term in terms:
        operands = tuple(new[operand] for operand in term.operands)
        new[term] = rule(term, term if operands == term.operands else replace(term, operands=operands))
    return new
