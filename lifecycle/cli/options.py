"""The options that commands share. `add_*` declares a group of them, and the functions below read it back."""

from __future__ import annotations

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from lifecycle.cli import values

if TYPE_CHECKING:
    from argparse import _ActionsContainer as Group  # a parser, or a group of its options

    from lifecycle.model.model import Model


def add_repeated(group: Group, flag: str, shape: str, meaning: str, required: bool = False) -> None:
    group.add_argument(flag, metavar=shape, action="append", default=[], required=required, help=meaning)


def add_model(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a graph's file, or a name from `lifecycle list`")


def add_inputs(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("inputs (each may be repeated)")
    for flag, shape, meaning in (
        ("--set", "NAME=VALUE", 'replace a parameter or a part of one: "flow=35000 cfs", "rate[age=2]=7%%"'),
        (
            "--grid",
            "NAME=VALUES",
            "sweep a parameter over a list or range: 1,2,5 or 0..1:11 or '0..1 by 0.1'",
        ),
        ("--each", "NAME=VALUE", "a sweep that sets one of a parameter's cells at a time: fund=yes"),
        ("--scenario", "NAMES", "run the model's named scenarios: printed,reconciled"),
    ):
        add_repeated(group, flag, shape, meaning)
    add_repeated(
        group,
        "--scenarios",
        "FILE",
        "a table with a row for each scenario, a YAML file of scenarios, or a search's answer as .nc or .zarr",
    )


def add_running(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("running")
    _add_time(group)
    group.add_argument("--strict", action="store_true", help="stop at an impossible rate or count")
    add_machine(group)
    add_chance(parser)


def add_chance(parser: ArgumentParser, count: Callable[[str], int] | None = None) -> None:
    group = parser.add_argument_group("chance")
    group.add_argument("--replicates", metavar="N", type=count or positive, help="make this many random runs")
    group.add_argument("--seed", metavar="N", type=int, help="repeat the luck of an earlier run")
    group.add_argument("--demographic", action="store_true", help="give each fish a fate of its own")
    group.add_argument(
        "--uncertainty",
        metavar="FILE",
        nargs="?",
        const=True,
        help="draw parameters from their priors, or from a saved posterior, fit or table of draws",
    )


def _add_time(group: Group) -> None:
    group.add_argument("--first", metavar="WHEN", help="start in this year, or on this date")
    group.add_argument("--last", metavar="WHEN", help="end in this year, or on this date")


def add_machine(group: Group) -> None:
    group.add_argument("--threads", metavar="N", type=positive, help="use at most this many processor cores")
    group.add_argument("--backend", choices=["native", "numpy"], help="native is the default, and faster")
    group.add_argument("--quiet", action="store_true", help="show no progress")


def add_keep(group: Group, meaning: str) -> None:
    """`values.names` reads it."""
    add_repeated(group, "--keep", "NAMES", meaning)


def add_vary(group: Group, meaning: str, required: bool = False) -> None:
    """`values.bounded` reads it."""
    shape = "NAME[=LOW..HIGH]"
    add_repeated(group, "--vary", shape, meaning, required)


def add_level(group: Group) -> None:
    group.add_argument(
        "--level", metavar="SHARE", default="0.95", help="intervals' confidence; 95%% by default"
    )


def add_when(group: Group) -> None:
    group.add_argument(
        "--period", metavar="YEARS", help='take the steps of "1 year", with its seasons, as one'
    )
    group.add_argument(
        "--when", metavar="WHEN", help="hold this year's or date's conditions; by default the last"
    )


def _add_output(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out", metavar="FILE", help="write .csv, .xlsx, .parquet, .nc or .zarr; - prints CSV"
    )
    group.add_argument("--plot", metavar="FILE", help="draw a plot as .png, .svg or .pdf")


def add_plot_layout(parser: ArgumentParser) -> None:
    """For a command that has --plot, once it has declared any --by of its own."""
    if "--plot" not in parser._option_string_actions:
        return
    group = parser.add_argument_group("plots")
    group.add_argument("--x", dest="plot_x", metavar="NAME", help="what runs across: a dimension or a result")
    for key, meaning in (
        ("y", "what runs up"),
        ("by", "a colour for each label"),
        ("panels", "a panel for each label"),
    ):
        flag = f"--plot-{key}" if f"--{key}" in parser._option_string_actions else f"--{key}"
        shape = "NAMES" if key == "y" else "DIMENSIONS"
        group.add_argument(flag, dest=f"plot_{key}", metavar=shape, action="append", default=[], help=meaning)


def add_analysis(parser: ArgumentParser) -> None:
    """All four groups, as `run` and every analysis take them."""
    for add in (add_model, add_inputs, add_running, _add_output):
        add(parser)


def add_single_run(parser: ArgumentParser, suffix: str) -> None:
    """For a command that writes one run of a model to one file."""
    add_model(parser)
    parser.add_argument("file", metavar="FILE", nargs="?", help="the same as --out")
    parser.add_argument("--out", metavar="FILE", help=f"by default, the model's name and {suffix}")
    add_repeated(parser, "--set", "NAME=VALUE", "start with this value; may be repeated")
    parser.add_argument("--scenario", metavar="NAME", help="start with one of the model's scenarios")
    _add_time(parser)


def single_run(arguments: Namespace, suffix: str) -> dict[str, Any]:
    loaded = model(arguments)
    return {
        "model": loaded,
        "path": arguments.out or arguments.file or file_stem(loaded) + suffix,
        "inputs": values.settings("--set", arguments.set),
        "scenario": arguments.scenario,
        "time": _time(arguments) or None,
    }


def file_stem(model: Model) -> str:
    """For an output that was given no name."""
    return re.sub(r"[^\w-]+", "_", model.name)[:100]


def positive(text: str) -> int:
    """An argument type for a count, which may be written 10000, 10,000 or 1e4."""
    try:
        count = float(text.replace(",", ""))
    except ValueError:
        count = 0
    if not (count >= 1 and count.is_integer()):
        raise ArgumentTypeError(f"`{text}` is not a whole number above 0")
    return int(count)


def model(arguments: Namespace) -> Model:
    from lifecycle.cli.kept_models import load_kept
    from lifecycle.loading import load

    if "loaded" not in arguments:
        arguments.loaded = (load_kept if getattr(arguments, "own_process", False) else load)(arguments.model)
        arguments.listed = []
        for path in filter(_is_yaml, getattr(arguments, "scenarios", ())):
            from lifecycle.model.more_scenarios import with_scenarios

            arguments.loaded, names = with_scenarios(arguments.loaded, path, _time(arguments))
            arguments.listed += [name for name in names if name not in arguments.listed]
    return arguments.loaded


def _is_yaml(path: str) -> bool:
    return path.lower().endswith((".yaml", ".yml"))


def _time(arguments: Namespace) -> dict[str, Any]:
    return {end: values.when(text) for end in ("first", "last") if (text := getattr(arguments, end, None))}


def saved_inputs(arguments: Namespace) -> list[Any]:
    """The tables and answers that --scenarios names."""
    from lifecycle.cli.saved import scenarios_in

    return [scenarios_in(path, model(arguments)) for path in arguments.scenarios if not _is_yaml(path)]


def inputs(arguments: Namespace) -> list[Any]:
    """The `inputs` of a run: --scenarios, then --set, --grid and --each, which win over it."""
    from lifecycle.engine.each import each
    from lifecycle.engine.grid import grid

    settings = values.settings("--set", arguments.set)
    sweeps = values.assignments("--grid", arguments.grid, taken=settings)
    found = saved_inputs(arguments)
    if settings:
        found.append(settings)
    if sweeps:
        found.append(grid(sweeps))
    if arguments.each:
        found.append(each(values.settings("--each", arguments.each)))
    return found


def run_keywords(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `run` that the user gave, `inputs` among them, to pass to `run` or an analysis."""
    scenarios = values.names(arguments.scenario)
    if not scenarios and any(map(_is_yaml, arguments.scenarios)):
        model(arguments)
        scenarios = arguments.listed
    keywords = {
        "inputs": inputs(arguments),
        "scenario": scenarios[0] if len(scenarios) == 1 else scenarios,
        "time": _time(arguments),
        "strict": arguments.strict,
        "threads": arguments.threads,
        "backend": arguments.backend,
    }
    given = {key: value for key, value in keywords.items() if value}
    return given | chance_keywords(arguments) | {"progress": not arguments.quiet}


def chance_keywords(arguments: Namespace) -> dict[str, Any]:
    given = {key: value for key in ("replicates", "seed") if (value := getattr(arguments, key)) is not None}
    given |= {"demographic": True} if arguments.demographic else {}
    if arguments.uncertainty is not None:
        from lifecycle.engine.chance.stored import opened_result

        source = arguments.uncertainty
        is_mapping = isinstance(source, str) and source.startswith("{")
        given["uncertainty"] = opened_result(values.setting("uncertainty", source) if is_mapping else source)
    return given
