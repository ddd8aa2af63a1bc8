"""Build a graph in the browser, by drawing it, and see it run as you type. Stop with Ctrl-C.

examples:
  lifecycle edit                  offers the templates, and the graphs in this folder
  lifecycle edit my_river.yaml
  lifecycle edit snake_river      offers to copy a bundled model
"""

import threading
import webbrowser
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from lifecycle.copying import origins
from lifecycle.errors import LifecycleError
from lifecycle.extras import install_command


def declare(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", nargs="?", default="", help="a graph, a new one's name, or a folder"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument("--port", type=int, metavar="N", help="by default, one that goes with the folder")


def execute(arguments: Namespace) -> int:
    if not all(map(find_spec, ("starlette", "uvicorn", "django_ace"))):
        remedy = f"Install them with: {install_command('editor')}"
        raise LifecycleError("E922", "The editor needs some packages that are not installed.", remedy)
    from lifecycle.cli.commands.study import printed
    from lifecycle.editor.server import Editor

    folder, query = _opening(arguments.file)
    editor = Editor(folder, printed, arguments.port)
    address = editor.address(**query)
    print(f"The editor is at {address}\nLeave this window open while you work. Ctrl-C stops it.", flush=True)
    if not arguments.no_browser:  # Some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    with suppress(KeyboardInterrupt):
        editor.serve()
    return 0


def _opening(text: str) -> tuple[Path, dict[str, str]]:
    """The folder to serve, and what the page is to show first."""
    from lifecycle.editor.folder import GRAPHS

    given = Path(text).expanduser()
    for path in (given, given.parent / f"{given.name}.yaml"):
        if path.is_file():
            if path.suffix.lower() not in GRAPHS:
                raise LifecycleError("E921", f"`{text}` is not a graph.", "A graph's name ends in .yaml.")
            path = path.resolve() if path.is_symlink() else path
            return path.parent, {"file": path.name}
    if given.is_dir():
        return given, {}
    if text in origins():
        return Path(), {"from": text}
    if not given.parent.is_dir():
        raise LifecycleError("E921", f"There is no folder `{given.parent}`.", "Create it, or check the path.")
    return given.parent, {"new": given.name}
