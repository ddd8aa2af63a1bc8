"""Check a graph's names, dimensions, units and order, and summarise it. Every fault is reported at once.

example:
  lifecycle check my_river.yaml
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from lifecycle.cli import options
from lifecycle.cli.columns import paragraph, text_table
from lifecycle.errors import listing, warn
from lifecycle.results.formatting import counted, one_line, unit_text

if TYPE_CHECKING:
    from lifecycle.model.entries import Edge
    from lifecycle.model.model import Model


def declare(parser: ArgumentParser) -> None:
    options.add_model(parser)


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.studies.running import check_studies
    from lifecycle.loading import review_notes

    model = options.model(arguments)
    check_studies(model)
    steps = model.timeline
    print(paragraph(f"{model.name}: {model.title}" if model.title else model.name))
    if model.source:
        print(paragraph(f"Source: {model.source}"))
    print(f"Runs from {steps.labels[0]} to {steps.labels[-1]}: {counted(len(steps), steps.step)}.")
    if steps.spin_up:
        print(f"It first spins up for {counted(steps.spin_up, steps.step)}.")
    for heading, rows in _sections(model):
        if rows:
            print(f"\n{heading} ({len(rows)})\n{text_table((), rows)}")
    notes = review_notes(model)
    print("\nNo faults found" + f", but see the {counted(len(notes), 'warning')}" * bool(notes), end=".\n")
    for warning in notes:
        warn(warning)
    return 0


def _sections(model: Model) -> Iterator[tuple[str, Sequence[Sequence[object]]]]:
    from lifecycle.compiler.program import program_of
    from lifecycle.model.dependencies import reads
    from lifecycle.model.terms import names_read
    from lifecycle.review.diagram.inputs import value_text

    variables = program_of(model).variables
    used = {name for names in reads(model).values() for name in names}
    used |= {*model.observations, *names_read(list(model.observations.values()), model.functions)}

    def remark(name: str, status: str) -> str:
        """No warning, since a prior, a study or an analysis may be what a parameter is for."""
        return ", ".join(filter(None, [status, "in no formula, stage or edge" * (name not in used)]))

    def shape(name: str) -> tuple[str, str, str]:
        dims = variables[name].dims
        return name, unit_text(variables[name].unit), f"by {', '.join(dims)}" * bool(dims)

    yield (
        "Dimensions",
        [
            (name, f"{len(dim.labels):,} slots" if dim.slots else listing(dim.labels, 8))
            for name, dim in model.dimensions.items()
        ],
    )
    yield (
        "Parameters",
        [(name, value_text(p), remark(name, p.status)) for name, p in model.parameters.items()],
    )
    yield "Stages", [shape(name) for name in model.stages]
    yield "Edges", [(f"{edge.source} -> {edge.target}", _actions(edge)) for edge in model.edges.values()]
    yield "Formulas", [shape(name) for name in model.formulas]
    yield (
        "Observations",
        [(name, one_line(entry.value.text, 80)) for name, entry in model.observations.items()],
    )
    yield "Scenarios", [(name, one_line(scenario.doc, 80)) for name, scenario in model.scenarios.items()]
    yield "Studies", [(name, one_line(study.doc, 80)) for name, study in model.studies.items()]


def _actions(edge: Edge) -> str:
    keys = [key for key in ("survival", "survivors", "into", "split", "advance") if getattr(edge, key)]
    delay = [f"delay {edge.delay.text}"] if edge.delay else []
    return ", ".join(["all that is left" if edge.kind == "remainder" else edge.kind, *keys, *delay])
