"""Runs the real window, and writes what it shows to a JSON file for a test in another process."""

import json
import sys
import time
from pathlib import Path

from gpuvis.opening import open_workspace
from gpuvis.shells.window.window import Window
from tests.support.toy import ToyWorkspace

report, name, *paths = sys.argv[1:]
window = Window(
    ToyWorkspace() if name == "toy" else open_workspace(name, paths, {}), (1280, 720), None
)
while not window.screen.closed:
    if not window.turn():
        time.sleep(0.02)
        workspace = window.scheduler.workspace
        state = {
            "settings": workspace.settings.model_dump(mode="json"),
            "hits": {hit.name: hit.rect for hit in window.layers.hits},
            "panels": window.places,
            "layers": list(window.layers.places),
            "tip": window.tip and window.tip[0],
            "message": window.message[0],
        }
        Path(f"{report}.new").write_text(json.dumps(state))
        Path(f"{report}.new").replace(report)
window.close()
