"""The command that installs an optional extra.

It names the extra's own packages. This one is on no index, and the folder that it came from may be gone.
"""

import re
import shlex
import shutil
import sys
import tomllib
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

_DISTRIBUTION = "salmon-lifecycle"


def install_command(extra: str) -> str:
    """For the Python that is running, which need not be the one that `pip` alone would find."""
    # In the project's folder, `.` does as well. It serves a copy that was never installed.
    wanted = _requirements(extra) or [f".[{extra}]"]
    python, packages = _word(sys.executable), " ".join(map(_word, wanted))
    if find_spec("pip") is None and shutil.which("uv"):
        return f"uv pip install --python {python} {packages}"
    if sys.platform == "win32" and python != sys.executable:
        python = f"& {python}"  # PowerShell would take a quoted program for mere text
    first = "" if find_spec("pip") else f"{python} -m ensurepip; "
    return f"{first}{python} -m pip install {packages}"


def _requirements(extra: str) -> list[str]:
    # A checkout's own list comes first, since what was recorded at its install may be older.
    with suppress(OSError, ValueError, KeyError):
        text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
        if (project := tomllib.loads(text)["project"])["name"] == _DISTRIBUTION:
            return _without_ourselves(project["optional-dependencies"][extra])
    with suppress(metadata.PackageNotFoundError):
        marked = rf"(.*?)\s*(?:;|\band)\s*extra == ['\"]{re.escape(extra)}['\"]"
        lines = metadata.requires(_DISTRIBUTION) or []
        return _without_ourselves([found[1] for line in lines if (found := re.fullmatch(marked, line))])
    return []


def _without_ourselves(requirements: list[str]) -> list[str]:
    """One extra may take in others."""
    found = []
    for requirement in requirements:
        if others := re.match(rf"{_DISTRIBUTION}\[(.*)\]", requirement):
            found += [each for other in others[1].split(",") for each in _requirements(other.strip())]
        else:
            found.append(requirement)
    return list(dict.fromkeys(found))


def _word(text: str) -> str:
    if sys.platform != "win32":
        return shlex.quote(text)
    # Double quotes serve the command prompt too, but inside them PowerShell reads `$` and a backtick.
    return text if re.fullmatch(r"[\w.:\\/-]+", text) else '"' + re.sub(r"([$`])", r"`\1", text) + '"'
