"""Find the values of parameters that do best, within bounds and constraints. Two objectives give a front.

Ctrl-C stops the search and keeps the best so far. Exit status 1 if nothing is feasible or it did not settle.

example:
  lifecycle optimize central_valley --vary "extra_flow[year=1..10]" --maximize mean_harvest \\
      --subject-to "mean(extra_flow, year) <= 1000 cfs" --plot flows.png
"""

from __future__ import annotations

import json
import textwrap
from argparse import ArgumentParser, Namespace
from itertools import islice, product
from typing import TYPE_CHECKING

from lifecycle.cli import columns, options, values
from lifecycle.cli.columns import paragraph
from lifecycle.cli.entry import INTERRUPTED
from lifecycle.cli.output import Output
from lifecycle.errors import listing

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_MOST_ROWS, _MOST_COLUMNS = 45, 8


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    group = parser.add_argument_group("the question (each may be repeated)")
    options.add_vary(
        group, "a parameter or a part to choose, within its range or among its choices", required=True
    )
    for flag, shape, meaning in (
        ("--maximize", "EXPRESSION", "an objective"),
        ("--minimize", "EXPRESSION", "an objective"),
        ("--subject-to", "COMPARISON", 'a constraint: "water_used <= 489 hm^3"'),
        ("--start", "NAME=VALUE", "a first guess"),
    ):
        options.add_repeated(group, flag, shape, meaning)
    options.add_keep(group, "results to show at the answer")
    group = parser.add_argument_group("the search")
    group.add_argument(
        "--method",
        metavar="NAME",
        help="cma, differential_evolution or annealing; for choices, enumeration or genetic",
    )
    group.add_argument(
        "--evaluations", metavar="N", type=options.positive, help="try at most this many points"
    )
    group.add_argument("--population", metavar="N", type=options.positive, help="points in a generation")


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.optimize.running import optimize

    model = options.model(arguments)
    output = Output(arguments, model)
    vary, start = values.bounded(arguments.vary), values.settings("--start", arguments.start)
    search = {key: getattr(arguments, key) for key in ("method", "evaluations", "population")}
    search |= {"start": start or None, "keep": values.names(arguments.keep)} | options.run_keywords(arguments)
    result = optimize(model, vary, arguments.maximize, arguments.minimize, arguments.subject_to, **search)
    output.deliver(result, "optimize", lambda: table(result, model))
    return INTERRUPTED if result.attrs.get("interrupted") else int(not result["converged"].all())


def table(result: xr.Dataset, model: Model) -> str:
    from lifecycle.cli.summary import summary

    asked = {key: json.loads(result.attrs[key]) for key in ("vary", "maximize", "minimize", "subject_to")}
    words = {"maximize": "Most", "minimize": "Least", "subject_to": "Subject to"}
    question = " ".join(f"{word} {listing(asked[key])}." for key, word in words.items() if asked[key])
    if not result["feasible"].any():
        return paragraph(f"{question} No point that meets the constraints was found.")
    facts = ["flagged", *(["converged", "feasible", "evaluations"] if not result["converged"].dims else [])]
    wide = [
        name
        for name in result.data_vars
        if "solution" in result.dims and set(result[name].dims) & {*model.dimensions, model.timeline.name}
    ]
    chosen = [
        key
        for key in asked["vary"]
        if "choices" in result[key].attrs and set(result[key].dims) & {*model.dimensions, model.timeline.name}
    ]
    wide = [name for name in wide if name not in chosen]
    shown = result.drop_vars([*facts, *wide, *chosen])
    for dim in {dim for key in asked["vary"] if key in shown and "[" in key for dim in shown[key].dims}:
        shown = shown.dropna(dim, how="all", subset=[name for name in shown if dim in shown[name].dims])
    settled = "Settled" if result["converged"].all() else "Not settled"
    notes = [question, f"{settled} after {int(result['evaluations'].sum()):,} runs."]
    if result.attrs["method"] == "enumeration" and result["converged"].all():
        notes.append("Every combination of choices was tried.")
    notes += [f"--out writes {listing(wide)} for each solution."] * bool(wide)
    apart = [key for key in asked["vary"] if key in shown and _fits_in_columns(shown[key], result, model)]
    schedules = [_schedules(shown[key], str(result["converged"].dims[0])) for key in apart]
    schedules += [_in_words(result[key], model) for key in chosen]
    return "\n\n".join([summary(shown.drop_vars(apart), model), *schedules, paragraph(" ".join(notes))])


def _in_words(decision: xr.DataArray, model: Model) -> str:
    """For each scenario, the labels that have each choice. Those with the model's usual one are only counted."""
    import numpy as np

    from lifecycle.results.outline import cell_texts, shown_labels, titled, unit_of

    own = [str(dim) for dim in decision.dims if dim in (*model.dimensions, model.timeline.name)]
    swept = [decision[dim] for dim in decision.dims if dim not in own]
    parameter = model.parameters[str(decision.name).partition("[")[0].strip()]
    usual = parameter.choices[np.bincount(np.nan_to_num(parameter.values).astype(int).ravel()).argmax()]
    labels = np.array(cell_texts(decision[dim] for dim in own))
    rows = decision.transpose(..., *own).values.reshape(-1, len(labels))
    if (
        len(swept) == 1
        and 2 < len(rows) <= _MOST_COLUMNS
        and 0 < (changed := ((rows != usual) & (rows != "")).any(axis=0)).sum() <= _MOST_ROWS
    ):
        keys = [columns.TextColumn([", ".join(own)], labels[changed].tolist(), left=True)]
        pairs = zip(
            shown_labels(swept[0]), np.where(rows == usual, ".", rows)[:, changed].tolist(), strict=True
        )
        caption = f"{decision.name}, with a column for each {titled(swept[0])}. A dot, or no row, is {usual}."
        return f"{paragraph(caption)}\n{columns.table(keys, [columns.TextColumn([name], row) for name, row in pairs])}"
    if any("," in label for label in labels):
        labels = np.array([f'"{label}"' for label in labels])
    cases = product(
        *([f"{each.name} {text} {unit_of(each)}".strip() for text in shown_labels(each)] for each in swept)
    )
    lines = []
    for case, row in islice(zip(cases, rows, strict=True), _MOST_ROWS):
        parts = [
            f"{word} for {listing(labels[row == word], len(labels))}"
            for word in parameter.choices
            if word != usual and word in row
        ]
        if count := int((row == usual).sum()):
            parts.append(f"{usual} for {'the other' if parts else 'all'} {count}")
        if parts:
            lines.append(
                textwrap.fill(
                    f"{', '.join(case)}{': ' if case else ''}{decision.name} is {'; '.join(parts)}.",
                    min(columns.screen_width(), 110),
                    subsequent_indent="    ",
                )
            )
    return "\n".join(lines + ([f"--out writes all {len(rows):,}."] if len(rows) > _MOST_ROWS else []))


def _fits_in_columns(decision: xr.DataArray, result: xr.Dataset, model: Model) -> bool:
    """Whether it is a few scenarios' schedules, which a summary would average away."""
    own, scenarios = [dim for dim in decision.dims if dim in model.dimensions], result["converged"]
    shaped = decision.ndim == 2 and len(own) == scenarios.ndim == 1
    return shaped and scenarios.size <= _MOST_COLUMNS and decision.sizes[own[0]] <= _MOST_ROWS


def _schedules(decision: xr.DataArray, across: str) -> str:
    from lifecycle.results.outline import shown_labels, titled

    decision = decision.transpose(across, ...)
    down = decision[decision.dims[1]]
    keys = [columns.TextColumn([str(down.name)], shown_labels(down), left=True)]
    each = zip(shown_labels(decision[across]), decision.values, strict=True)
    cells = [columns.TextColumn([name], columns.numbers(row)) for name, row in each]
    return (
        f"{titled(decision)}, with a column for each {titled(decision[across])}\n{columns.table(keys, cells)}"
    )
