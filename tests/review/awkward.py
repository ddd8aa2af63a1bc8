"""Graphs that try what a printer of the Plan may get wrong."""

import random

from tests.graphs import _Builder

TEXTS = ["</script><b>x", "=1+1", 'a"b', 'it\'s "both"', "{{script}}<!--"]

TEXT = {
    "name": "awkward",
    "title": TEXTS[0],
    "doc": TEXTS[4],
    "source": TEXTS[1],
    "time": {"first": 2000, "last": 2003},
    "dimensions": {"kind": TEXTS[:4]},
    "parameters": {
        "rate": {"dims": ["kind"], "value": [0.1, 0.2, 0.3, 0.4], "doc": TEXTS[1], "source": TEXTS[0]},
        "rule": {"choices": ["=1+1", "a*", "ab", "AB"], "value": "=1+1"},
        "a1": 2,  # these would be cells, or the same name, in a spreadsheet
        "A1": 3,
        "R": 1,
        "infinity": 5,
    },
    "stages": {"young": {"dims": ["kind"], "initial": "each(100 fish, kind)", "doc": TEXTS[2]}},
    "edges": {"young -> young": {"survival": "rate", "delay": "1 year", "doc": TEXTS[1]}},
    "formulas": {
        "sum_of_names": "a1 + 10 * A1 + 100 * R + 1000 * infinity",
        "is_last": "if(rule == 'AB', 1, 0)",
    },
}

_X = [-2.5, -1.5, -0.5, 0, 0.5, 1.5, 2.5, 3, -8, "missing"]
ARITHMETIC = {
    "name": "arithmetic",
    "time": {"first": 2000, "last": 2003},
    "dimensions": {"i": "1..10", "j": "1..5"},
    "parameters": {
        "x": {"dims": ["i"], "value": _X},
        "y": {"dims": ["j"], "value": [0, 2, -3, 1 / 3, "missing"]},
        "wave": {"dims": ["year"], "value": [3, 1, "missing", 2]},
        "k": 2,
    },
    "formulas": {
        "rounded": "round(x)",
        "floored": "floor(x)",
        "remainder": "mod(x, round(4 * y) / 4)",  # a spreadsheet rounds mod(8, 1/3) to 0
        "raised": "x ^ y",
        "negated": "-x^2 + (-x)^3 - -x + 2^-x + k^3^0.5",
        "cube_root": "x ^ (1/3)",
        "capped": "min(1, x / y)",
        "floor_of_rule": "max(0.1, 1 - 5 / abs(x))",
        "shrunk": "1 / (1 + exp(400 * x))",
        "geometric": "exp(log(abs(x)))",
        "tests": "(x < y) + 2 * (x == 0) + 4 * (x >= 0 and y > 0) + 8 * (not (x > 0 or y != 2))",
        "chosen": "if(x > 0, y, is_missing(y))",
        "waves": "sin(x) + cos(x) + sqrt(x) + log10(abs(x) + 1)",
        "guarded": "ratio(x, y, 7)",
        "extremes": "highest(x, i, skip_missing=true) * lowest(y, j, skip_missing=true)",
        "spread": "sd(x, i, skip_missing=true) + product(1 + j / k, j)",
        "best": "label_of_highest(if(is_missing(x), 0, x), i)",
        "running": "cumulative(i * k, i, exclusive=true)",
        "ranked": "cumulative(i * k, i, by=abs(x))",
        "picked": "x[i=k + j]",
        "later": "wave[year=year + k]",
        "usual": "mean(wave, year, skip_missing=true)",
        "memory": "previous(memory, 1, steps=2) * k + (year - 2000)",
        "curve": "interpolate(x, [-1, 0, 2], [5, 1, 4])",
    },
}


def generated(seed):
    return _Builder(random.Random(seed)).graph()
