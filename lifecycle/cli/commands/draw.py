"""Draw a model's diagram.

examples:
  lifecycle draw snake_river                                   writes snake_river.svg
  lifecycle draw my_river.yaml --view inputs --out inputs.png
  lifecycle draw my_basin.yaml --view network --of spawners
"""

from argparse import ArgumentParser, Namespace

from lifecycle.cli import options, values
from lifecycle.cli.console import abrupt_interrupts, note


def declare(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("file", metavar="FILE", nargs="?", help="the same as --out")
    parser.add_argument("--out", metavar="FILE", help="write .svg, .png, .pdf or .dot; - prints SVG")
    parser.add_argument(
        "--view",
        default="cycle",
        help="cycle (the default): stages and edges; inputs: the parameters and formulas that feed them; "
        "network: the river as a tree",
    )
    parser.add_argument(
        "--of", metavar="NAME", help="show only this entry's inputs; or shade the network by this result"
    )
    parser.add_argument(
        "--collapse",
        metavar="PARTS",
        nargs="?",
        const=True,
        help="draw these included parts, or all, as one box each",
    )
    parser.add_argument("--detail", default="full", help="names leaves the expressions off")
    options.add_repeated(parser, "--set", "NAME=VALUE", "a value for the run behind a network's result")
    parser.add_argument("--scenario", metavar="NAME", help="a scenario for that run")


def execute(arguments: Namespace) -> int:
    from lifecycle.review.diagram import draw

    model, path = options.model(arguments), arguments.out or arguments.file
    keywords = {
        "view": arguments.view,
        "of": arguments.of,
        "collapse": arguments.collapse is True or values.names([arguments.collapse or ""]),
        "detail": arguments.detail,
        "inputs": values.settings("--set", arguments.set) or None,
        "scenario": arguments.scenario,
    }
    if path == "-":
        print(str(draw(model, **keywords)).encode("ascii", "xmlcharrefreplace").decode())
        return 0
    stem = options.file_stem(model) + f"_{arguments.view}" * (arguments.view != "cycle")
    with abrupt_interrupts():
        written = draw(model, path or f"{stem}.svg", **keywords)
    note(f"Wrote {written}")
    return 0
