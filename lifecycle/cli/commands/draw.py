"""Draw a model's diagram.

examples:
  lifecycle draw snake_river                                   writes snake_river.svg
  lifecycle draw my_river.yaml --view inputs --out inputs.png
"""

from argparse import ArgumentParser, Namespace

from lifecycle.cli import options
from lifecycle.cli.console import abrupt_interrupts, note


def declare(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("file", metavar="FILE", nargs="?", help="the same as --out")
    parser.add_argument("--out", metavar="FILE", help="write .svg, .png, .pdf or .dot; - prints SVG")
    parser.add_argument(
        "--view",
        default="cycle",
        help="cycle (the default): stages and edges; inputs: the parameters and formulas that feed them",
    )


def execute(arguments: Namespace) -> int:
    from lifecycle.review.diagram import draw, svg

    model, path = options.model(arguments), arguments.out or arguments.file
    if path == "-":
        print(svg(model, arguments.view).encode("ascii", "xmlcharrefreplace").decode())
        return 0
    stem = options.file_stem(model) + f"_{arguments.view}" * (arguments.view != "cycle")
    with abrupt_interrupts():
        written = draw(model, path or f"{stem}.svg", arguments.view)
    note(f"Wrote {written}")
    return 0
