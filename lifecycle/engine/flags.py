"""Says why scenarios were flagged. A kernel only marks them, so a few are run again in numpy to see."""

import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lifecycle.compiler.program import Program
from lifecycle.errors import Position
from lifecycle.plan import build
from lifecycle.plan.interpreter import Observer, Schedule
from lifecycle.plan.nodes import TIME, Array, Check, Node

_PATIENCE_SECONDS = 2.0


@dataclass(frozen=True)
class Finding:
    text: str
    at: Position | None
    step: int | None


class _EnoughSeen(Exception):
    pass


def diagnose(
    program: Program,
    inputs: Mapping[str, Array],
    varying: Collection[str],
    advisory: bool,
    scenario_name: Callable[[int], str],
) -> list[Finding]:
    """The first failure of each check, earliest first."""
    found: dict[Check, Finding] = {}
    deadline = time.monotonic() + _PATIENCE_SECONDS

    def observers(check: Check) -> list[tuple[Node, Observer]]:
        shown = build.choose(check.failed, check.value, 0)  # has the test's own axes
        values: list[Array] = [np.empty(0)]

        def judge(step: int | None, failed: Array) -> None:
            if check not in found and failed.any():
                failed, value = np.broadcast_arrays(failed, values[0])
                *cell, scenario = place = np.argwhere(failed)[0]
                text = _sentence(
                    program, check, float(value[tuple(place)]), step, cell, scenario_name(scenario)
                )
                found[check] = Finding(text, check.at, step)
            if found and time.monotonic() > deadline:
                raise _EnoughSeen

        return [(shown, lambda _, value: values.__setitem__(0, value)), (check.failed, judge)]

    watched = [
        pair for check in program.plan.checks if check.advisory == advisory for pair in observers(check)
    ]
    with suppress(_EnoughSeen):
        Schedule(program.plan, [node for node, _ in watched]).run(inputs, varying, watched)
    causes = [finding for check, finding in found.items() if not check.consequence] or list(found.values())
    return sorted(causes, key=lambda finding: finding.step or 0)


def _sentence(
    program: Program, check: Check, value: float, step: int | None, cell: list[int], scenario: str
) -> str:
    axes = program.axes
    places = zip(program.plan.ordered(check.failed.dims - {TIME}), cell, strict=True)
    labels = [f"{axis}={axes.labels[axis][i]}" for axis, i in places if axis in axes.labels]
    when = "in every step" if step is None else f"in {axes.time} {axes.labels[TIME][step]}"
    when = "" if check.consequence else f" {when}"
    when += f", from {axes.time} {axes.labels[TIME][0]}" * (step is None and not check.consequence)
    where = f" at {', '.join(labels)}" * bool(labels) + f" ({scenario})" * bool(scenario)
    what = (
        "missing"
        if np.isnan(value)
        else f"{value:.6g}, which is {check.problem.removesuffix(' or missing')},"
    )
    return f"{check.subject[0].upper()}{check.subject[1:]} is {what}{when}{where}".rstrip(",") + "."
