"""The trame server, on a thread of its own, cut down to what the page needs.

As it comes, trame lets a client set any state, call any trigger and read tracebacks, and takes its
options from the process's arguments. Here state only flows to the page, and the page has three
calls.
"""

import asyncio
import contextlib
import logging
import os
import re
import secrets
import ssl
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from aiohttp import web
from trame_client.module import vue3
from trame_server import Server

from gpuvis.shells.web.guard import Guard
from gpuvis.shells.web.stream import Encoded, Stream
from gpuvis.shells.web.transfer import Transfers

MESSAGE_BYTES = 2**20

_MOST_WAITING = 1000
_STATIC = Path(__file__).with_name("static")
_KEYS = (
    "about",
    "tabs",
    "view",
    "overlays",
    "groups",
    "clock",
    "notes",
    "fault",
    "activity",
    "computing",
    "drawing",
)
_STARTING = threading.Lock()  # trame hands the server to its protocol through a class attribute


def _page() -> str:
    """Our page, with the script tags of the trame client that is installed."""
    stock = (Path(vue3.www) / "index.html").read_text(encoding="utf-8")
    client = re.search(r'<script type="module"[^>]*src="([^"]+)"', stock)
    assert client is not None
    return (_STATIC / "index.html").read_text(encoding="utf-8").replace("TRAME_CLIENT", client[1])


class Link:
    """`ask(name, arguments)` answers a page's request.

    `heartbeat()` runs ten times a second and returns state.
    """

    def __init__(
        self,
        guard: Guard,
        transfers: Transfers,
        ask: Callable[[object, object], "Future[dict[str, Any]]"],
        heartbeat: Callable[[], dict[str, Any]],
    ) -> None:
        self._guard = guard
        self._transfers = transfers
        self._ask = ask
        self._heartbeat = heartbeat
        self._loop = asyncio.new_event_loop()
        self._stream = Stream(self._publish)
        self._stopping = asyncio.Event()
        self._thread: threading.Thread | None = None
        self._server: Any = None
        self._web: Any = None
        self._waiting = 0

    def start(self, host: str, port: int, tls: ssl.SSLContext | None) -> int:
        """Listen, and return the port. Raises OSError if the address cannot be had."""
        ready: Future[int] = Future()
        self._thread = threading.Thread(
            target=self._run, args=(host, port, tls, ready), daemon=True, name="gpuvis-web"
        )
        with _STARTING:
            self._thread.start()
            return ready.result()

    def show(self, values: dict[str, Any]) -> None:
        self._later(self._set, values)

    def offer(self, area: str, frame: Encoded) -> None:
        self._later(self._stream.offer, area, frame)

    def stop(self) -> None:
        self._later(self._stopping.set)
        if self._thread:
            self._thread.join(3)

    def _later(self, function: Callable[..., None], *arguments: Any) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(function, *arguments)

    def _run(self, host: str, port: int, tls: ssl.SSLContext | None, ready: "Future[int]") -> None:
        asyncio.set_event_loop(self._loop)
        try:
            self._loop.run_until_complete(self._serve(host, port, tls, ready))
        except BaseException as error:
            if ready.done():
                raise
            ready.set_exception(error)
        finally:
            self._loop.close()

    async def _serve(
        self, host: str, port: int, tls: ssl.SSLContext | None, ready: "Future[int]"
    ) -> None:
        os.environ["WSLINK_MAX_AUTHENTICATED_MSG_SIZE"] = str(MESSAGE_BYTES)
        logging.getLogger("aiohttp.server").addFilter(_only_our_faults)
        server = self._server = Server(
            f"gpuvis-{secrets.token_hex(4)}", ws_max_msg_size=MESSAGE_BYTES, log_network=False
        )
        server.client_type = "vue3"
        options = server.cli.parse_known_args([])
        vars(options[0]).update(authKey=self._guard.key, host=host, nowscompress=True)
        server.cli.parse_known_args = lambda *_: options
        server.enable_module({"serve": {"gpuvis": str(_STATIC)}, "vue_use": ["gpuvis"]})
        server.state.update(dict.fromkeys(_KEYS))
        server.state.trame__title = "gpuvis"
        server.state.trame__template_main = "<gpuvis-app {} />".format(
            " ".join(f':{key}="{key}"' for key in _KEYS)
        )
        server.state.trame__template_error = "<gpuvis-lost />"
        server.controller.on_server_bind.add(lambda bound: self._bind(bound, tls))
        quiet = {
            "open_browser": False,
            "show_connection_info": False,
            "disable_logging": True,
            "thread": True,
        }
        running = asyncio.ensure_future(
            server.start(
                port, exec_mode="coroutine", backend="aiohttp", timeout=0, host=host, **quiet
            )
        )
        await asyncio.wait([running, server.ready], return_when=asyncio.FIRST_COMPLETED)
        if running.done():
            await self._web.runner.cleanup()
            running.result()

        ready.set_result(server.port)
        while not self._stopping.is_set():
            self._set(self._heartbeat())
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), 0.1)

        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(server.stop(), 1.5)
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    def _bind(self, bound: Any, tls: ssl.SSLContext | None) -> None:
        self._web = bound
        bound.config["ssl"] = tls
        bound.app.middlewares[:] = [self._guard.middleware()]  # in place of trame's cookie
        page = _page()

        async def index(request: web.Request) -> web.Response:
            return web.Response(text=page, content_type="text/html")

        async def alive(request: web.Request) -> web.Response:
            return web.Response(text="gpuvis")

        transfers = self._transfers
        routes = [web.get("/", index), web.get("/index.html", index), web.get("/alive", alive)]
        bound.app.add_routes(
            [
                *routes,
                web.post("/upload", transfers.upload),
                web.get("/download", transfers.download),
            ]
        )

        (handler,) = bound._ws_handlers
        protocol = handler.getServerProtocol()
        calls = {
            "trame.state.get": lambda *_: protocol.get_server_state(),
            "gpuvis.request": self._request,
            "gpuvis.received": self._received,
            # trame's client makes these by itself.
            **dict.fromkeys(
                ("trame.lifecycle.update", "trame.state.update", "trame.error.client"),
                lambda *_: None,
            ),
        }
        handler.functionMap = {
            name: (None, lambda _, *a, call=call, **k: call(*a)) for name, call in calls.items()
        }
        protocol.onClose = self._stream.leave
        deliver = handler.sendWrappedMessage

        async def send(*arguments: Any, **keywords: Any) -> None:
            with contextlib.suppress(ConnectionError):  # the browser has just gone
                await deliver(*arguments, **keywords)

        handler.sendWrappedMessage = send

    def _request(self, *arguments: object) -> bool:
        """Queue a request and return whether there was room.

        wslink reads a client's next message only after answering the last, so the answer follows on
        a topic.
        """
        client = self._web.last_active_client_id
        number, name, values = (*arguments, None, None, None)[:3]
        if not isinstance(number, int) or (self._waiting >= _MOST_WAITING and name != "cancel"):
            return False
        self._waiting += 1
        self._stream.join(client)
        self._ask(name, values).add_done_callback(
            lambda done: self._later(self._reply, client, number, done.result())
        )
        return True

    def _reply(self, client: str, number: int, answer: dict[str, Any]) -> None:
        self._waiting -= 1
        self._server.protocol.publish(
            "gpuvis.answer", {"number": number, **answer}, client_id=client
        )

    def _received(self, *arguments: object) -> None:
        if arguments and isinstance(arguments[0], int):
            self._stream.acknowledge(self._web.last_active_client_id, arguments[0])

    def _publish(self, message: dict[str, Any], client: str) -> None:
        self._server.protocol.publish("gpuvis.frame", message, client_id=client)

    def _set(self, values: dict[str, Any]) -> None:
        with self._server.state as state:
            state.update(values)


def _only_our_faults(record: logging.LogRecord) -> bool:
    """A malformed or oversized message ends its connection.

    That is no reason for a traceback in the terminal.
    """
    frames = record.exc_info[2] if record.exc_info else None
    while frames is not None and frames.tb_next is not None:
        frames = frames.tb_next
    return frames is None or frames.tb_frame.f_globals.get("__name__", "").startswith("gpuvis")
