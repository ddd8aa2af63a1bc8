"""Scope hoisting: links JavaScript modules into one script, since a page that is one file cannot import."""

import re
from collections.abc import Iterable
from pathlib import Path


def linked(folder: Path, modules: Iterable[str]) -> str:
    """No two of the modules may declare the same name."""
    sources = ((folder / f"{name}.js").read_text(encoding="utf-8") for name in modules)
    return re.sub(r'^import \{[^}]*\} from "[^"]*";\n|^export ', "", "\n".join(sources), flags=re.MULTILINE)


def mountable(folder: Path, modules: Iterable[str]) -> str:
    """The function `mount(model)`, which starts the modules afresh for a model."""
    return f'function mount(mounted) {{\n"use strict";\n{linked(folder, modules)}\n}}'
