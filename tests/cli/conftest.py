import shlex
from typing import NamedTuple

import pytest

from lifecycle.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder: `command("run snake_river --keep spawners")`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "110")
    return lambda line: Outcome(main(shlex.split(line)), *capsys.readouterr())
