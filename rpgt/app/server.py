"""The local server. Everything is under an address with a random token in it, and only the page's own requests pass."""

import asyncio
import json
import os
import secrets
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import uvicorn
from platformdirs import user_data_path
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

import rpgt
from rpgt import limits
from rpgt.app.edits import edited
from rpgt.app.lanes import Lane, guarded
from rpgt.app.outline import choices, outline
from rpgt.app.recovery import Recovery
from rpgt.app.storage import ModelFile, Reply
from rpgt.errors import RPGTError
from rpgt.formats.files import bundled
from rpgt.formats.text import read_text

_STATIC = {path.name: path for path in (Path(__file__).parent / "static").iterdir()}
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_MOST_BYTES = limits.FILE_BYTES * 3 // 2  # an upload comes in base 64
_JOBS = {"numbers": "jobs", "derivation": "jobs", "download": "jobs", "upload": "jobs", "study": "studies"}


class Service:
    """Answers the page. Editing has a thread of its own, so that it never waits for the engine."""

    def __init__(self, file: ModelFile | None, first: Reply | None) -> None:
        self.file, self.first = file, first
        self.recovery = Recovery(user_data_path("rpgt", appauthor=False), file)
        self.lanes = {job: Lane(f"rpgt.app.{module}") for job, module in _JOBS.items()}
        self.lanes["upload"] = self.lanes["download"]
        self.editing = ThreadPoolExecutor(1)
        actions = (self.start, self.edit, self.arrange, self.keep, self.release, self.discard, self.save, self.reread)
        self.quick: dict[str, Callable[[Reply], Reply]] = {action.__name__: action for action in actions}

    def start(self, request: Reply) -> Reply:
        examples = [
            {
                "name": path.name,
                "text": read_text(path),
                "title": (model := rpgt.load(path)).name,
                "source": model.source,
            }
            for path in bundled().values()
        ]
        first = self.file.read() if self.file else self.first
        return {"examples": examples, "first": first, "drafts": self.recovery.offers(), "choices": choices()}

    def edit(self, request: Reply) -> Reply:
        text, name = request["text"], request["name"]
        text = edited(text, name, request["changes"]) if request.get("changes") else text
        try:
            return {"text": text, "outline": outline(text, name)}
        except RPGTError as error:
            return {"text": text, "unreadable": str(error)}

    def arrange(self, request: Reply) -> Reply:
        from rpgt.pictures.layout import arranged

        places = arranged([complex(*half) for half in request["sizes"]], [tuple(pair) for pair in request["pairs"]])
        return {"places": [[place.real, place.imag] for place in places]}

    def keep(self, request: Reply) -> Reply:
        """A tab that sends no text has no unsaved work any more."""
        if request.get("text") is None:
            self.recovery.release(request["id"])
            self.recovery.discard(request["id"])
        else:
            self.recovery.keep(request["id"], request["name"], request["text"], request.get("stamp"))
        return {}

    def release(self, request: Reply) -> Reply:
        self.recovery.release(request["id"])
        return {}

    def discard(self, request: Reply) -> Reply:
        self.recovery.discard(request["id"])
        return {}

    def _served(self) -> ModelFile:
        if not self.file:
            raise RPGTError("the app was not started with a YAML file, so saving is a download")
        return self.file

    def save(self, request: Reply) -> Reply:
        return self._served().save(request["text"], request["stamp"], bool(request.get("overwrite")))

    def reread(self, request: Reply) -> Reply:
        return self._served().read()

    async def answer(self, action: str, request: Reply, is_abandoned: Callable[[], bool]) -> Reply | None:
        if action in _JOBS:
            return await self.lanes[action].run(f"{_JOBS[action]}.{action}", request, is_abandoned)
        if action == "cancel" and request.get("job") in self.lanes:
            self.lanes[request["job"]].cancel()
            return {}
        if action not in self.quick:
            return None
        return await asyncio.wrap_future(self.editing.submit(guarded, partial(self.quick[action], request)))

    def stop(self) -> None:
        for lane in self.lanes.values():
            lane.cancel()
            if lane.process:
                lane.process.kill()


async def _body(request: Request) -> Reply | None:
    data = bytearray()
    try:
        async for chunk in request.stream():
            data += chunk
            if len(data) > _MOST_BYTES:
                return None
    except ClientDisconnect:
        return None
    with suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(data), dict):
            return found
    return None


async def _answer(service: Service, action: str, body: Reply, request: Request) -> Reply | None:
    """The service's reply. A job ends early if the page withdraws its request, or if its tab is closed."""
    # Once the body has been read, the only message that can still come is that the connection has closed.
    disconnection = asyncio.ensure_future(request.receive())
    try:
        return await service.answer(action, body, disconnection.done)
    finally:
        disconnection.cancel()


def application(service: Service, token: str, port: int) -> Starlette:
    hosts = [f"{host}:{port}".removesuffix(":80") for host in ("127.0.0.1", "localhost")]

    async def respond(request: Request) -> Response:
        given, _, rest = request.path_params["path"].partition("/")
        host = request.headers.get("host")
        if (
            host not in hosts
            or request.headers.get("origin", f"http://{host}") != f"http://{host}"
            or not secrets.compare_digest(given.encode(), token.encode())
        ):
            return PlainTextResponse("Refused. Open the whole address that `rpgt app` printed.", 403, _HEADERS)
        if request.url.path == f"/{token}":
            return Response(None, 307, _HEADERS | {"Location": f"/{token}/"})
        if request.method != "POST":
            if (path := _STATIC.get(rest or "index.html")) and path.suffix in _TYPES:
                return Response(path.read_bytes(), 200, _HEADERS, _TYPES[path.suffix])
        elif (body := await _body(request)) is None:
            return PlainTextResponse("The request is too large, or is not JSON.", 400, _HEADERS)
        elif (reply := await _answer(service, rest, body, request)) is not None:
            return Response(json.dumps(reply), 200, _HEADERS, "application/json")
        return PlainTextResponse("There is nothing here.", 404, _HEADERS)

    return Starlette(routes=[Route("/{path:path}", respond, methods=["GET", "POST"])])


def serve(file: ModelFile | None, first: Reply | None, port: int, announce: Callable[[str], None]) -> None:
    """Until Ctrl-C. `first` is a model with no YAML file behind it, and `announce` gets the address."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise RPGTError(f"port {port} cannot be used: {cause}; leave out --port, and a free one is found") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    service, token, port = Service(file, first), secrets.token_urlsafe(18), listener.getsockname()[1]

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            service.stop()  # or a long job would hold up Ctrl-C
            await super().shutdown(sockets)

    service.lanes["numbers"].start()
    announce(f"http://127.0.0.1:{port}/{token}/")
    config = uvicorn.Config(application(service, token, port), log_level="warning", lifespan="off", ws="none")
    with listener, suppress(KeyboardInterrupt):
        Server(config).run([listener])
