"""What the benchmarks share: timing by turns, ratios with their targets, and a C compiler for baselines."""

import ctypes
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]


class Unavailable(Exception):
    """This machine lacks something that a benchmark needs."""


@dataclass(frozen=True)
class Ratio:
    what: str
    value: float
    at_least: float | None = None
    under: float | None = None
    detail: str = ""

    def __str__(self):
        target = verdict = ""
        if self.at_least is not None:
            target, verdict = f">= {self.at_least:g}", "met" if self.value >= self.at_least else "MISSED"
        elif self.under is not None:
            target, verdict = f"< {self.under:g}", "met" if self.value < self.under else "MISSED"
        return f"{self.what:<58}{self.value:>8.3g}x  {target:<7}{verdict:<8}{self.detail}".rstrip()


def _times(own, baseline):
    return f"{own * 1e3:,.2f} ms against {baseline * 1e3:,.2f} ms"


def speed(what, own, baseline, at_least=None):
    """How many times as fast as the baseline, from the seconds that each took."""
    return Ratio(what, baseline / own, at_least=at_least, detail=_times(own, baseline))


def duration(what, own, baseline, under=None):
    """How many times as long as the baseline."""
    return Ratio(what, own / baseline, under=under, detail=_times(own, baseline))


def best(*calls, rounds=15, clock=time.perf_counter):
    """Each call's shortest time in seconds. They take turns, so that they share the machine's noise."""
    shortest = [float("inf")] * len(calls)
    for _ in range(rounds):
        for number, call in enumerate(calls):
            start = clock()
            call()
            shortest[number] = min(shortest[number], clock() - start)
    return shortest


def traced(call):
    """A call's result and its peak bytes. numpy reports its arrays, and a kernel's workspace is one."""
    tracemalloc.start()
    result = call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return result, peak


def python(*arguments, **variables):
    """Runs a fresh interpreter, with more variables in its environment, and gives what it printed."""
    command, environment = [sys.executable, *arguments], os.environ | variables
    done = subprocess.run(command, check=True, capture_output=True, text=True, cwd=ROOT, env=environment)
    return done.stdout


def c_library(source, fast_math=False):
    """A baseline, compiled for this processor with all the optimisation that its author would ask for."""
    compiler = shutil.which("gcc") or shutil.which("cc")
    if not compiler:
        raise Unavailable("its baseline needs a C compiler")
    on_x86 = platform.machine().lower() in ("x86_64", "amd64")
    tuning = ["-march=native", "-mprefer-vector-width=512"] if on_x86 else ["-mcpu=native"]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        library = Path(folder) / "baseline.so"
        # Linked apart, or fast maths would change how the whole process rounds tiny numbers.
        code, maths = Path(folder) / "baseline.o", ["-ffast-math"] if fast_math else []
        subprocess.run([compiler, "-O3", *tuning, *maths, "-fPIC", "-c", source, "-o", code], check=True)
        vectors = ["-lmvec"] if fast_math and platform.libc_ver()[0] == "glibc" else []
        subprocess.run([compiler, "-shared", code, "-o", library, *vectors, "-lm"], check=True)
        return ctypes.CDLL(str(library))
