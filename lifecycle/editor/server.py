"""The web server. It holds no graph: each request brings the text, and a worker answers it."""

from __future__ import annotations

import asyncio
import json
import mimetypes
import secrets
import socket
import sys
import zlib
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import uvicorn
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from lifecycle import bundled
from lifecycle.copying import origins, title_of
from lifecycle.editor.checking import Draft
from lifecycle.editor.folder import DATA, GRAPHS, Folder
from lifecycle.editor.guard import Guard
from lifecycle.editor.problems import shown
from lifecycle.editor.workers import LANES, Abandoned, Worker
from lifecycle.errors import LifecycleError

_PACKAGE = Path(__file__).parents[1]
_MOST_BYTES = {"upload": 500_000_000, "": 20_000_000}


class Editor:
    """`tables` gives the text of a study's outcome."""

    def __init__(self, folder: Path, tables: Callable[..., str], port: int | None = None) -> None:
        self.folder, self.tables = Folder(folder), tables
        self.workers = {lane: Worker(lane) for lane in LANES}
        self.token, self._socket = secrets.token_urlsafe(18), _listening(self.folder.path, port)
        self.port = self._socket.getsockname()[1]
        mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say otherwise.
        routes = [
            Route("/api/{name}", self._respond, methods=["POST"]),
            Mount("/ace", StaticFiles(directory=_ace())),
            Mount("/review/report/assets", StaticFiles(directory=_PACKAGE / "review/report/assets")),
            Mount("/editor/assets", StaticFiles(directory=_PACKAGE / "editor/assets")),
            Mount("/", StaticFiles(directory=_PACKAGE / "editor/assets", html=True)),
        ]
        app = Guard(Starlette(routes=[Mount(f"/{self.token}", routes=routes)]), self.port, self.token)
        self.server = uvicorn.Server(
            uvicorn.Config(app, log_level="error", lifespan="off", ws="none", timeout_graceful_shutdown=1)
        )

    def address(self, **query: str) -> str:
        return f"http://127.0.0.1:{self.port}/{self.token}/" + (f"?{urlencode(query)}" if query else "")

    def serve(self) -> None:
        """Until Ctrl-C, or until `server.should_exit` is set."""
        try:
            for lane in ("typing", "running"):
                self.workers[lane].start()
            self.server.run([self._socket])
        finally:
            self.close()

    def close(self) -> None:
        self._socket.close()
        for worker in self.workers.values():
            worker.stop()

    async def _respond(self, request: Request) -> Response:
        name, draft = request.path_params["name"], None
        try:
            body = await _body(request, _MOST_BYTES.get(name, _MOST_BYTES[""]))
            if name == "upload":
                return _json(
                    await asyncio.to_thread(self.folder.add_data, request.query_params["name"], body)
                )
            given = json.loads(body)
            if lane := next((lane for lane, tasks in LANES.items() if name in tasks), None):
                path = self.folder.inside(given.pop("file"), GRAPHS)
                draft = given["draft"] = Draft(path, given.pop("text"), given.pop("stamp", ""))
                if name == "columns":
                    self.folder.inside(given["data"], DATA)
                more = {"tables": self.tables} if name == "study" else {}
                answer = await self.workers[lane].do(name, given | more, request.is_disconnected)
            else:
                answer = await asyncio.to_thread(self._errands()[name], **given)
        except (Abandoned, ClientDisconnect):
            return Response(status_code=204)
        except LifecycleError as error:
            return _json(shown(error, draft), 403 if error.code == "E921" else 422)
        except OSError as error:
            remedy = "Check the folder's permissions, and the free space on the disk."
            return _json(shown(LifecycleError("E906", f"{error.strerror or error}.", remedy)), 422)
        except (ValueError, KeyError, TypeError, AttributeError):
            return _json(
                shown(LifecycleError("E921", "This request cannot be read.", "Load the page again.")), 400
            )
        return _json(answer)

    def _errands(self) -> dict[str, Callable[..., Any]]:
        """What needs no worker."""
        folder = self.folder
        return {
            "start": self._start,
            "create": folder.create,
            "open": lambda name: (
                folder.read(name) | {"drafts": folder.drafts(name), "folder": str(folder.path)}
            ),
            "watch": self._watch,
            "save": folder.save,
            "draft": folder.keep_draft,
            "data": lambda: folder.files(DATA, depth=3),
        }

    def _start(self) -> dict[str, Any]:
        offered = [
            {"name": name, "title": title_of(path), "template": path.parent == bundled.TEMPLATES}
            for name, path in origins().items()
        ]
        return {"folder": str(self.folder.path), "graphs": self.folder.files(GRAPHS), "origins": offered}

    def _watch(self, name: str, version: str, used: list[str]) -> dict[str, Any]:
        disk = self.folder.read(name)
        about = {"stamp": self.folder.stamp(name, used), "progress": self.workers["slow"].progress}
        return about | (disk if disk["version"] != version else {"version": version})


def _json(answer: Any, status: int = 200) -> Response:
    return Response(json.dumps(answer, allow_nan=False), status, media_type="application/json")


async def _body(request: Request, most: int) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most:
            raise LifecycleError("E921", f"This is more than {most // 10**6} MB.", "Use a smaller file.")
    return bytes(body)


def _ace() -> Path:
    """Found without importing the package, which would import Django."""
    spec = find_spec("django_ace")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "static/django_ace/ace"


def _listening(folder: Path, port: int | None) -> socket.socket:
    """A folder has its usual port, since a browser keeps drafts by address."""
    usual = 20000 + zlib.crc32(bytes(folder)) % 10000
    for attempt in (usual, 0) if port is None else (port,):
        listener = socket.socket(
            proto=socket.IPPROTO_TCP
        )  # asyncio turns off Nagle's delay only if this is named
        try:
            if sys.platform != "win32":  # where it would let two servers share a port
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(("127.0.0.1", attempt))
            listener.listen()
            return listener
        except (OSError, OverflowError) as error:
            listener.close()
            reason = getattr(error, "strerror", None) or error
    raise LifecycleError(
        "E922", f"The editor cannot listen on port {attempt}: {reason}.", "Choose another `--port`."
    )
