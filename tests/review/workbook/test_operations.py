"""Each primitive's formula against its numpy definition, in LibreOffice."""

import math
from itertools import product

import numpy as np
import xlsxwriter

from lifecycle.plan.primitives import PRIMITIVES
from lifecycle.plan.sampling import RANDOM
from lifecycle.review.workbook.operations import SUM, Text, applied, can_bound, number, repeated
from tests.review.workbook.office import recalculated

VALUES = [0, 1, -1, 0.5, -2.5, 3, math.nan]


def test_every_primitive_is_as_numpy_defines_it(tmp_path):
    cases = [
        (name, operands)
        for name, row in PRIMITIVES.items()
        if name not in RANDOM
        for operands in product(VALUES, repeat=len(row.operands))
    ]
    # Sums as operands, and a quotient of the result, show up a missing bracket.
    cells = {value: Text(f"A{row}+0", SUM) for row, value in enumerate(VALUES, 1)}
    with xlsxwriter.Workbook(tmp_path / "primitives.xlsx") as book:
        sheet = book.add_worksheet("Cases")
        for row, value in enumerate(VALUES):
            sheet.write_formula(row, 0, number(float(value)), None, "")
        for row, (name, operands) in enumerate(cases):
            formula = applied("divide", (applied(name, [cells[value] for value in operands]), 2.0))
            sheet.write_formula(row, 1, number(formula), None, "")
            sheet.write_string(row, 2, name)
    found = recalculated([tmp_path / "primitives.xlsx"], tmp_path)[0].cells["Cases"]
    for row, (name, operands) in enumerate(cases):
        expected = PRIMITIVES[name].of_numbers(*operands) / 2
        expected = expected if math.isfinite(expected) else math.nan
        assert np.isclose(found[row, 1], expected, rtol=1e-13, atol=0, equal_nan=True), (name, operands)


def test_what_a_template_repeats_and_bounds_is_read_from_its_row():
    assert [repeated(name, False) for name in ("round", "log", "mod")] == [(0,), (), ()]
    assert repeated("log", True) == (0,)
    assert [name for name in ("min", "exp", "log", "abs", "sin", "less") if can_bound(name)] == [
        "min",
        "exp",
        "less",
    ]
