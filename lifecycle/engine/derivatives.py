"""Exact derivatives of a run's outputs, along one direction for each scenario."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from lifecycle.compiler.program import Program
from lifecycle.engine.prepare import Prepared
from lifecycle.plan.nodes import Array, Input
from lifecycle.plan.rewrite import rewrite
from lifecycle.transforms.jvp import jvp, tangent_of


def differentiated(prepared: Prepared, inputs: Iterable[str]) -> Prepared:
    """The same run, whose outputs are their own changes. A call also gives `tangent_of` each of the inputs.

    A count that is rounded, or drawn fish by fish, changes as its expected value does.
    """
    program, names, keys = prepared.program, sorted(set(inputs)), sorted(set(prepared.equations.values()))

    def made() -> Program:
        plan = rewrite(program.plan, checks=())
        read = {node.name: node for node in plan.nodes() if isinstance(node, Input)}
        dims = {name: read[name].dims for name in names if name in read}
        plan = jvp(plan, {key: plan.equations[key] for key in keys}, dims, through_rounding=True)
        changes = {tangent_of(key): program.variables[key] for key in keys}
        return replace(program, plan=plan, variables={**program.variables, **changes})

    outputs = {name: tangent_of(key) for name, key in prepared.equations.items()}
    changed = program.derived.get((jvp, *names, None, *keys), made)
    return prepared.with_program(changed, outputs, given=[*prepared.given, *map(tangent_of, names)])


def tangents(prepared: Prepared, changes: Mapping[str, Array]) -> dict[str, Array]:
    """Those of whole parameters, from the changes in varied parts, which have the scenarios last."""
    binding, found = prepared.binding, dict[str, Array]()
    for key, change in changes.items():
        part = prepared.varied[key].part
        shape = (*(binding.axes.sizes[axis] for axis in binding.axes_of(part.parameter)), change.shape[-1])
        if (name := tangent_of(part.parameter)) not in found:
            found[name] = np.zeros(shape)
        index = binding.region(part)[0]
        found[name][index] += change.reshape(found[name][index].shape)
    return found
