"""Says why scenarios were flagged. A kernel only marks them, so a few are run again to see."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from lifecycle.compiler.program import Program
from lifecycle.engine.kernels import kernel_for, run_kernel
from lifecycle.errors import Position
from lifecycle.plan.nodes import TIME, Array, Check, Plan
from lifecycle.transforms.diagnose import count_failures, first_steps

# Beyond either, compiling takes less time than numpy would. The values are those of all steps and scenarios.
_MOST_STEPS_IN_NUMPY, _MOST_VALUES_IN_NUMPY = 200, 1e8
_diagnosed: WeakKeyDictionary[Program, set[bool]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Finding:
    text: str
    at: Position | None
    step: int | None


def diagnose(
    program: Program,
    inputs: Mapping[str, Array],
    varying: Collection[str],
    advisory: bool,
    scenario_name: Callable[[int], str],
    backend: str = "numpy",
    first_step: int = 0,
) -> list[Finding]:
    """The first failure of each check, earliest first."""
    checks = [check for check in program.plan.checks if check.advisory == advisory]
    is_quick = _is_quick_in_numpy(program, inputs, varying)
    backend = "numpy" if is_quick and not _seen_before(program, advisory) else backend
    if backend == "native":  # Following each check by cell would take many times as long as the run.
        counts = _run(program, count_failures, checks, inputs, varying, backend)
        checks = [check for check, count in zip(checks, counts, strict=True) if count.any()]
    plan, arrays = program.plan, _run(program, first_steps, checks, inputs, varying, backend)
    found: dict[Check, Finding] = {}
    for check, steps, values in zip(checks, arrays[::2], arrays[1::2], strict=True):
        place = np.unravel_index(steps.argmin(), steps.shape)
        if steps[place] < plan.axes[TIME]:
            *cell, scenario = map(int, place)
            step = int(steps[place]) if TIME in check.failed.dims else None
            text = _sentence(
                program, check, float(values[place]), step, cell, scenario_name(scenario), first_step
            )
            found[check] = Finding(text, check.at, step)
    causes = [finding for check, finding in found.items() if not check.consequence] or list(found.values())
    return sorted(causes, key=lambda finding: -1 if finding.step is None else finding.step)


def _is_quick_in_numpy(program: Program, inputs: Mapping[str, Array], varying: Collection[str]) -> bool:
    plan, count = program.plan, max((inputs[name].shape[-1] for name in varying), default=1)
    if plan.axes[TIME] > _MOST_STEPS_IN_NUMPY:
        return False
    cells = program.derived.get(
        "cells", lambda: sum(math.prod(plan.shape(node.dims)) for node in plan.nodes())
    )
    return count * cells <= _MOST_VALUES_IN_NUMPY


def _seen_before(program: Program, advisory: bool) -> bool:
    """A model that is flagged twice is likely to be flagged many times, and then compiling pays."""
    seen = _diagnosed.setdefault(program, set())
    before = advisory in seen
    seen.add(advisory)
    return before


def _run(
    program: Program,
    instrument: Callable[[Plan, Sequence[Check]], tuple[Plan, list[str]]],
    checks: Sequence[Check],
    inputs: Mapping[str, Array],
    varying: Collection[str],
    backend: str,
) -> list[Array]:
    plan, outputs = program.derived.get((instrument, *checks), lambda: instrument(program.plan, checks))
    kernel = kernel_for(plan, outputs, varying, 1, backend)
    fixed = {name: array for name, array in inputs.items() if name not in varying}
    apart = {name: inputs[name] for name in varying}
    arrays, _ = run_kernel(
        kernel, plan, outputs, fixed, apart, long_calls=backend == "native" and kernel.batch < 4
    )
    return list(arrays.values())


def _sentence(
    program: Program,
    check: Check,
    value: float,
    step: int | None,
    cell: list[int],
    scenario: str,
    first_step: int,
) -> str:
    axes, steps = program.axes, np.roll(program.axes.labels[TIME], -first_step)
    places = zip(program.plan.ordered(check.failed.dims - {TIME}), cell, strict=True)
    labels = [f"{axis}={axes.labels[axis][i]}" for axis, i in places if axis in axes.labels]
    when = "in every step"
    if step is not None and step < 0:
        when = f"in {axes.time} {steps[(step + program.plan.spin_up) % len(steps)]} of the spin-up"
    elif step is not None:
        when = f"in {axes.time} {steps[step]}"
    when = "" if check.consequence else f" {when}"
    when += f", from {axes.time} {steps[0]}" * (step is None and not check.consequence)
    where = f" at {', '.join(labels)}" * bool(labels) + f" ({scenario})" * bool(scenario)
    what = (
        "missing"
        if np.isnan(value)
        else f"{value:.6g}, which is {check.problem.removesuffix(' or missing')},"
    )
    return f"{check.subject[0].upper()}{check.subject[1:]} is {what}{when}{where}".rstrip(",") + "."
