"""`gpuvis` and `gpuvis serve`: the start page.

Also the serving options of the workspace commands.
"""

import argparse
import getpass
import os
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from gpuvis.cli.common import add_backend, add_limits
from gpuvis.cli.terminal import say

if TYPE_CHECKING:
    from gpuvis.shells.web.server import WebShell

_ANNOUNCE_SECONDS = 3  # input that fails sooner never opens a browser


def add_server(parser: argparse.ArgumentParser, browser: bool = True) -> None:
    group = parser.add_argument_group("server")
    group.add_argument(
        "--host", default="127.0.0.1", help="The address to listen on. Default: this machine only."
    )
    group.add_argument("--port", type=int, help="Default: 8642, or a free one if that is busy.")
    text = "The only folder that the page may list, read and write. Default: the current one."
    group.add_argument("--root", type=Path, default=Path(), metavar="DIR", help=text)
    text = "Open the page in the browser. Default: yes, except for `gpuvis serve`."
    group.add_argument(
        "--browser", action=argparse.BooleanOptionalAction, default=browser, help=text
    )
    text = "A further name under which the server is reached, as through a proxy. Repeatable."
    group.add_argument("--allow-host", action="append", default=[], metavar="NAME", help=text)
    group.add_argument(
        "--cert", type=Path, metavar="FILE", help="A certificate in PEM form, for TLS."
    )
    group.add_argument("--key-file", type=Path, metavar="FILE", help="Its private key.")


def add_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    add_server(parser, browser=command != "serve")
    add_backend(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> None:
    serve(arguments)


def serve(
    arguments: argparse.Namespace, first: Callable[["WebShell"], None] = lambda shell: None
) -> None:
    """Serve until Ctrl-C. `first` opens what the user asked for, with its progress on the page."""
    from gpuvis.view.graphics import require_canvas

    require_canvas()
    from gpuvis.shells.web.server import Options, WebShell

    shell = WebShell(
        Options(
            arguments.host,
            arguments.port,
            arguments.root,
            arguments.allow_host,
            arguments.cert,
            arguments.key_file,
        )
    )
    opened, failed = threading.Event(), threading.Event()

    def announce() -> None:
        opened.wait(_ANNOUNCE_SECONDS)
        if not failed.is_set():
            _announce(shell, arguments)

    def begin() -> None:
        threading.Thread(target=announce, daemon=True).start()
        try:
            first(shell)
        except BaseException:
            failed.set()
            raise
        finally:
            opened.set()

    with suppress(KeyboardInterrupt):
        shell.run(begin)


def _announce(shell: "WebShell", arguments: argparse.Namespace) -> None:
    from gpuvis.shells.web.server import open_browser

    print(shell.url, flush=True)
    if arguments.command == "serve" or "SSH_CONNECTION" in os.environ:
        user = ""
        with suppress(KeyError, OSError):
            user = f"{getpass.getuser()}@"
        print(
            f"ssh -N -L {shell.port}:{shell.host}:{shell.port} {user}{socket.gethostname()}",
            flush=True,
        )
        say(
            "From another computer, run the ssh line there and then open the address. Ctrl-C stops"
            " the server."
        )
    else:
        say("Open that address if no browser does. Ctrl-C stops the server.")
    if arguments.browser:
        open_browser(shell.url)
