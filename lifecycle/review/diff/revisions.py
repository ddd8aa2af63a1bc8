"""A graph as git holds it at some revision, with the files that it names as they were then."""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from lifecycle.errors import Faults, LifecycleError, LifecycleWarning, listing, warn
from lifecycle.loading import load
from lifecycle.model.model import Model
from lifecycle.spec.nodes import Map, Scalar, YamlNode, files_named
from lifecycle.spec.yaml_text import parse_yaml, read_source


def _git(folder: Path, *arguments: str, given: bytes = b"") -> bytes | None:
    """What git prints, or None if it fails."""
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, input=given, capture_output=True, check=False)
    except OSError:
        raise LifecycleError(
            "E831", "Reading a revision needs the program `git`.", "Install git, or compare two files."
        ) from None
    return None if done.returncode else done.stdout


def _nearest_folder(path: Path) -> Path:
    return next(folder for folder in path.parents if folder.is_dir())


def commit_of(revision: str, path: Path) -> str | None:
    """The commit that a revision names, in the repository round this file."""
    if not re.fullmatch(r"[^-\0\n][^\0\n]*", revision) or shutil.which("git") is None:
        return None
    found = _git(_nearest_folder(path), "rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}")
    return found.decode().strip() if found else None


def top_of(path: Path) -> Path | None:
    found = _git(_nearest_folder(path), "rev-parse", "--show-toplevel")
    return Path(os.fsdecode(found).strip("\r\n")).resolve() if found else None


def load_revision(path: Path, revision: str) -> Model:
    path = Path(os.path.realpath(path))
    top = top_of(path)
    if top is None:
        message = f"`{path.name}` is not in a git repository, so it has no revision `{revision}`."
        raise LifecycleError("E831", message, "Name two graphs, or two scenarios.")
    commit = commit_of(revision, path)
    if commit is None:
        remedy = "`git log --oneline` lists them; `HEAD` is the latest, and `HEAD~1` the one before."
        raise LifecycleError("E831", f"The repository at {top} has no revision `{revision}`.", remedy)
    with tempfile.TemporaryDirectory(prefix="lifecycle-") as folder:
        copy = _Copy(top, commit, Path(folder).resolve())
        if not copy.fetch(path):
            message = f"At `{revision}` there is no `{path.relative_to(top).as_posix()}`."
            raise LifecycleError("E831", message, "Give the name that it had then, or a later revision.")
        copy.follow(path)
        if copy.untracked:
            message = f"git does not hold {listing(f'`{name}`' for name in copy.untracked)} at `{revision}`."
            warn(LifecycleWarning("W830", message, "Today's copy is used, so a change in it cannot be seen."))
        try:
            return load(copy.place(path))
        except LifecycleError as error:
            for fault in error.faults:
                fault.message = fault.message.replace(f"{copy.place(top)}{os.sep}", "")
                if fault.at:
                    fault.at = replace(
                        fault.at, file=fault.at.file.replace(f"{copy.place(top)}{os.sep}", f"{revision}:")
                    )
            raise


class _Copy:
    """Files keep their whole paths under a temporary folder, so that `../data` still leads to them."""

    def __init__(self, top: Path, commit: str, folder: Path) -> None:
        self.top, self.commit, self.folder = top, commit, folder
        self.untracked: dict[str, None] = {}
        self._followed: set[Path] = set()

    def place(self, path: Path) -> Path:
        return self.folder.joinpath(*path.parts[1:])

    def fetch(self, path: Path) -> bool:
        if self.place(path).is_file():
            return True
        if not path.is_relative_to(self.top) or "\n" in str(path):
            return False
        request = os.fsencode(f"{self.commit}:{path.relative_to(self.top).as_posix()}\n")
        answer = _git(self.top, "cat-file", "--batch", "--follow-symlinks", given=request) or b""
        header, _, content = answer.partition(b"\n")
        if not re.fullmatch(rb"\w+ blob \d+", header):
            return False
        self.place(path).parent.mkdir(parents=True, exist_ok=True)
        self.place(path).write_bytes(content[:-1])
        return True

    def _borrow(self, path: Path) -> bool:
        if os.path.isfile(path):
            self.place(path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, self.place(path))
            self.untracked[path.name] = None
        return os.path.isfile(path)

    def follow(self, graph: Path) -> None:
        """Fetch all that a graph names. A fault in it is left for `load` to report."""
        waiting = [graph]
        for path in waiting:
            if path in self._followed:
                continue
            self._followed.add(path)
            with suppress(LifecycleError):
                source = read_source(self.place(path), path.name)
                root, _ = parse_yaml(replace(source, folder=path.parent), Faults())
                text = source.text
                for name, is_graph in sorted(dict(_named(root)).items(), key=lambda pair: -pair[0].start):
                    named = name.path()
                    options = [named, *[Path(f"{named}.yaml")] * is_graph]
                    options = [option for option in options if option != path]
                    found = next(filter(self.fetch, options), None) or next(
                        filter(self._borrow, options), None
                    )
                    if found and os.path.isabs(os.path.expanduser(name.text)):
                        anchor = re.match(r"(&\S+\s+)?", text[name.start : name.end])
                        start, moved = name.start + (anchor.end() if anchor else 0), self.place(found)
                        text = text[:start] + json.dumps(moved.as_posix()) + text[name.end :]
                    waiting += [found] if found and is_graph else []
                self.place(path).write_text(text, encoding="utf-8")


def _named(root: YamlNode) -> Iterator[tuple[Scalar, bool]]:
    """Each file that a graph reads, and whether it is a graph too. A study's tables are not read in a diff."""
    if not isinstance(root, Map):
        return
    yield from ((file, False) for _, node in root.without("studies") for file in files_named(node))
    parts = [entry.get("file") if isinstance(entry, Map) else entry for _, entry in root.section("include")]
    yield from ((name, True) for name in (root.get("extends"), *parts) if isinstance(name, Scalar))
