"""The tutorial's commands mean the same in PowerShell as it comes."""

import re
from pathlib import Path

from tests.docs.examples import blocks_of

TUTORIAL = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")
# A plain word, or double quotes round text in which PowerShell expands nothing.
WORD = r'(?:[\w./=-]+|"[^"$`]+")'


def test_each_command_has_only_words_that_every_shell_leaves_alone():
    commands = re.findall(r"(?m)^\$ (.*)", TUTORIAL)
    assert len(commands) > 5
    assert [line for line in commands if not re.fullmatch(rf"lifecycle(?: {WORD})*", line)] == []


def test_installing_runs_no_script():
    (block,) = [block for block in blocks_of(TUTORIAL) if block.kind == "powershell"]
    assert 'pip install ".[editor]"' in block.text and not re.search(r"(?i)activate|\.ps1|&&", block.text)
