"""Says why scenarios were flagged. A kernel only marks them, so a few are run again to see."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lifecycle.compiler.program import Program
from lifecycle.engine.kernels import run_kernel
from lifecycle.errors import Position
from lifecycle.plan.interpreter import Interpreter
from lifecycle.plan.kernel import Kernel
from lifecycle.plan.nodes import TIME, Array, Check, Plan
from lifecycle.transforms.diagnose import first_steps

# Beyond either, compiling takes less time than numpy would. The values are those of all steps and scenarios.
_MOST_STEPS_IN_NUMPY, _MOST_VALUES_IN_NUMPY = 500, 1e8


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
    plan, outputs = first_steps(program.plan, checks)
    arrays = _run(plan, outputs, inputs, varying, backend)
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


def _run(
    plan: Plan, outputs: Sequence[str], inputs: Mapping[str, Array], varying: Collection[str], backend: str
) -> list[Array]:
    count = max((inputs[name].shape[-1] for name in varying), default=1)
    interpreter = Interpreter(plan, outputs, varying)
    kernel: Kernel = interpreter
    steps, values = plan.axes[TIME], count * interpreter.schedule.cells()
    if backend == "native" and (steps > _MOST_STEPS_IN_NUMPY or steps * values > _MOST_VALUES_IN_NUMPY):
        from lifecycle.backends.llvm.kernel import compile_plan

        kernel = compile_plan(plan, outputs, varying, 1)
    fixed = {name: array for name, array in inputs.items() if name not in varying}
    apart = {name: inputs[name] for name in varying}
    arrays, _ = run_kernel(kernel, plan, outputs, fixed, apart, long_calls=kernel is not interpreter)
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
    when = "in every step" if step is None else f"in {axes.time} {steps[step]}"
    when = "" if check.consequence else f" {when}"
    when += f", from {axes.time} {steps[0]}" * (step is None and not check.consequence)
    where = f" at {', '.join(labels)}" * bool(labels) + f" ({scenario})" * bool(scenario)
    what = (
        "missing"
        if np.isnan(value)
        else f"{value:.6g}, which is {check.problem.removesuffix(' or missing')},"
    )
    return f"{check.subject[0].upper()}{check.subject[1:]} is {what}{when}{where}".rstrip(",") + "."
