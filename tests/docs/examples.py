"""Runs the examples on a page of the manual. docs/contributing.md gives the rules that a page follows."""

import ast
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lifecycle.cli import main
from lifecycle.cli.entry import parser_for
from tests.docs.editor import slips

_FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_FILE = r"([\w./-]+\.(?:yaml|csv))"
_NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?")
_PROGRESS = re.compile(r"^[\d,]+ of [\d,]+ .*\n", re.MULTILINE)  # only a slow machine prints it
_SETTING_UP = ("pip", "python", "python3", "python3.13", "py", "source", "make")


class Block(NamedTuple):
    kind: str
    text: str
    lead: str  # the prose since the block before
    line: int

    @property
    def only_parsed(self):
        slow = self.text.startswith("# Slow") and not os.environ.get("SLOW_EXAMPLES")
        return slow or self.text.startswith(("# Needs", "# Outline"))


def blocks_of(page):
    blocks, end = [], 0
    for found in _FENCE.finditer(page):
        line = page.count("\n", 0, found.start()) + 1
        blocks.append(Block(found[1], found[2], page[end : found.start()].strip(), line))
        end = found.end()
    assert 2 * len(blocks) == page.count("```"), "A fence is indented, or is not closed."
    return blocks


class Reader:
    """Follows a page from the top, in the current folder."""

    def __init__(self):
        self.names = {"__name__": "__main__"}
        self.printed = ""
        self.editing = None
        self.r_blocks = []

    def follow(self, block):
        if self.editing:
            assert block.lead == "to", "After `change` and a block come `to` and another."
            (path, old), self.editing = self.editing, None
            text = path.read_text(encoding="utf-8")
            assert text.count(old.rstrip()) == 1
            path.write_text(text.replace(old.rstrip(), block.text.rstrip()), encoding="utf-8")
        elif edit := re.search(rf"`{_FILE}`,\s+change$", block.lead):
            self.editing = Path(edit[1]), block.text
        else:
            if named := re.search(rf"`{_FILE}`:$", block.lead) or re.match(rf"# {_FILE}\n", block.text):
                Path(named[1]).write_text(block.text, encoding="utf-8")
            assert block.kind in ("text", "yaml", "sh", "console", "powershell", "python", "r"), (
                "Say what kind of block it is."
            )
            if block.kind != "text" or not named:
                getattr(self, block.kind)(block)

    def text(self, block):
        if block.lead:
            assert not block.text.startswith("lifecycle "), "A command goes in an `sh` block."
        else:
            assert_shows(f"...\n{block.text}...", self.printed)

    def yaml(self, block):
        assert slips(block.text) == []
        if re.search(r"^(time|extends):", block.text, re.MULTILINE):
            Path("example.yaml").write_text(block.text, encoding="utf-8")
            action = (
                "reproduce" if re.search(r"^ +(published|reference):", block.text, re.MULTILINE) else "check"
            )
            self.command(f"lifecycle {action} example.yaml")
            self.command("lifecycle run example.yaml --backend numpy")

    def sh(self, block):
        for line in block.text.replace("\\\n", " ").splitlines():
            words = shlex.split(line, comments=True)
            if not words or words[0] in _SETTING_UP:
                continue
            if block.only_parsed:
                assert parser_for(words[1]).parse_known_args(words[2:])[1] == []
            else:
                self.command(line)

    def powershell(self, block):
        assert "lifecycle" not in block.text, "Only lines that install go here, since these are not run."

    def console(self, block):
        before, *commands = re.split(r"^\$ ", block.text.replace("\\\n", " "), flags=re.MULTILINE)
        assert commands and not before
        for line, _, shown in (command.partition("\n") for command in commands):
            self.command(line, shown)
            assert_shows(shown or "...", self.printed)

    def command(self, line, shown=""):
        """A command must succeed without a warning, unless the page shows otherwise."""
        program, *words = shlex.split(line, comments=True)
        assert program == "lifecycle"
        # Python hides the libraries' deprecations from a reader, but pytest would have the command print them.
        as_for_a_reader = warnings.catch_warnings(action="ignore", category=DeprecationWarning)
        with as_for_a_reader, redirect_stdout(io.StringIO()) as screen, redirect_stderr(screen):
            status = main(words)
        self.printed = _PROGRESS.sub("", screen.getvalue())
        assert status == (2 if "error: " in shown else 0), f"{line}\n{self.printed}"
        assert ("warning: " in self.printed) == ("warning: " in shown), f"{line}\n{self.printed}"

    def python(self, block):
        statements, lines = ast.parse(block.text).body, block.text.splitlines()
        with redirect_stdout(io.StringIO()) as screen:
            for statement in () if block.only_parsed else statements:
                if isinstance(statement, ast.Expr):
                    value = eval(compile(ast.Expression(statement.value), "<example>", "eval"), self.names)
                    after = lines[statement.end_lineno - 1].encode()[statement.end_col_offset :].decode()
                    if re.match(r"\s*# -?\d", after):
                        assert_rounds_to(value, after)
                else:
                    exec(compile(ast.Module([statement], []), "<example>", "exec"), self.names)
        self.printed = screen.getvalue()

    def r(self, block):
        if not block.only_parsed:
            self.r_blocks.append(block.text)

    def run_r(self):
        """Runs the page's R as one script, whose `#>` lines are its output. False if there is no R to run it."""
        probe = ["Rscript", "-e", "library(ncdf4)"]
        if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
            return False
        Path("example.R").write_text(script := "".join(self.r_blocks), encoding="utf-8")
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        done = subprocess.run(
            ["Rscript", "example.R"], capture_output=True, text=True, env=os.environ | {"PATH": path}
        )
        assert done.returncode == 0, done.stderr
        assert_shows("\n".join(re.findall(r"^#> ?(.*)", script, re.MULTILINE)), done.stdout)
        return True


def assert_shows(shown, printed):
    """The two are the same, but for a line of `...`, which stands for any lines."""
    lines = [line.rstrip() for line in shown.strip("\n").splitlines()]
    pattern = "".join(r"(?:.*\n)*?" if line.strip() == "..." else re.escape(line) + r" *\n" for line in lines)
    assert re.fullmatch(pattern, printed.strip("\n") + "\n"), f"It prints:\n{printed}"


def assert_rounds_to(value, comment):
    values = np.ravel(value)
    figures = [figure.replace(",", "") for figure in _NUMBER.findall(comment)][: len(values)]
    assert len(figures) == len(values), f"It gives {values}"
    rounded = [f"{v:.{len(figure.partition('.')[2])}f}" for v, figure in zip(values, figures, strict=True)]
    assert rounded == figures
