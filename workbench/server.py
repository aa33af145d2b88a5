"""The web server: the page's files, and the requests by which it reads and changes the workbench."""

from __future__ import annotations

import asyncio
import json
import os
import secrets
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import uvicorn
from pydantic import BaseModel, Field, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount, Route

from sigloom.diagrams.drawing import picture
from sigloom.formats.timed_rows import LONGEST_SECONDS
from sigloom.runtime.data.errors import GraphError, InputError, SigloomError
from sigloom.runtime.data.ranges import Range
from sigloom.workbench.actions import ACTIONS
from sigloom.workbench.bench import Bench
from sigloom.workbench.editing.forms import catalogue
from sigloom.workbench.files import content_of, listing_of
from sigloom.workbench.guards import HOST, Guard
from sigloom.workbench.jobs import unexpected
from sigloom.workbench.signals.scope import MOST_SHOWN
from sigloom.workbench.state import state_of

PAGE = Path(__file__).parent / "page"
# Named here, since Windows takes them from its registry, which may call a script plain text.
TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
    "png": "image/png",
    "pdf": "application/pdf",
}
#: A report runs its own scripts, but as a stranger: it can reach neither the workbench nor the network.
REPORT_POLICY = "sandbox allow-scripts allow-downloads; default-src 'unsafe-inline' 'unsafe-eval' data: blob:"
#: In seconds: how long a page's wait for a change lasts, and how often the state and the files are looked at.
LONGEST_WAIT, LOOK_EVERY, FOLLOW_EVERY = 20, 0.02, 0.3
MOST_PIXELS = 4096
Time = Annotated[float, Field(gt=-LONGEST_SECONDS, lt=LONGEST_SECONDS)]


class View(BaseModel):
    wires: Annotated[list[str], Field(max_length=MOST_SHOWN)]
    start: Time
    span: Annotated[float, Field(gt=1e-7, lt=LONGEST_SECONDS)]
    pixels: Annotated[int, Field(ge=1, le=MOST_PIXELS)]
    channel: Annotated[int, Field(ge=0)] = 0
    as_spectrum: bool = False
    #: The strip that shows the whole recording asks for no preview.
    is_overview: bool = False


class Site:
    """The handlers. Those that are not `async` run in a thread."""

    def __init__(self, bench: Bench, is_stopping: Callable[[], bool]) -> None:
        self._bench, self._is_stopping = bench, is_stopping
        self._files = {path.name: path for path in PAGE.iterdir() if path.suffix[1:] in TYPES}

    def routes(self) -> list[Route]:
        return [
            Route("/state", self._next_state),
            Route("/catalogue", _answering(lambda request, body: catalogue())),
            Route("/files", _answering(self._listing), methods=["POST"]),
            Route("/traces", _answering(self._traces), methods=["POST"]),
            Route("/cancel", _answering(self._cancel), methods=["POST"]),
            Route("/do/{action}", _answering(self._act), methods=["POST"]),
            Route("/export/{ending}", _answering(self._diagram)),
            Route("/report", _answering(self._report)),
            Route("/{name:path}", _answering(self._file)),
        ]

    async def _next_state(self, request: Request) -> Response:
        """Waits until the state is no longer the version that the page has."""
        known, started, followed = request.query_params.get("after"), time.monotonic(), 0.0
        while str(self._bench.version) == known and time.monotonic() - started < LONGEST_WAIT:
            if self._is_stopping():
                break
            if time.monotonic() - followed > FOLLOW_EVERY:
                followed = time.monotonic()
                await run_in_threadpool(_answer, self._follow_files)
            await asyncio.sleep(LOOK_EVERY)
        return await run_in_threadpool(_answer, self._state)

    def _follow_files(self) -> None:
        with self._bench.held():
            self._bench.follow_files()

    def _state(self) -> object:
        with self._bench.held():
            return state_of(self._bench)

    def _act(self, request: Request, body: dict[str, Any]) -> object:
        if not (action := ACTIONS.get(request.path_params["action"])):
            raise InputError("There is no such action. Reload the page.")
        with self._bench.held():
            self._bench.follow_files()
            action(self._bench, **body)
            self._bench.refresh()
            return state_of(self._bench)

    def _cancel(self, request: Request, body: dict[str, Any]) -> object:
        with self._bench.held():
            self._bench.cancel()
            return state_of(self._bench)

    def _listing(self, request: Request, body: dict[str, Any]) -> object:
        with self._bench.held():
            return listing_of(Path(str(body.get("folder", "."))))

    def _traces(self, request: Request, body: dict[str, Any]) -> object:
        asked, scope = View(**body), self._bench.scope
        view = Range(asked.start, asked.start + asked.span)
        with self._bench.held():
            if not asked.is_overview:
                scope.look_at(view)
            return scope.traces(asked.wires, view, asked.pixels, asked.channel, asked.as_spectrum)

    def _diagram(self, request: Request, body: dict[str, Any]) -> object:
        if (ending := request.path_params["ending"]) not in ("svg", "png", "pdf"):
            raise InputError("A diagram is exported as SVG, PNG or PDF.")
        with self._bench.held():
            if self._bench.draft.faults:
                raise InputError("A graph with faults can't be exported. Mend them first.")
            content = picture(self._bench.draft.circuit, ending)
        return Response(content, media_type=TYPES[ending], headers={"content-disposition": "attachment"})

    def _report(self, request: Request, body: dict[str, Any]) -> object:
        with self._bench.held():
            report = self._bench.comparison and self._bench.comparison.report
            if not (report and (content := content_of(report))):
                raise InputError("There is no report. Compare the orders first.")
        return Response(content, media_type=TYPES["html"], headers={"content-security-policy": REPORT_POLICY})

    def _file(self, request: Request, body: dict[str, Any]) -> object:
        if not (path := self._files.get(request.path_params["name"] or "index.html")):
            return Response("There is no such page.", 404, media_type="text/plain")
        return Response(path.read_bytes(), media_type=TYPES[path.suffix[1:]])


def _answering(handler: Callable[[Request, dict[str, Any]], object]) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        try:
            body = await request.json() if request.method == "POST" else {}
        except (ValueError, RecursionError):
            body = None
        if not isinstance(body, dict):
            return _json({"error": "A request's body must be a JSON object."}, 400)
        return await run_in_threadpool(_answer, lambda: handler(request, body))

    return endpoint


def _answer(work: Callable[[], object]) -> Response:
    """A refusal is an answer like any other, which the page shows to the user."""
    try:
        result = work()
        return result if isinstance(result, Response) else _json(result)
    except ValidationError as error:
        problem = error.errors()[0]
        return _json({"error": f"The request's {'.'.join(map(str, problem['loc']))} is wrong: {problem['msg']}."}, 400)
    except GraphError as error:
        return _json({"error": "\n".join(fault.message for fault in error.faults)})
    except SigloomError as error:
        return _json({"error": str(error)})
    except Exception as error:
        return _json({"error": str(unexpected(error))}, 500)


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False, separators=(",", ":")), status, media_type="application/json")


def serve(bench: Bench, port: int, announce: Callable[[str, str], None]) -> None:
    """Serves until Ctrl-C. Port 0 is any that is free. `announce` gets the address, and one that works only once."""
    # Only with the protocol named does asyncio turn off the delay of small packets.
    with socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        if os.name == "posix":  # on Windows this would let another program take the port over
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((HOST, port))
        except OSError as error:
            raise InputError(
                f"Can't listen on port {port}: {error.strerror}. Choose another, or leave out --port."
            ) from None
        listener.listen()
        port, token, ticket = listener.getsockname()[1], secrets.token_hex(16), secrets.token_hex(16)
        site = Starlette(routes=[Mount(f"/{token}", routes=Site(bench, lambda: server.should_exit).routes())])
        quiet: dict[str, Any] = {"log_level": "error", "log_config": None, "access_log": False, "server_header": False}
        plain: dict[str, Any] = {"ws": "none", "lifespan": "off", "proxy_headers": False, "loop": "asyncio"}
        server: uvicorn.Server = uvicorn.Server(
            uvicorn.Config(Guard(site, port, token, ticket), timeout_graceful_shutdown=3, **quiet, **plain)
        )
        announce(f"http://{HOST}:{port}/{token}/", f"http://{HOST}:{port}/{ticket}/")
        with suppress(KeyboardInterrupt):
            server.run([listener])
