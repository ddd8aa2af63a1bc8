"""Each stated limit is a clear refusal, in a process whose memory and processor time are capped."""

import signal
import subprocess
import sys
import textwrap

import pytest

pytest.importorskip("resource")

TIME = "time: {first: 1, last: 2}\n"
WIDE = TIME + "dimensions: {a: 1..4000, b: 1..4000, c: 1..4000}\n"
LAUGHS = "".join(f"  k{i}: &k{i} [{', '.join([f'*k{i - 1}'] * 10)}]\n" for i in range(1, 10))
DOUBLING = "".join(f"  f{i}(x): f{i - 1}(x) + f{i - 1}(x + 1)\n" for i in range(1, 30))
AXES = [f"d{i}" for i in range(21)]
MANY_AXES = f"dimensions: {{{', '.join(f'{axis}: [1]' for axis in AXES)}}}\n"
PAST_A_LIMIT = {
    "bytes": (TIME + "#" * 2**21, "2 MB"),
    "nodes": (TIME + "parameters:\n  k0: &k0 [1]\n" + LAUGHS, "100,000"),
    "yaml_depth": (TIME + "doc: " + "[" * 5000 + "]" * 5000, "100"),
    "expression_depth": (TIME + "formulas:\n  x: " + "(" * 5000 + "1" + ")" * 5000, "100"),
    "reuse": ("extends: link0.yaml\n", "20"),
    "stage": (WIDE + "stages: {s: {dims: [a, b]}}", "10,000,000"),
    "dimensions": (TIME + MANY_AXES + f"stages: {{s: {{dims: [{', '.join(AXES)}]}}}}", "20 dimensions"),
    "calls": (TIME + "functions:\n  f0(x): x\n" + DOUBLING + "formulas: {y: f29(year)}", "100,000"),
    "parts": (TIME + "include: {p: {file: part0.yaml}}", "20"),
    "term": (WIDE + "formulas: {x: total(a * b * c)}", "100,000,000"),
    "parameter": (WIDE + "parameters: {p: {dims: [a, b, c], value: 1}}", "60,000,000"),
    "labels": (TIME + "dimensions: {a: 1..1000000000000}", "10,000,000"),
    "steps": ("time: {first: 1, last: 999999999}", "1,000,000"),
    "data": (TIME + "parameters: {p: {dims: [year], value: {file: huge.csv}}}", "500 MB"),
    "remote": (TIME + "parameters: {p: {dims: [year], value: {file: 'file://flow.csv'}}}", "local"),
    "memory": (WIDE.replace("last: 2", "last: 9999") + "formulas: {x: a * b * year}", "`keep`"),
}
CAPPED = """
    import resource, sys
    import lifecycle as lc

    lc.run("snake_river", threads=1)
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 2**30, used + 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
    for name in sys.argv[1:]:
        try:
            lc.run(name + ".yaml", threads=1)
        except lc.LifecycleError as error:
            open(name + ".txt", "w").write(str(error))
"""


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("Only Linux caps a process's memory.")
    folder = tmp_path_factory.mktemp("limits")
    for name, (text, _) in PAST_A_LIMIT.items():
        (folder / f"{name}.yaml").write_text(text)
    for number in range(30):
        (folder / f"link{number}.yaml").write_text(f"extends: link{number + 1}.yaml\n")
        (folder / f"part{number}.yaml").write_text(f"include: {{p: {{file: part{number + 1}.yaml}}}}\n")
    with open(folder / "huge.csv", "wb") as sparse:
        sparse.truncate(600 * 2**20)
    subprocess.run([sys.executable, "-c", textwrap.dedent(CAPPED), *PAST_A_LIMIT], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_the_refusal_states_the_limit(refusals, name):
    assert PAST_A_LIMIT[name][1] in (refusals / f"{name}.txt").read_text()


def test_ctrl_c_ends_one_scenario_that_would_run_for_hours(tmp_path):
    (tmp_path / "slow.yaml").write_text(
        "time: {first: 1, last: 1000000}\ndimensions: {a: 1..3000, b: 1..3000}\n"
        "formulas: {x: 'sum(total(exp(a / b / year)), year)'}"
    )
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # A shell may ignore it.
    )
    script += "import lifecycle as lc; lc.run('slow.yaml', progress=lambda *_: print('running', flush=True))"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) as process:
        try:
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()
