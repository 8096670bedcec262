"""A workspace inline in a notebook: a server in the background, and a frame in the cell."""

import atexit
import contextvars
import json
import secrets
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from gpuvis.shells.web.server import Options, WebShell
from gpuvis.view.workspace import Workspace

T = TypeVar("T")

# The browser decides, because only it knows Jupyter's base address and whether the proxy is
# installed there.
_FRAME = """<iframe id="{id}" title="gpuvis"
  style="width: 100%; height: {height}px; border: 1px solid #8884"></iframe>
<script>(async () => {{
  const [direct, port, key, proxy] = {values};
  const config = JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{{}}");
  const through = `${{config.baseUrl ?? "/"}}proxy/${{port}}/`;
  const answers = async () => "baseUrl" in config
    && (await fetch(`${{through}}alive?secret=${{key}}`)).status !== 404;
  const source = (proxy ?? (await answers())) ? `${{through}}?secret=${{key}}` : direct;
  for (const frame of document.querySelectorAll("#{id}")) frame.src ||= source;
}})()</script>"""


class Inline:
    def __init__(self, workspace: Workspace[Any, Any]) -> None:
        shell = self._shell = WebShell(Options(port=0, embedded=True))
        shell.adopt(workspace)
        self._workspace = workspace
        self._thread = threading.Thread(target=shell.run, daemon=True, name="gpuvis-engine")
        self._thread.start()
        atexit.register(self.close)

    def display(self, height: int, proxy: bool | None) -> None:
        from IPython.display import display

        values = json.dumps([self._shell.url, self._shell.port, self._shell.key, proxy])
        page = _FRAME.format(id=f"gpuvis-{secrets.token_hex(6)}", height=int(height), values=values)
        display({"text/html": page, "text/plain": f"gpuvis {self._workspace.name}"}, raw=True)

    def call(self, work: Callable[[], T]) -> T:
        """Run the owner's own call on the engine's thread, free of the limits on what the page may
        reach.
        """
        context = contextvars.copy_context()
        return self._shell.engine.submit(lambda: context.run(work)).result()

    def close(self) -> None:
        atexit.unregister(self.close)
        self._shell.stop()
        self._thread.join(10)
