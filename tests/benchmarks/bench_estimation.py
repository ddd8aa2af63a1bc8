"""State-space estimation of Yukon Chinook on one core, beside hand-written C, CmdStan and TMB.

The peers come from conda-forge: `micromamba create -n peers cmdstan r-base r-tmb`, and run this in that environment.
Times are processor seconds, those of child processes included.
"""

import ctypes
import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from lifecycle.analysis.inference import nuts
from lifecycle.analysis.inference.density import TOTAL, Density, starting_values
from lifecycle.analysis.inference.joint import Joint
from lifecycle.backends.llvm.callback import density_function
from lifecycle.backends.llvm.kernel import NativeKernel
from lifecycle.transforms.constant_folding import folded
from lifecycle.transforms.fission import with_time_as_cells
from tests.analysis.inference.cases import walks
from tests.benchmarks.measuring import ROOT, Ratio, Unavailable, best, c_library, duration, python

YUKON, BASELINES = ROOT.parent / "shared" / "estimation" / "yukon", Path(__file__).parent / "baselines"
GRAPH, GUESSES, CALLS = YUKON / "graph_centred.yaml", (100_000, 130_000), 2000
DENSITY = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_size_t, *[ctypes.c_void_p] * 4)


def measure():
    os.environ["LIFECYCLE_CACHE"] = "off"  # our compiling counts
    with np.errstate(all="ignore"):
        yield from _growth()
        if not GRAPH.exists():
            raise Unavailable("the rest needs ../shared/estimation/yukon")
        data = pd.read_csv(YUKON / "data.csv")
        data = data.assign(
            **{f"{n}_sd": np.sqrt(np.log1p(data[f"{n}_cv"] ** 2)) for n in ("escapement", "harvest")}
        )
        for part in (_against_c, _against_stan, _against_tmb):
            try:
                yield from part(data)
            except Unavailable as reason:
                print(f"  not measured: {reason}")


def _spent():
    return sum(os.times()[:4])


def _repeated(function, *arguments):
    def calls():
        for _ in range(CALLS):
            function(*arguments)

    calls.alive = arguments
    return calls


def _gradient(graph):
    joint = Joint(graph, None, [], None, {})
    density = Density(joint, starting_values(joint))
    (data, alive), arrays = nuts.pointer_data(density), (density.start, density.start * 0, np.zeros(1))
    calls = _repeated(
        DENSITY(density_function().address), density.size, *(a.ctypes.data for a in (*arrays, data))
    )
    calls.alive = data, alive, arrays
    return density, calls


def _growth():
    (small, first), (large, second) = _gradient(walks(100, 10)), _gradient(walks(400, 40))
    times = best(second, first, rounds=3, clock=time.thread_time)
    yield duration("a gradient's time, for 16 times the cells", *times, under=32)
    yield Ratio("and its memory", large.kernel.workspace_bytes / small.kernel.workspace_bytes, under=32)
    fit = "lc.fit(walks(100, 20)); print(resource.getrusage(0).ru_maxrss)"
    peak = python(
        "-c", f"import resource, lifecycle as lc; from tests.analysis.inference.cases import walks; {fit}"
    )
    yield Ratio("a Laplace fit's memory with 2,000 latent cells, in GB", int(peak) / 2**20, under=1)


def _against_c(data):
    density, ours = _gradient(GRAPH)
    plan, fixed = density.value_plan
    plan, fixed = folded(with_time_as_cells(plan, [TOTAL]), [TOTAL], density.live, fixed)
    arrays = fixed | density.arrays(density.start[:, None], plan) | {TOTAL: np.zeros(1)}
    value = NativeKernel(plan, [TOTAL], density.live, 1, 1, calls=10**5).bound(arrays)
    rows = [
        np.log(data.escapement),
        data.escapement_sd,
        np.log(data.harvest),
        data.harvest_sd,
        data.filter(like="age_"),
    ]
    table = np.concatenate([[0, len(data), 0, GUESSES[0], np.log(GUESSES[1])], np.column_stack(rows).ravel()])
    library, held = (
        c_library(BASELINES / "age_structured.c"),
        (np.full(235, 0.1), np.zeros(235), np.zeros(1), table),
    )
    theirs, nothing = (
        _repeated(ctypes.cast(function, DENSITY), size, *(array.ctypes.data for array in held))
        for function, size in ((library.logp, 235), (library.unit_normal, 0))
    )
    *times, call = best(
        ours, _repeated(value.function.call, *value.arguments), theirs, nothing, clock=time.thread_time
    )
    ours, alone, theirs = (spent - call for spent in times)
    yield duration(f"{CALLS:,} values with gradients, against the values", ours, alone, under=5)
    yield duration("against hand-written C", ours, theirs, under=2)


def _ours(call):
    """What a new process prints, and its seconds from the file to the result. Imports are left out."""
    code = f"""
import time, lifecycle as lc
from lifecycle.analysis.inference.nuts import extra
import lifecycle.backends.llvm.codegen
lc.fit, lc.sample, extra("nutpie"), extra("arviz_stats.base")
began, GRAPH = time.process_time(), {str(GRAPH)!r}
print(float({call}), time.process_time() - began)"""
    return map(float, python("-c", code).split())


def _against_stan(data):
    if not (home := os.environ.get("CMDSTAN")):
        raise Unavailable("CmdStan is not installed (CMDSTAN names its folder)")
    given = {name: data[name].tolist() for name in ("escapement", "escapement_sd", "harvest", "harvest_sd")}
    given |= {"T": len(data), "aged": data.filter(like="age_").values.tolist(), "future_rate": 0.3}
    given |= {"guess_S_max": GUESSES[0], "guess_R0": GUESSES[1], "recruit_form": 0, "maturity_form": 0}
    with tempfile.TemporaryDirectory() as folder:
        program = Path(shutil.copy(BASELINES / "age_structured.stan", folder)).with_suffix("")
        subprocess.run(["make", "-C", home, program], check=True, capture_output=True)
        Path(folder, "data.json").write_text(json.dumps(given))
        began = _spent()
        for chain in range(1, 5):
            words = f"sample id={chain} data file=data.json random seed=1 output file={chain}.csv".split()
            subprocess.run([program, *words], check=True, capture_output=True, cwd=folder)
        seconds = _spent() - began
        chains = [pd.read_csv(Path(folder, f"{chain}.csv"), comment="#") for chain in range(1, 5)]
    names = [
        "ln_alpha",
        "S_max",
        "sigma",
        "sigma_0",
        "phi",
        "ln_R0",
        "spread",
        *(f"maturing.{n}" for n in (1, 2, 3)),
    ]
    ess = nuts.extra("arviz_stats.base").array_stats.ess
    theirs = min(ess(np.array([chain[name] for chain in chains])) for name in names) / seconds
    least, spent = _ours("lc.sample(GRAPH, seed=1, threads=1).ess_bulk.min()")
    detail = f"{least / spent:,.0f} against {theirs:,.0f}"
    yield Ratio(
        "least bulk ESS a second, against CmdStan's", least / spent / theirs, at_least=2, detail=detail
    )


def _against_tmb(_):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(TMB)"], capture_output=True).returncode
    ):
        raise Unavailable("R's TMB is not installed")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(BASELINES / "age_structured.cpp", folder)
        began, words = _spent(), [BASELINES / "age_structured.R", YUKON / "data.csv", *map(str, GUESSES)]
        done = subprocess.run(["Rscript", *words], check=True, capture_output=True, text=True, cwd=folder)
        seconds = _spent() - began
    likelihood, spent = _ours("lc.fit(GRAPH, threads=1).log_likelihood")
    assert abs(likelihood - float(done.stdout.split()[-1])) < 0.02
    yield duration("a Laplace fit, against TMB's compile and fit", spent, seconds, under=0.1)
