"""A kernel's value and gradient as a C function of one flat vector, for a sampler to call without Python."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from lifecycle.backends.llvm.jit import CompiledFunction
from lifecycle.backends.llvm.kernel import BoundCall
from lifecycle.plan.nodes import Array

# int run(size_t n, double *x, double *gradient, double *value, void *data): 1 unless all is finite.
# `data` holds the kernel and its five arguments, the value's address, then n of inputs and n of slopes.
_DENSITY = (
    """
define i32 @run(i64 %n, ptr %x, ptr %gradient, ptr %value, ptr %data) {
entry:
  %inputs = getelementptr ptr, ptr %data, i64 7
  %slopes = getelementptr ptr, ptr %inputs, i64 %n
  br label %scatter
scatter:
  %i = phi i64 [0, %entry], [%i.next, %scatter]
  %x.at = getelementptr double, ptr %x, i64 %i
  %x.i = load double, ptr %x.at
  %input.at = getelementptr ptr, ptr %inputs, i64 %i
  %input = load ptr, ptr %input.at
  store double %x.i, ptr %input
  %i.next = add i64 %i, 1
  %scattered = icmp eq i64 %i.next, %n
  br i1 %scattered, label %call, label %scatter
call:
  %held = load {ptr, ptr, i64, ptr, ptr, ptr, ptr}, ptr %data
"""
    + "".join(
        f"  %a{place} = extractvalue {{ptr, ptr, i64, ptr, ptr, ptr, ptr}} %held, {place}\n"
        for place in range(7)
    )
    + """
  call void %a0(ptr %a1, i64 %a2, ptr %a3, ptr %a4, ptr %a5)
  %found = load double, ptr %a6
  store double %found, ptr %value
  %first = fsub double %found, %found
  %first.bad = fcmp uno double %first, 0.0
  br label %gather
gather:
  %j = phi i64 [0, %call], [%j.next, %gather]
  %bad = phi i1 [%first.bad, %call], [%bad.next, %gather]
  %slope.at = getelementptr ptr, ptr %slopes, i64 %j
  %slope = load ptr, ptr %slope.at
  %g = load double, ptr %slope
  %g.at = getelementptr double, ptr %gradient, i64 %j
  store double %g, ptr %g.at
  %zero = fsub double %g, %g
  %g.bad = fcmp uno double %zero, 0.0
  %bad.next = or i1 %bad, %g.bad
  %j.next = add i64 %j, 1
  %gathered = icmp eq i64 %j.next, %n
  br i1 %gathered, label %done, label %gather
done:
  %status = zext i1 %bad.next to i32
  ret i32 %status
}
"""
)

# int run(size_t n, size_t m, double *x, double *copy, long *count)
_COUNTED_COPY = """
define i32 @run(i64 %n, i64 %m, ptr %x, ptr %copy, ptr %count) {
entry:
  %before = load i64, ptr %count
  %after = add i64 %before, 1
  store i64 %after, ptr %count
  br label %loop
loop:
  %i = phi i64 [0, %entry], [%next, %loop]
  %from = getelementptr double, ptr %x, i64 %i
  %to = getelementptr double, ptr %copy, i64 %i
  %value = load double, ptr %from
  store double %value, ptr %to
  %next = add i64 %i, 1
  %copied = icmp eq i64 %next, %n
  br i1 %copied, label %done, label %loop
done:
  ret i32 0
}
"""


@cache
def density_function() -> CompiledFunction:
    return CompiledFunction(_DENSITY)


@cache
def copy_function() -> CompiledFunction:
    return CompiledFunction(_COUNTED_COPY)


Cells = Sequence[tuple[Array, NDArray[np.intp]]]  # arrays, and the flat positions in each that a vector fills


def density_data(call: BoundCall, value: Array, inputs: Cells, slopes: Cells) -> NDArray[np.uint64]:
    """The last argument of `density_function`. The call must outlive it."""
    head = [call.function.address, *call.arguments, value.ctypes.data]
    cells = [array.ctypes.data + array.itemsize * at.astype(np.uint64) for array, at in (*inputs, *slopes)]
    return np.concatenate([np.array(head, np.uint64), *cells])
