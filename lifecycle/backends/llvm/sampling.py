"""The generator and the samplers in machine code. Lanes try together, until the last of them has its draw."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from lifecycle.backends.llvm import elementary
from lifecycle.backends.llvm.ir_builder import FLAG, REAL, WHOLE, Code, Vector, suffix_of
from lifecycle.plan import samplers
from lifecycle.plan.sampling import salt_of

Operand = Vector | float


def _mixed(bits: Vector) -> Vector:
    for shift, factor in samplers.MIXING:
        bits = (bits ^ (bits >> shift)) * factor
    return bits ^ (bits >> samplers.LAST_SHIFT)


def hashed(key: Vector, counter: Operand) -> Vector:
    counter = counter if isinstance(counter, Vector) else key.code.constant(counter)
    if counter.number is None:
        salt = _mixed(counter.bits() + samplers.GOLDEN)
    else:
        salt = key.code.constant(int(salt_of(counter.number)), WHOLE)
    return ((_mixed(key.bits() + salt) >> 12) | samplers.ONE_BITS).from_bits() - samplers.BELOW_ONE


@dataclass(frozen=True)
class _Lanes:
    """`samplers.LaneOperations` for one vector. Lanes that are not `active` hold anything, and keep no loop going."""

    code: Code
    width: int
    active: Vector | None = None

    def apply(self, primitive: str, *operands: Any) -> Vector:
        if primitive in ("hash", "exp", "log"):
            return (hashed if primitive == "hash" else getattr(elementary, primitive))(*operands)
        return operands[0].call("fabs" if primitive == "abs" else primitive)

    def choose(self, test: Vector, a: Operand, b: Operand) -> Vector:
        return test.choose(a, b)

    def only(
        self, needed: Vector, compute: Callable[..., Vector], given: Sequence[Vector], otherwise: Operand
    ) -> Vector:
        needed = needed & self.active if self.active else needed
        result, inside, after = self._slot(self._wide(otherwise)), self.code.name(), self.code.name()
        self._branch(needed.across_lanes("or"), inside, after)
        self._store(result, needed.choose(compute(_Lanes(self.code, self.width, needed), *given), otherwise))
        self._jump(after, after)
        return self._load(result)

    def repeat(
        self,
        going: Vector,
        step: Callable[..., tuple[Any, ...]],
        state: Sequence[Operand],
        given: Sequence[Any],
    ) -> Vector:
        going = going & self.active if self.active else going
        slots = [self._slot(value) for value in (self.code.constant(1.0), going, *map(self._wide, state))]
        top, inside, after = self.code.name(), self.code.name(), self.code.name()
        self._jump(top, top)
        number, going, *before = map(self._load, slots)
        self._branch(going.across_lanes("or") & (number <= float(samplers.MOST_TRIES)), inside, after)
        again, result, *rest = step(_Lanes(self.code, self.width, going), number, *before, *given)
        updates = (number + 1.0, going & again, going.choose(result, before[0]), *rest)
        for slot, value in zip(slots, updates, strict=True):
            self._store(slot, value)
        self._jump(top, after)
        return before[0]

    def _wide(self, value: Operand) -> Vector:
        return (value if isinstance(value, Vector) else self.code.constant(value)).widened(self.width)

    def _slot(self, start: Vector) -> Vector:
        """A variable. LLVM turns it into a register only if it is declared at the top of the function."""
        slot = Vector(self.code, f"%{self.code.name()}", start.element, start.width)
        self.code.lines.insert(0, f"{slot.text} = alloca {slot.type}")
        self._store(slot, start)
        return slot

    def _store(self, slot: Vector, value: Vector) -> None:
        self.code.lines.append(f"store {value.widened(slot.width).typed}, ptr {slot.text}")

    def _load(self, slot: Vector) -> Vector:
        return self.code.emit(f"load {slot.type}, ptr {slot.text}", slot.element, slot.width)

    def _branch(self, flag: Vector, inside: str, otherwise: str) -> None:
        assert flag.element == FLAG
        self.code.lines += [f"br {flag.typed}, label %{inside}, label %{otherwise}", f"{inside}:"]

    def _jump(self, target: str, following: str) -> None:
        self.code.lines += [f"br label %{target}", f"{following}:"]


def sampler(name: str) -> Callable[..., Vector]:
    """Calls a sampler, which is written once for each width however many draws a model has."""

    def call(*given: Vector) -> Vector:
        code, width = given[0].code, max(operand.width for operand in given)
        operands = [operand.widened(width) for operand in given]
        head = f"{operands[0].type} @draw.{name}.{suffix_of(REAL, width)}"
        if head not in code.declarations:
            body = Code(code.declarations)
            body.inline = True
            arguments = [Vector(body, f"%a{number}", REAL, width) for number in range(len(operands))]
            result = samplers.SAMPLERS[name](_Lanes(body, width), *arguments)
            start = f"define internal {head}({', '.join(a.typed for a in arguments)}) #0 {{"
            code.declarations[head] = "\n".join([start, *body.lines, f"ret {result.typed}", "}"])
        how = " alwaysinline" if code.inline and name == "normal" else ""  # The others are long.
        return code.emit(f"call {head}({', '.join(o.typed for o in operands)}){how}", REAL, width)

    return call
