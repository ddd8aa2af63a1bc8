"""Show how one number was worked out: its equation and inputs, down to parameters and their sources.

examples:
  lifecycle explain snake_river "spawners[year=2003]"
  lifecycle explain snake_river final_spawners --scenario reconciled --depth 12
  lifecycle explain snake_river "total(ocean_catch)[year=1996]" --out catch.xlsx
"""

from argparse import ArgumentParser, Namespace

from lifecycle.cli import options
from lifecycle.cli.output import Output

_MOST_LINES_UNASKED = 40


def declare(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("of", metavar="NUMBER", help='an expression with one value: "spawners[year=2003]"')
    parser.add_argument(
        "--depth",
        metavar="N",
        type=int,
        help="show this many levels of inputs; by default what fits in 40 lines, up to 5",
    )
    parser.add_argument("--replicate", metavar="N", type=int, help="with --replicates, explain this one")
    parser.add_argument("--out", metavar="FILE", help="write every value as .csv, .xlsx, .parquet or .nc")
    parser.set_defaults(plot=None)
    options.add_inputs(parser)
    options.add_running(parser)


def execute(arguments: Namespace) -> int:
    from lifecycle.cli.columns import screen_width
    from lifecycle.review.explain.explanation import as_table, brief_text, text
    from lifecycle.review.explain.tree import explain

    model = options.model(arguments)
    output = Output(arguments, model)
    given = {
        word: value for word in ("depth", "replicate") if (value := getattr(arguments, word)) is not None
    }
    tree = explain(model, arguments.of, **given, **options.run_keywords(arguments))
    if arguments.out is not None:
        output.write(as_table(tree))
    elif arguments.depth is None:
        print(brief_text(tree, screen_width(), _MOST_LINES_UNASKED))
    else:
        print(text(tree, screen_width()))
    return 0
