import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from lifecycle.cli import console, options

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


def test_a_closed_pipe_is_silent():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "help", "codes"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_an_ascii_console_gets_lookalikes(tmp_path):
    path = Path(tmp_path, "a.yaml")
    path.write_text("title: Río — 鮭\ntime: {first: 1, last: 2}\n", encoding="utf-8")
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "check", path], capture_output=True, env=environment, check=True)
    assert b"Rio - ?" in done.stdout


def test_help_imports_no_heavy_library():
    script = (
        "import sys; from lifecycle.cli.entry import COMMANDS, parser_for\n"
        "for name in COMMANDS: parser_for(name)\n"
        "print(*{'numpy', 'pandas', 'xarray', 'pint', 'matplotlib', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_progress_shows_only_for_long_work(capsys, monkeypatch):
    clock = iter([0, 0.1, 0.2, 10, 12, 13, 18])
    monkeypatch.setattr(console, "monotonic", lambda: next(clock))
    short = console.Progress()
    short(1, 2)
    short(2, 2)
    long = console.Progress()
    for done in (1, 2, 4):
        long(done, 4)
    assert capsys.readouterr().err == "Running: 25% (1 of 4, about 6 s left)\nRunning: 100% (4 of 4)\n"
