"""Reading the clipboard, which VTK does not offer."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress

from gpuvis.errors import GpuvisError

# In a process of its own, because Tk and VTK each want the main thread's event loop.
_WITH_TK = (
    "import sys, tkinter; root = tkinter.Tk(); root.withdraw();"
    " sys.stdout.buffer.write(root.clipboard_get().encode())"
)
_POWERSHELL = "[Console]::OutputEncoding = [Text.UTF8Encoding]::new(); Get-Clipboard -Raw"
_SECONDS = 20


def _readers() -> Iterator[list[str]]:
    if sys.platform == "darwin":
        yield ["pbpaste"]
    elif sys.platform == "win32":
        yield ["powershell", "-NoProfile", "-Command", _POWERSHELL]
    else:
        if os.environ.get("WAYLAND_DISPLAY"):
            yield ["wl-paste", "--no-newline"]
        yield ["xclip", "-selection", "clipboard", "-out"]
        yield ["xsel", "--clipboard", "--output"]
    yield [sys.executable, "-I", "-c", _WITH_TK]


def clipboard_line() -> str:
    """Return the clipboard's text as one line: a column copied from a sheet becomes a list."""
    for command in _readers():
        if shutil.which(command[0]):
            with suppress(subprocess.SubprocessError):
                done = subprocess.run(command, capture_output=True, timeout=_SECONDS, check=True)
                cells = done.stdout.decode(errors="replace").replace("\t", "\n").splitlines()
                return ", ".join(filter(None, map(str.strip, cells)))

    raise GpuvisError("The clipboard holds no text, or cannot be read. On Linux, install xclip.")
