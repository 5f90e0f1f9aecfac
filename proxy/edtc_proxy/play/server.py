"""The lobby over HTTP: Starlette, on Hypercorn's trio worker. It needs the extra edtc[play]."""

import json
import logging
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar, cast

import trio
from hypercorn.app_wrappers import ASGIWrapper
from hypercorn.config import Config
from hypercorn.trio.tcp_server import TCPServer
from hypercorn.trio.worker_context import WorkerContext
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from edtc_net.base.errors import EdtcError, InputError, first_cause, unforeseen
from edtc_net.base.values import Address
from edtc_net.net.sockets import PatientListener, address_of, listen
from edtc_net.peer.worker import Worker
from edtc_net.usercode.timelimit import deputy
from edtc_proxy.play.access import Access
from edtc_proxy.play.lobby import Lobby, NoSuchGame
from edtc_proxy.play.page import page

log = logging.getLogger("edtc")

MAX_REQUEST_BYTES = 64 * 1024
_CONNECTION_SECONDS = 600  # Hypercorn would keep some broken connections for ever
_REQUESTS_OF_A_CONNECTION = 10  # so that a browser's is never that old

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

Result = TypeVar("Result")
Endpoint = Callable[[Request], Awaitable[Response]]


def _json(value: object, status: int = 200) -> Response:
    return Response(json.dumps(value), status, media_type="application/json")


async def _body(request: Request) -> dict[str, Any]:
    # No form can send this type, and a script of another site must ask before it does.
    if request.headers.get("content-type", "").partition(";")[0] != "application/json":
        raise InputError("A request must be of the type application/json.")
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MAX_REQUEST_BYTES:
            raise InputError(f"A request may have {MAX_REQUEST_BYTES:,} bytes.")
    try:
        value = json.loads(body)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise InputError("A request must be a JSON object.")
    return value


def application(lobby: Lobby, access: Access) -> Starlette:
    markup, worker = page(), Worker(in_thread=True)

    async def in_turn(work: Callable[..., Result], *arguments: Any) -> Result:
        """In a thread, because a user's task may be slow, or stuck."""

        def guarded_work() -> Result:
            if deputy() is None and lobby.has_users_code:
                worker.guard_against_stuck_moves()
            return work(*arguments)

        return await worker.call(guarded_work)

    async def front(request: Request) -> Response:
        return HTMLResponse(markup)

    async def new_game(request: Request) -> Response:
        return _json(await in_turn(lobby.open, await _body(request)))

    async def act(request: Request) -> Response:
        return _json(await in_turn(lobby.act, request.path_params["key"], await _body(request)))

    async def script(request: Request) -> Response:
        text = await in_turn(lobby.script, request.path_params["key"])
        saved = {"Content-Disposition": 'attachment; filename="game.toml"'}
        return Response(text, headers=saved, media_type="application/toml")

    def guarded(path: str, method: str, endpoint: Endpoint) -> Route:
        async def answer(request: Request) -> Response:
            host, origin = request.headers.get("host", ""), request.headers.get("origin")
            if refusal := access.refusal(host, origin, request.query_params.get("token", "")):
                return PlainTextResponse(refusal, 403, _HEADERS)
            try:
                response = await endpoint(request)
            except NoSuchGame as error:
                response = _json({"error": str(error)}, 404)
            except EdtcError as error:
                # A move that will not do is part of the game, and a browser logs any other status.
                response = _json({"error": str(error)})
            except ClientDisconnect:
                response = Response(status_code=400)
            except Exception as error:  # one game's fault must not end the class's server
                log.error("%s", fault := unforeseen(error), exc_info=error)
                response = _json({"error": str(fault)}, 500)
            response.headers.update(_HEADERS)
            return response

        return Route(path, answer, methods=[method])

    app = Starlette(
        routes=[
            guarded("/", "GET", front),
            guarded("/games", "POST", new_game),
            guarded("/games/{key}", "POST", act),
            guarded("/games/{key}/script", "GET", script),
        ]
    )
    app.router.redirect_slashes = False
    return app


async def serve(lobby: Lobby, address: Address, announce: Callable[[str], object]) -> None:
    """Until cancelled. `announce` gets the URL once the server listens."""
    listeners = await listen(address)
    bound = [address_of(listener) for listener in listeners]
    access, config = Access.to(address, bound), Config()
    config.errorlog = logging.getLogger("edtc.http")
    config.errorlog.setLevel(logging.WARNING)
    config.include_server_header = False
    config.keep_alive_max_requests = _REQUESTS_OF_A_CONNECTION
    app, context = ASGIWrapper(cast(Any, application(lobby, access))), WorkerContext(None)

    async def connection(stream: trio.SocketStream) -> None:
        """Hypercorn's own `serve` would let one connection's exception end them all."""
        try:
            with trio.move_on_after(_CONNECTION_SECONDS):
                await TCPServer(app, config, context, cast(Any, {}), cast(Any, stream))
        except Exception as error:
            cause = first_cause(error)
            log.info("dropped a connection after %s", type(cause).__name__, exc_info=cause)

    announce(access.url(bound[0]))
    await trio.serve_listeners(connection, list(map(PatientListener, listeners)))
