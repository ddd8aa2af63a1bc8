"""Structured control flow for helper routines: variables, arrays, `if` and loops over the IR builder."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lifecycle.backends.llvm.ir_builder import WHOLE, Code, Vector, type_of


@dataclass(frozen=True)
class Cells:
    """An array of 8-byte cells that lie `step` apart. A variable is the first cell of one."""

    start: Vector
    element: str
    step: int = 1
    width: int = 1  # of each read and write

    def at(self, index: Vector | int) -> Vector:
        code = self.start.code
        place = (index if isinstance(index, Vector) else code.constant(index, WHOLE)) * self.step
        if place.number == 0:
            return self.start
        return code.emit(f"getelementptr i64, {self.start.typed}, {place.typed}", "ptr")

    def __getitem__(self, index: Vector | int) -> Vector:
        read = f"load {type_of(self.element, self.width)}, {self.at(index).typed}, align 8"
        return self.start.code.emit(read, self.element, self.width)

    def __setitem__(self, index: Vector | int, value: Vector | float) -> None:
        code = self.start.code
        value = (value if isinstance(value, Vector) else code.constant(value, self.element)).widened(
            self.width
        )
        code.lines.append(f"store {value.typed}, {self.at(index).typed}, align 8")


class Routine(Code):
    def variable(self, start: Vector | int) -> Cells:
        start = start if isinstance(start, Vector) else self.constant(start, WHOLE)
        cell = Cells(self.on_stack(start.element, start.width), start.element, width=start.width)
        cell[0] = start
        return cell

    @contextmanager
    def when(self, flag: Vector) -> Iterator[None]:
        inside, after = self.name(), self.name()
        self.lines += [f"br {flag.typed}, label %{inside}, label %{after}", f"{inside}:"]
        yield
        self.lines += [f"br label %{after}", f"{after}:"]

    @contextmanager
    def whilst(self, *tests: Callable[[], Vector]) -> Iterator[None]:
        """Each test is made only if those before it hold."""
        top, after = self.name(), self.name()
        self.lines += [f"br label %{top}", f"{top}:"]
        for test in tests:
            flag, inside = test(), self.name()
            self.lines += [f"br {flag.typed}, label %{inside}, label %{after}", f"{inside}:"]
        yield
        self.lines += [f"br label %{top}", f"{after}:"]

    @contextmanager
    def each(self, start: Vector | int, stop: Vector | int, step: Vector | int = 1) -> Iterator[Vector]:
        counter = self.variable(start)
        with self.whilst(lambda: counter[0] < stop):
            yield (now := counter[0])
            counter[0] = now + step

    def definition(self, head: str) -> str:
        return "\n".join([f"define internal {head} #0 {{", *self.stack, *self.lines, "ret void", "}"])
