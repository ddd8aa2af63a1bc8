"""Gives rows to the inputs, and to the stages, flows and formulas in the order that a person follows them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from lifecycle.compiler.program import Program
from lifecycle.errors import LifecycleError
from lifecycle.model.dependencies import entries
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Check, Constant, Input, Iterate, Node, Repeat, Scanned, walk
from lifecycle.results.formatting import unit_text
from lifecycle.review.source_text import equation, unit_caption
from lifecycle.review.workbook import grid as g

_FLOWS = {
    "share": "the share that it takes",
    "taken": "what it takes, or gives birth to, before any die",
    "sent": "those that survive and set out",
    "passed_on": "what each label passes on, within the step",
    "in_transit": "those already on their way when the run began",
    "arrived": "those that arrive in this step",
    "overflowed": "those that pass the last label",
    "died": "those that die",
    "died_uncaused": "those that die",
    "initial": "added in the first step",
    "inflow": "all that arrives, before `given` replaces it",
}


@dataclass
class SheetLayout:
    program: Program
    grid: g.Grid
    homes: dict[Node, g.RowBlock] = field(default_factory=dict)  # the block that computes each node
    inputs: dict[str, g.RowBlock] = field(default_factory=dict)
    choices: dict[str, int] = field(default_factory=dict)  # the first row of each parameter's list
    checks: list[tuple[Check, g.RowBlock]] = field(default_factory=list)
    nodes: list[Node] = field(default_factory=list)  # all that the results need, each after its operands
    readers: Counter[Node] = field(default_factory=Counter)

    def add(self, name: str, sheet: str, note: str, style: str) -> g.RowBlock:
        program = self.program
        node, variable = program.plan.equations[name], program.variables.get(name)
        dims = map(program.axes.axis_of, variable.dims) if variable else program.plan.ordered(node.dims)
        unit = unit_caption(program, name) if variable else self._unit_sent(name)
        axes = tuple(axis for axis in dims if axis != TIME)
        return self.grid.add(node, sheet, name.replace(":", "."), axes, unit=unit, note=note, style=style)

    def choice_cells(self, name: str, column: str) -> str:
        """Where a parameter's choices are: their words in column B, and their positions in C."""
        top, count = self.choices[name], len(self.program.model.parameters[name].choices)
        return f"{g.CHOICES}!${column}${top + 1}:${column}${top + count}"

    def _unit_sent(self, name: str) -> str:
        model, role = self.program.model, self.program.roles[name]
        is_fish = role.part == "sent" and not role.trait
        return unit_text(model.stages[model.edges[role.owner].target].unit) if is_fish else ""


def lay_out(program: Program) -> SheetLayout:
    model, equations = program.model, program.plan.equations
    layout = SheetLayout(program, g.Grid(program.axes, equations))
    traits = [f"{stage.name}.{trait}" for stage in model.stages.values() for trait in stage.traits]
    results = {*model.stages, *traits, *model.formulas}
    layout.nodes = walk([node for name, node in equations.items() if name in results], equations.__getitem__)
    while scanned := {equations[n.sent] for n in layout.nodes if isinstance(n, Scanned)} - {*layout.nodes}:
        layout.nodes += walk(
            [node for node in equations.values() if node in scanned], equations.__getitem__, layout.nodes
        )
    layout.readers.update(operand for node in layout.nodes for operand in node.operands)
    _require_room(program)
    if model.timeline.spin_up:
        message = "A workbook has a column for each step of the run, and none for a spin-up."
        raise LifecycleError("E861", message, "Start the run earlier in its place, or write a report.")
    _require_no_search(program, layout.nodes)
    for name, parameter in model.parameters.items():
        sheet = g.SERIES if TIME in equations[name].dims else g.INPUTS
        block = layout.inputs[name] = layout.add(name, sheet, parameter.doc, "input")
        if parameter.choices:
            layout.choices[name] = layout.grid.claim(g.CHOICES, len(parameter.choices))
        else:
            layout.homes[block.node] = block
    _place_results(layout, results)
    for check in program.plan.checks:
        count = build.reduce("add", check.failed, check.failed.dims)
        title = f"{check.subject[0].upper()}{check.subject[1:]} is {check.problem}".replace("`", "")
        block = layout.grid.add(count, g.CHECKS, title, (), name=f"check_{len(layout.checks) + 1}")
        layout.checks.append((check, block))
    return layout


def _require_room(program: Program) -> None:
    model, plan, steps = program.model, program.plan, len(program.model.timeline)
    if steps > g.MOST_COLUMNS - g.FIRST_STEP_COLUMN:
        raise g.too_large(f"This run has {steps:,} steps, and a sheet has only {g.MOST_COLUMNS:,} columns.")
    sizes = {
        name: math.prod(plan.shape(plan.equations[name].dims)) for name in (*model.stages, *model.formulas)
    }
    if (cells := sum(sizes.values())) > g.MOST_CELLS:
        largest = max(sizes, key=sizes.__getitem__)
        counts = f"Its stages and formulas have {cells:,}, of which `{largest}` has {sizes[largest]:,}."
        raise g.too_large(f"{g.TOO_MANY_CELLS} {counts}")


def _require_no_search(program: Program, nodes: list[Node]) -> None:
    if not any(isinstance(node, Iterate) for node in nodes):
        return
    known = entries(program.model)
    entry = next(
        known[program.roles[name].owner]
        for name, node in program.plan.equations.items()
        if name in program.variables and any(isinstance(part, Iterate) for part in walk([node]))
    )
    message = f"`{entry.name}` uses `root`, a search that a spreadsheet's formula cannot make."
    remedy = "Write its solution as an expression, if it has one; or write a report, which can search."
    raise LifecycleError("E861", message, remedy, entry.at)


def _owners(layout: SheetLayout, results: set[str]) -> dict[Node, str]:
    """Several names may share a node. The first result to have it computes it, and the others refer to that."""
    equations, needed = layout.program.plan.equations, set(layout.nodes)
    owners: dict[Node, str] = {}
    for name in sorted(equations, key=lambda name: name not in results):
        node = equations[name]
        plain = isinstance(node.operands[0] if isinstance(node, Repeat) else node, Constant)
        if node in needed and not isinstance(node, Input) and (name in results or not plain):
            owners.setdefault(node, name)
    return owners


def _place_results(layout: SheetLayout, results: set[str]) -> None:
    model, grid, equations = layout.program.model, layout.grid, layout.program.plan.equations
    owners, roles = _owners(layout, results), layout.program.roles
    parts: dict[str, list[str]] = defaultdict(list)
    for name in owners.values():
        if name not in results:
            parts[roles[name].owner].append(name)

    def place(name: str, note: str, style: str) -> None:
        block = layout.add(name, g.MODEL, note, style)
        if owners.get(block.node) == name:
            layout.homes[block.node] = block

    def place_parts(owner: str) -> None:
        order = [*_FLOWS, *(roles[name].part for name in parts[owner])]
        for name in sorted(parts[owner], key=lambda name: order.index(roles[name].part)):
            part, trait = roles[name].part, roles[name].trait
            note = "what `previous` reads" if part == "previous" else _FLOWS.get(part, "")
            place(name, f"the sum of this trait over {note}" if trait and note else note, "flow")

    def place_formulas(heading: str, names: list[str]) -> None:
        if names:
            grid.heading(g.MODEL, heading)
        for name in names:
            place(name, equation(model, name), "formula")
            place_parts(name)

    fixed = [name for name in model.formulas if TIME not in equations[name].dims]
    summaries = [name for name in fixed if layout.program.variables[name].on_fish]
    place_formulas("Results of the whole run", summaries)
    for stage in model.stages.values():
        grid.heading(g.MODEL, f"Stage: {stage.name}", stage.doc)
        for edge in model.edges.values():
            if edge.target == stage.name:
                grid.heading(
                    g.MODEL, f"{edge.source} → {edge.target}", equation(model, edge.name), minor=True
                )
                place_parts(edge.name)
        place_parts(stage.name)
        place(stage.name, equation(model, stage.name), "stage")
        for name, trait in stage.traits.items():
            how = "the label of" if trait.label_of else "the mean over"
            place(f"{stage.name}.{name}", f"{how} the fish that arrive", "formula")
    place_formulas("Formulas", [name for name in model.formulas if name not in fixed])
    place_formulas("Formulas that do not change with time", [name for name in fixed if name not in summaries])
