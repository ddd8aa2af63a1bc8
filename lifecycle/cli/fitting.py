"""What `fit` and `validate` share on the command line: their options, and the rows of their tables."""

from __future__ import annotations

import json
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lifecycle.cli import options, values
from lifecycle.cli.columns import TextColumn, numbers, table
from lifecycle.errors import LifecycleError

if TYPE_CHECKING:
    import xarray as xr

_MOST_ROWS = 60


def add_fitting(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group(
        "the fit (DATA is a parameter, FILE, FILE:COLUMN or a value as in a graph)",
        "Without --observed it is a state-space fit to the graph's `observations`, of all parameters with a prior.",
    )
    options.add_vary(group, 'parameters to estimate: a,b or "rate[age=3]=0..1"')
    for flag, shape, meaning in (
        (
            "--observed",
            "EXPRESSION=DATA",
            'what to fit to: spawners=counts.csv:adults, or with keywords, "spawners={file: a.csv, missing: -99}"',
        ),
        ("--errors", "KIND", "normal, lognormal, poisson or multinomial; or EXPRESSION=KIND"),
        ("--by", "DIMENSIONS", "fit each of their labels apart: river,stock"),
        ("--predict", "EXPRESSIONS", "give these with intervals"),
        ("--standard-errors", "DATA", "each observation's known error; or EXPRESSION=DATA"),
        ("--sample-size", "DATA", "the fish behind each composition; or EXPRESSION=DATA"),
        ("--rho-from", "NAMES", "further parameters for the first fit of --ar1 prais_winsten"),
    ):
        options.add_repeated(group, flag, shape, meaning)
    group.add_argument(
        "--ar1",
        metavar="RULE",
        nargs="?",
        const="likelihood",
        help="errors carry over from step to step: likelihood (the default), prais_winsten or a number",
    )
    group.add_argument("--jackknife-median", action="store_true", help="take medians over leave-one-out fits")
    group.add_argument("--priors", action="store_true", help="weigh the parameters' declared priors too")
    options.add_level(group)
    return group


def fit_keywords(arguments: Namespace) -> dict[str, Any]:
    observed = {
        text: data(given) for text, given in values.assignments("--observed", arguments.observed).items()
    }
    rule = arguments.ar1
    keywords = {
        "vary": values.bounded(arguments.vary) or None,
        "observed": observed or None,
        "errors": _by_series("--errors", arguments.errors, observed, str),
        "ar1": float(rule) if rule and re.fullmatch(r"[-+]?\d*\.?\d+", rule) else rule,
        "by": values.names(arguments.by) or None,
        "predict": values.names(arguments.predict) or None,
        "standard_errors": _by_series("--standard-errors", arguments.standard_errors, observed, data),
        "sample_size": _by_series("--sample-size", arguments.sample_size, observed, data),
        "rho_from": values.bounded(arguments.rho_from) or None,
        "jackknife_median": arguments.jackknife_median,
        "priors": arguments.priors,
        "level": arguments.level,
    }
    return {key: value for key, value in keywords.items() if value is not None}


def _by_series(flag: str, texts: Sequence[str], observed: Mapping[str, Any], read: Any) -> Any:
    general = [text for text in texts if len(values.split(text, "=")) == 1]
    if len(general) > 1:
        raise LifecycleError("E901", f"`{flag}` is given twice.", f"Say which series: {flag} EXPRESSION=...")
    named = values.assignments(flag, [text for text in texts if text not in general])
    if not named:
        return read(general[0]) if general else None
    given = (dict.fromkeys(observed, general[0]) if general else {}) | named
    return {text: read(value) for text, value in given.items()}


def data(text: str) -> Any:
    """A file, values as a graph writes them, a number, or else an expression."""
    from lifecycle.analysis.fitting.problem import FILE_NAME

    if text.startswith(("[", "{")):
        return values.setting("observed", text)
    if found := re.fullmatch(rf"({FILE_NAME})(?::(.+))?", text):
        return {"file": found[1]} | ({"column": found[2]} if found[2] else {})
    return float(text) if re.fullmatch(r"\d*\.?\d+", text) else text


def files_in(given: Any) -> Iterator[str]:
    """The files that the keywords read, which no output may replace."""
    for key, value in given.items() if isinstance(given, Mapping) else ():
        yield from [value] if key == "file" and isinstance(value, str) else files_in(value)


def heading(result: xr.Dataset) -> str:
    rules = {"likelihood": "AR(1) by likelihood", "prais_winsten": "AR(1) in one Prais-Winsten pass"}
    about = [
        f"{one['expression']} with {one['errors']} errors"
        + (f", {rules.get(one['ar1'], 'AR(1) with a fixed correlation')}" if one["ar1"] is not None else "")
        for one in json.loads(result.attrs["series"])
    ]
    text = "; ".join(about) + (", and priors" if json.loads(result.attrs["priors"]) else "")
    latent = result.attrs.get("latent_cells")
    return f"{text}. Laplace's method integrates out {latent:,} latent cells" if latent else text


def rows(columns: Mapping[tuple[str, ...], xr.DataArray], last: Sequence[str] = (), where: Any = True) -> str:
    """A table with a row for each cell that `where` leaves. The dimensions in `last` change fastest."""
    import numpy as np
    import xarray as xr

    from lifecycle.results.outline import shown_labels

    kept, *arrays = xr.broadcast(xr.DataArray(where), *(a.reset_coords(drop=True) for a in columns.values()))
    order = [dim for dim in arrays[0].dims if dim not in last] + [dim for dim in last if dim in kept.dims]
    every = np.argwhere(kept.transpose(*order).values)
    places = every[:_MOST_ROWS].T
    if not len(every):
        return ""
    keys = [
        TextColumn(
            [str(dim)], shown_labels(kept[dim], kept[dim].values[at]), left=kept[dim].dtype.kind in "OUT"
        )
        for dim, at in zip(order, places, strict=True)
    ]
    shown = []
    for title, array in zip(columns, arrays, strict=True):
        cells = np.atleast_1d(array.transpose(*order).values[tuple(places)])
        is_text = cells.dtype.kind in "OUT"
        if not is_text or any(cells):
            shown.append(
                TextColumn(title, [str(cell) for cell in cells] if is_text else numbers(cells), left=is_text)
            )
    more = f"\nThe first {_MOST_ROWS} of {len(every):,} rows; --out writes them all." * (
        len(every) > _MOST_ROWS
    )
    return table(keys, shown) + more
