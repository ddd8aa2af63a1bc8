"""`python -m tests.benchmarks [NAME...]` runs each `bench_NAME.py` here, and prints the ratios that its
`measure()` yields. A missed target is reported, but is not a failure: timings depend on the machine.
"""

import importlib
import os
import sys
from pathlib import Path

from tests.benchmarks.measuring import Unavailable


def main(names):
    os.environ["LIFECYCLE_CACHE"] = "off"  # unless a benchmark names a folder of its own
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := [name for name in names if name not in known]:
        sys.exit(f"There is no benchmark {unknown[0]}. There are: {', '.join(known)}.")
    for name in names or known:
        module = importlib.import_module(f"tests.benchmarks.bench_{name}")
        print(f"{name}: {module.__doc__.splitlines()[0]}", flush=True)
        try:
            for ratio in module.measure():
                print(f"  {ratio}", flush=True)
        except Unavailable as reason:
            print(f"  not measured: {reason}")


main(sys.argv[1:])
