"""`read_table` on a logger's million rows, beside Python's own CSV reader, which only splits them."""

import csv
import tempfile
import time
from collections import deque
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import lifecycle as lc
from tests.benchmarks.measuring import best, duration

ROWS = 1_000_000
SPELLINGS = {
    "ISO dates": {},
    "dates like 08/31/2020 14:30": {"date_format": "%m/%d/%Y %H:%M"},
    "semicolons and decimal commas": {"sep": ";", "decimal": ","},
}


def split(path, separator):
    with path.open(newline="") as stream:
        deque(csv.reader(stream, delimiter=separator), maxlen=0)


def measure():
    flow = np.random.default_rng(0).lognormal(5, 1, ROWS).round(2)
    table = pd.DataFrame({"date": pd.date_range("1990", periods=ROWS, freq="15min"), "flow": flow})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "gauge.csv"
        for what, spelling in SPELLINGS.items():
            table.to_csv(path, index=False, **spelling)
            read = lc.read_table(path)
            assert (read.values == flow).all() and (read.date.values == table.date.values).all()
            calls = partial(lc.read_table, path), partial(split, path, spelling.get("sep", ","))
            yield duration(f"{what}: time", *best(*calls, rounds=2, clock=time.process_time))
