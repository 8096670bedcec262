"""The browser shell: a server on one thread, and the engine on the thread that calls `run`."""

import errno
import logging
import os
import ssl
import sys
import threading
import webbrowser
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gpuvis import __version__
from gpuvis.catalogue import WORKSPACES, settings_type
from gpuvis.errors import GpuvisError
from gpuvis.feedback import Cancelled, printable
from gpuvis.files.access import confined
from gpuvis.files.roles.preview import Question
from gpuvis.kernels.backend import compile_in_background
from gpuvis.opening import Ambiguous
from gpuvis.shells.column_roles import Doubt, Opener
from gpuvis.shells.engine import Engine
from gpuvis.shells.hardware import drawing
from gpuvis.shells.web.guard import Guard, is_loopback
from gpuvis.shells.web.link import Link
from gpuvis.shells.web.requests import Requests
from gpuvis.shells.web.tabs import Tabs
from gpuvis.shells.web.transfer import UPLOADS, Transfers
from gpuvis.view.fields import shape_of
from gpuvis.view.panel_set import describe
from gpuvis.view.wording import for_screen
from gpuvis.view.workspace import Workspace

USUAL_PORT = 8642

_POINTING = ("input", "row", "rows")  # their answers must not wait for the page's state

_log = logging.getLogger("gpuvis")


@dataclass(frozen=True)
class Options:
    host: str = "127.0.0.1"
    port: int | None = None  # None: the usual one, or any free one if that is busy
    root: Path = field(default_factory=Path.cwd)
    allowed_hosts: Sequence[str] = ()
    certificate: Path | None = None
    key_file: Path | None = None
    embedded: bool = False  # one workspace in a notebook, without tabs or start page


def _tls(options: Options) -> ssl.SSLContext | None:
    if options.certificate is None:
        if options.key_file:
            raise GpuvisError("--key-file needs --cert as well.")
        return None

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(options.certificate, options.key_file)
    except OSError as error:
        raise GpuvisError(
            f"The certificate {options.certificate} and its key cannot be used"
            f" ({error.strerror}).\n--cert and --key-file must name a matching pair of PEM files."
        ) from error
    return context


def open_browser(url: str) -> None:
    """Open the page, unless there is no desktop, where Python would start a text browser."""
    has_desktop = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if has_desktop or sys.platform != "linux":
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _files_among(given: Mapping[str, Any]) -> list[Path]:
    """Return the files that typed settings name, in whichever workspace."""
    found: list[Path] = []
    for kind in WORKSPACES:
        for name, info in settings_type(kind).model_fields.items():
            if given.get(name) and shape_of(info).kind in ("path", "paths"):
                several = isinstance(given[name], list | tuple)
                found += map(Path, given[name] if several else [given[name]])
    return found


class WebShell:
    """Making one starts the server.

    Call `run` on the thread that should draw, and `stop` from any.
    """

    def __init__(self, options: Options) -> None:
        root = options.root.resolve()
        tls = _tls(options)
        if not root.is_dir():
            raise GpuvisError(f"--root {options.root} is not a folder.")

        self.engine = Engine()
        self.tabs = Tabs(
            lambda values: self._link.show(values),
            lambda area, frame: self._link.offer(area, frame),
        )
        self._guard = Guard(options.host, options.allowed_hosts)
        self._transfers = Transfers(root)
        self._requests = Requests(self.tabs, root, self._transfers)
        self._reach = [root, self._transfers.scratch]
        self._stopping = threading.Event()
        self.key = self._guard.key
        self.port = self._listen(options, tls)
        host = {"0.0.0.0": "127.0.0.1", "::": "::1", "": "127.0.0.1"}.get(
            options.host, options.host
        )
        self.host = f"[{host}]" if ":" in host else host
        self.url = f"{'https' if tls else 'http'}://{self.host}:{self.port}/?secret={self.key}"
        if not tls and not is_loopback(options.host):
            _log.warning(
                f"warning: listening on {options.host} without TLS, so the key and your data cross"
                " the network unencrypted. Use an ssh tunnel, or --cert and --key-file."
            )

        kinds = [{"name": name, **entry._asdict()} for name, entry in WORKSPACES.items()]
        about = {
            "version": __version__,
            "kinds": kinds,
            "root": printable(str(root)),
            "uploads": UPLOADS,
        }
        self._link.show({"about": {**about, "embedded": options.embedded}})

    def _listen(self, options: Options, tls: ssl.SSLContext | None) -> int:
        for port in (USUAL_PORT, 0) if options.port is None else (options.port,):
            self._link = Link(self._guard, self._transfers, self._ask, self._heartbeat)
            try:
                return self._link.start(options.host, port, tls)
            except (OSError, OverflowError, UnicodeError) as error:
                busy = getattr(error, "errno", None) == errno.EADDRINUSE
                reason = getattr(error, "strerror", None) or str(error).rstrip(".")
                cause = "it is in use" if busy else reason
        self._transfers.close()
        raise GpuvisError(
            f"Cannot listen on {options.host}, port {port}: {cause}.\n"
            "Choose another --port or --host, or leave them out."
        )

    def adopt(self, workspace: Workspace[Any, Any]) -> None:
        """Show a workspace that the server's owner opened.

        Its files may be read again, wherever they are.
        """
        self._reach += [
            *workspace.inputs,
            *(source for source in workspace.sources if isinstance(source, Path)),
        ]
        self.tabs.add(workspace)

    def open(
        self, opener: Opener, paths: Sequence[Path], given: Mapping[str, Any]
    ) -> Workspace[Any, Any]:
        """Open files that the server's owner named. A doubt is raised, and the page asks."""
        self._reach += paths
        try:
            workspace = opener(given)
        except Ambiguous as error:
            self.ask_about(paths, error.names, error.cause)
            raise
        except Question as question:
            self._reach += _files_among(given)
            self.tabs.doubt = Doubt(question, opener, given)
            raise

        self.adopt(workspace)
        return workspace

    def ask_about(self, paths: Sequence[Path], choices: Sequence[str], cause: str) -> None:
        """Let the page ask which workspace the owner's files are for."""
        names = [str(path.absolute()) for path in paths]
        self.tabs.question = {"paths": names, "choices": list(choices), "cause": printable(cause)}

    def run(self, first: Callable[[], None] = lambda: None) -> None:
        """Do `first`, with its progress on the page, and then serve until `stop` or Ctrl-C."""
        try:
            threading.Thread(
                target=lambda: self._link.show({"drawing": drawing()}), daemon=True
            ).start()
            compile_in_background()
            self.engine.run(first)
            with confined(self._reach):
                while not self._stopping.is_set():
                    self.engine.turn(self.tabs.draw)
        except Cancelled:
            raise KeyboardInterrupt from None
        finally:
            self._link.stop()
            for tab in list(self.tabs.opened):
                self.tabs.close(tab)
            self._transfers.close()

    def stop(self) -> None:
        self._stopping.set()
        self.engine.cancel()

    def _heartbeat(self) -> dict[str, Any]:
        scheduler = self.tabs.opened.get(self.tabs.active or 0)
        activity = self.engine.activity() or (scheduler and scheduler.workspace.activity())
        if not activity:
            return {"activity": None}
        return {
            "activity": {
                "label": printable(activity[0]),
                "fraction": activity[1] and round(float(activity[1]), 2),
            }
        }

    def _ask(self, name: object, arguments: object) -> "Future[dict[str, Any]]":
        if name == "cancel":  # it cannot wait in line behind the work that it cancels
            self.engine.cancel()
            for scheduler in list(self.tabs.opened.values()):
                scheduler.workspace.cancel()
        return self.engine.submit(lambda: self._answer(name, arguments))

    def _answer(self, name: object, arguments: object) -> dict[str, Any]:
        try:
            value = None if name == "cancel" else self._requests.answer(name, arguments)
            if name not in _POINTING:
                self.tabs.describe()  # so that the page has the new state before the answer
            return {"value": value}
        except (Exception, Cancelled) as error:
            text = printable(describe(error))
            scheduler = self.tabs.opened.get(self.tabs.active or 0)
            if scheduler and isinstance(arguments, dict) and "tab" in arguments:
                text = for_screen(scheduler.workspace, text)
            return {"error": text}
