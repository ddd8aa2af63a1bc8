"""Random Plans with every kind of node, and the means to run one on any kernel."""

from contextlib import contextmanager

import numpy as np
import pytest

from lifecycle.backends.llvm import codegen, vectorise
from lifecycle.backends.lowering import guards, loop_schedule
from lifecycle.plan import build as b
from lifecycle.plan.nodes import TIME, Check, Input, Plan
from lifecycle.plan.primitives import PRIMITIVES

UNARY = ["negate", "abs", "floor", "round", "not", "is_missing"]
BINARY = [
    "add",
    "subtract",
    "min",
    "max",
    "less",
    "less_equal",
    "equal",
    "and",
    "or",
    "multiply_or_zero",
    "multiply",
]
SHORT_AXES = [[1, 2, 3, 5, 13, 14], [2, 3, 13], [1, 2, 4, 13, 70]]
LONG_AXES = [[2, 13, 17], [1, 16, 21], [13, 29, 32, 70]]
assert set(UNARY + BINARY) <= set(PRIMITIVES)


def run(kernel, plan, names, inputs, scenarios):
    outputs = {name: np.full((*plan.shape(plan.equations[name].dims), scenarios), -7.5) for name in names}
    status = np.full(scenarios, 99, np.uint8)
    kernel(inputs, outputs, status)
    return outputs, status


@contextmanager
def all_rows_widened(registers=2):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(vectorise, "_WORTH_WIDENING", 0)
        patch.setattr(vectorise, "_LEAST_ROUNDS", 0)
        patch.setattr(loop_schedule, "_WORTH_A_LOOP", 1)
        patch.setattr(codegen, "_REGISTERS_FOR_A_ROW", registers)
        yield


@contextmanager
def all_lists_packed():
    with pytest.MonkeyPatch.context() as patch:
        for limit in ("_FEWEST_PACKED", "_WORTH_A_LIST", "_WORTH_PACKING"):
            patch.setattr(guards, limit, 2)
        yield


class RandomPlan:
    """Values are small multiples of a quarter, so that sums and products are exact in any order.

    Back ends must then agree exactly, even where a comparison or an index would magnify a rounding error.
    """

    def __init__(self, seed, scenarios, nodes=30, sizes=SHORT_AXES, filled=0.7):
        self.rng = rng = np.random.default_rng(seed)
        self.scenarios, self.odd = scenarios, rng.choice([0, 0.03])
        self.filled = filled
        self.axes = {TIME: int(rng.choice([1, 3, 6]))} | {
            a: int(rng.choice(s)) for a, s in zip("abc", sizes, strict=True)
        }
        self.inputs, self.varying, self.pool = {}, set(), []
        self.pool += [self.leaf() for _ in range(4)]
        lagged = {f"state{n}": self.dims() | {TIME} for n in range(rng.integers(4))}
        for name, dims in lagged.items():
            steps = int(rng.choice([1, 1, 2, 4]))
            parts = [b.lag(name, dims, steps), b.opening(self.fitted(self.leaf(), dims), steps)]
            parts += [
                b.lag(other, own, steps)
                for other, own in lagged.items()
                if own <= dims and rng.random() < 0.3
            ]
            parts = parts[: rng.integers(1, len(parts) + 1)]
            if rng.random() < 0.4:
                parts.insert(rng.integers(2), self.fitted(self.leaf(), dims))
            self.pool.append(b.add(*parts))
        self.grow(nodes // 2, across_time=False)
        equations = {name: self.fitted(self.tamed(self.pick()), dims) for name, dims in lagged.items()}
        self.grow(nodes // 2, across_time=True)
        equations |= {f"out{n}": self.pick() for n in range(4)} | {"last": self.pool[-1]}
        checks = []
        for _ in range(rng.integers(4)):
            value = self.pick()
            failed = b.apply("outside", value, -float(rng.integers(9)), float(rng.integers(9)))
            checks.append(Check(failed, value, "a value", "outside", advisory=rng.random() < 0.4))
        self.plan = Plan(self.axes, equations, tuple(checks))

    def choice(self, options):
        return options[self.rng.integers(len(options))]

    def dims(self):
        return frozenset(axis for axis in self.axes if self.rng.random() < 0.45)

    def numbers(self, shape):
        values = self.rng.integers(-4, 13, shape) / 4 * (self.rng.random(shape) < self.filled)
        odd = self.rng.choice([np.nan, np.inf, -np.inf], shape)
        return np.where(self.rng.random(shape) < self.odd, odd, values)

    def leaf(self):
        axes = [axis for axis in self.axes if axis in self.dims()]
        shape = [self.axes[axis] for axis in axes]
        kind = self.choice(["varying", "varying", "input", "constant", "positions"])
        if kind == "positions" and axes:
            return b.positions(axes[-1], shape[-1])
        if kind == "constant":
            return b.constant(self.numbers(shape[::-1]), *axes[::-1])
        name = f"input{len(self.inputs)}"
        if kind == "varying":
            self.varying.add(name)
            shape.append(self.scenarios)
        self.inputs[name] = self.numbers(shape)
        return Input(frozenset(axes), (), name)

    def pick(self):
        return self.choice(self.pool[-4:] if self.rng.random() < 0.5 else self.pool)

    def tamed(self, node):
        return b.divide(b.apply("floor", b.multiply(b.clip(node, -16, 16), 4)), 4)

    def fitted(self, node, dims):
        if TIME in node.dims - dims:
            return b.constant(1.5)
        return b.repeat(b.reduce("max", node, node.dims - dims), dims)

    def grow(self, count, across_time):
        for _ in range(count):
            self.pool.append(self.node(across_time))

    def node(self, across_time):
        x, y, z = self.pick(), self.pick(), self.pick()
        axis = self.choice("abc")
        any_axis = TIME if across_time and self.rng.random() < 0.5 else axis
        match self.rng.integers(17):
            case 0:
                return b.apply(self.choice(UNARY), x)
            case 1 | 2 | 3:
                primitive = self.choice(BINARY)
                if primitive in ("multiply_or_zero", "multiply"):
                    return self.tamed(
                        b.apply(primitive, b.multiply(self.tamed(x), self.tamed(z)), self.tamed(y))
                    )
                return b.apply(primitive, x, y)
            case 4:
                return b.apply(self.choice(["if", "outside"]), x, y, z)
            case 5:
                return b.reduce(self.choice(["add", "min", "max"]), x, [any_axis])
            case 6:
                return b.reduce("multiply", b.clip(b.apply("round", x), -1, 1), [any_axis])
            case 7:
                return b.gather(x, any_axis, self.choice([y, y, float(self.rng.integers(-1, 7))]))
            case 8:
                into = self.choice([axis, *(other for other in "abc" if other not in x.dims | y.dims)])
                return b.scatter(x, axis, b.add(y, b.positions(axis, self.axes[axis])), into)
            case 9:
                return b.cumulative(
                    x, axis, self.choice([None, y, y]), self.rng.random() < 0.5, *self.group(z)
                )
            case 10:
                return b.add(x, b.opening(y, int(self.rng.integers(1, 4))))
            case 11:
                return self.loop(x, y, z, nested=self.rng.random() < 0.3)
            case 12:
                return self.costly(x, y, z)
            case 13 | 14:
                return self.sparse(x, y, z, axis)
        return self.leaf()

    def group(self, labels):
        return (labels, 3) if len(self.pool) % 2 else ()

    def sparse(self, x, y, z, axis):
        """A trait's way through an edge, which empty cells may skip."""
        count = b.apply("multiply_or_zero", self.tamed(x), self.tamed(z))
        trait = b.apply("mod", b.add(b.choose(b.apply("equal", count, 0), 1.5, self.tamed(y)), 2), 2.5)
        carried = b.apply("multiply_or_zero", count, trait)
        self.pool += [
            count,
            b.apply("multiply_or_zero", b.apply("outside", count, 0, 0), b.apply("outside", trait, 0, 2)),
        ]
        if len(self.pool) % 3 == 0:
            ahead = b.cumulative(carried, axis, trait, len(self.pool) % 4 > 1, *self.group(z))
            carried = b.apply("multiply_or_zero", count, self.tamed(ahead))
        moved = [
            b.scatter(b.apply("multiply_or_zero", carried, share), axis, to)
            for share, to in ((0.25, y), (0.75, z))
        ]
        return self.tamed(self.choice([b.add(*moved), b.reduce("add", carried, [axis]), carried]))

    def costly(self, x, y, z):
        """Work that is worth skipping where a weight or a test makes it needless."""
        slow = b.apply("mod", b.add(y, self.choice([z, b.reduce("add", z, self.choice("abc"))])), 2.5)
        self.pool += [slow] * (self.rng.random() < 0.2)
        weights = [self.tamed(x), b.multiply(self.tamed(x), self.tamed(z))]
        weights[1] = self.choice([weights[1], b.multiply(weights[0], self.tamed(y))])
        weighed = b.add(*(b.apply("multiply_or_zero", weight, slow) for weight in weights))
        return self.tamed(
            self.choice([weighed, b.choose(x, slow, z), b.choose(b.apply("equal", x, 0), z, slow)])
        )

    def loop(self, start, goal, extra, nested):
        dims = start.dims | goal.dims | (extra.dims & {TIME})
        value, rounds = b.variable(dims), b.variable(dims)
        step = b.reduce("max", b.apply("min", b.apply("abs", b.add(value, extra)), 2), extra.dims - dims)
        if nested:
            step = self.loop(self.choice([step, start]), self.choice([rounds, goal]), extra, nested=False)
        done = b.apply("less", goal, b.add(value, rounds))
        return b.iterate([(value, start, b.add(value, step)), (rounds, 0, b.add(rounds, 1))], done, 4)
