import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from lifecycle.cli import options

COMMAND = [sys.executable, "-m", "lifecycle"]


@pytest.mark.parametrize(
    ("raised", "status", "said"),
    [
        (KeyboardInterrupt(), 130, "Stopped."),
        (MemoryError(), 2, "E906"),
        (PermissionError(errno.EACCES, "Permission denied", "a.yaml"), 2, "a.yaml: E906 Permission denied."),
        (KeyError("oops"), 70, "This is a bug in lifecycle"),
    ],
)
def test_only_a_bug_shows_a_traceback(command, monkeypatch, raised, status, said):
    def fail(arguments):
        raise raised

    monkeypatch.setattr(options, "model", fail)
    outcome = command("run snake_river")
    assert outcome.status == status
    assert said in outcome.err
    assert ("Traceback" in outcome.err) == (status == 70)


def test_ctrl_c_that_lands_in_a_finaliser_still_stops_the_command(command, monkeypatch):
    class Interrupted:
        def __del__(self):
            raise KeyboardInterrupt

    def work(arguments):
        Interrupted()
        for _ in range(1000):
            time.sleep(0.01)

    monkeypatch.setattr(options, "model", work)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell may ignore it.
    try:
        assert command("run snake_river") == (130, "", "Stopped.\n")
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_closed_pipe_is_silent():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "help", "codes"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.slow
def test_a_closed_pipe_does_not_cost_the_plot(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
    done = subprocess.run(
        [*COMMAND, "run", "snake_river", "--plot", tmp_path / "a.svg"], stdout=writer, env=environment
    )
    os.close(writer)
    assert done.returncode == 141 and "spawners" in (tmp_path / "a.svg").read_text()


@pytest.mark.slow
def test_an_ascii_console_gets_lookalikes(tmp_path):
    path = Path(tmp_path, "a.yaml")
    path.write_text("title: Río — 鮭\ntime: {first: 1, last: 2}\n", encoding="utf-8")
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "check", path], capture_output=True, env=environment, check=True)
    assert b"Rio - ?" in done.stdout


@pytest.mark.slow
def test_csv_is_utf8_on_any_console(tmp_path):
    path = Path(tmp_path, "a.yaml")
    path.write_text(
        "time: {first: 1, last: 2}\ndimensions: {river: [Río]}\nformulas: {x: 'each(1, river)'}", "utf-8"
    )
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    arguments = ["run", path, "--out", "-", "--backend", "numpy"]
    assert "Río" in subprocess.check_output([*COMMAND, *arguments], env=environment, encoding="utf-8")


def test_help_imports_no_heavy_library():
    script = (
        "import sys; from lifecycle.cli.entry import COMMANDS, parser_for\n"
        "for name in COMMANDS: parser_for(name)\n"
        "print(*{'numpy', 'pandas', 'xarray', 'pint', 'matplotlib', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_long_work_shows_progress_unless_quiet(command, monkeypatch):
    monkeypatch.setattr("lifecycle.engine.batches._QUIET_SECONDS", 0)
    line = "run snake_river --grid harvest_reduction=0..1:50 --keep final_spawners --backend numpy"
    assert "50 of 50" in command(line).err
    assert command(f"{line} --quiet").err == ""
