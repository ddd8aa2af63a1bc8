import numpy as np
import pandas as pd

import lifecycle as lc

YEARS = np.arange(1981, 2021)
_random = np.random.default_rng(11)
X = pd.Series(_random.uniform(1, 5, len(YEARS)), YEARS)
NOISE = pd.Series(_random.standard_normal(len(YEARS)), YEARS)
Y = 20 + 6 * X + 3 * NOISE
DESIGN = np.column_stack([np.ones(len(X)), X])


def line(parameters=None, formulas=None, **more):
    """`y` is a straight line in `x`, in fish."""
    return lc.load(
        {
            "name": "line",
            "time": {"first": 1981, "last": 2020},
            "parameters": {"x": {"dims": ["year"], "value": X.tolist()}, "a": "1 fish", "b": "1 fish"}
            | (parameters or {}),
            "formulas": {"y": "a + b * x"} | (formulas or {}),
            **more,
        }
    )


def series(values, unit="fish"):
    return {"dims": ["year"], "unit": unit, "value": values.to_dict(), "gaps": "missing"}
