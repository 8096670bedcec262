"""A real server in its own process, and real Chromium looking at it."""

import io
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
from axe_playwright_python.sync_playwright import Axe
from PIL import Image
from playwright.sync_api import sync_playwright

from tests.support.needs import program

TOP = Path(__file__).parents[2]


class Served:
    def __init__(self, process, log):
        self.process = process
        self._log = log
        self.url = process.stdout.readline().strip()
        assert self.url.startswith("http"), self.errors()
        address = urlsplit(self.url)
        self.port = address.port
        self.key = parse_qs(address.query)["secret"][0]

    def errors(self):
        return os.pread(self._log.fileno(), 10**6, 0).decode()


@contextmanager
def serving(folder, *words, module="gpuvis", env=None):
    """Run a command that serves. It must end without a traceback."""
    command = [sys.executable, "-m", module, *map(str, words)]
    env = {**os.environ, "PYTHONPATH": str(TOP), **(env or {})}
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            command, cwd=folder, env=env, stdout=subprocess.PIPE, stderr=log, text=True
        ) as process,
    ):
        try:
            served = Served(process, log)
            yield served
            assert "Traceback" not in served.errors(), served.errors()
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def chromium():
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=["--no-sandbox", "--disable-gpu"]
        )
        yield browser
        browser.close()


@contextmanager
def visiting(browser, url, cut=False, **options):
    """Open a page. It may raise no script error, and ask for nothing beyond this machine.

    With `cut`, the connection will drop: trame's own calls that are under way are then rejected
    with a bare object.
    """
    with browser.new_context(**{"viewport": {"width": 1280, "height": 720}, **options}) as context:
        page = context.new_page()
        faults = []
        page.set_default_timeout(200_000)
        page.on("pageerror", lambda error: faults.append(str(error)))

        def check(request):
            if "//127.0.0.1" not in request.url and request.url != url:
                faults.append(request.url)

        page.on("request", check)
        page.goto(url)
        yield page
        assert not [fault for fault in faults if not (cut and fault == "Object")], faults


def serious_findings(page):
    """Return what axe-core finds serious or critical, each with its first element."""
    found = Axe().run(page).response["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    return [(each["id"], each["nodes"][0]["html"]) for each in serious]


def area(page, name):
    return page.locator(f'[data-panel="{name}"] .area.drawn')


def pixels(page, name):
    return np.asarray(Image.open(io.BytesIO(area(page, name).screenshot())).convert("RGB")).astype(
        int
    )


def count(page, name, colour):
    """Count the pixels of a panel that have this colour."""
    return int((np.abs(pixels(page, name) - tuple(bytes.fromhex(colour))).max(axis=2) < 12).sum())


def point(page, name, across=0.5, down=0.5):
    box = area(page, name).bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def all_drawn(page):
    """Wait until every panel shows a frame, and return their names."""
    page.wait_for_function(
        "document.querySelector('.area') && !document.querySelector('.area:not(.drawn)')"
    )
    return page.locator("[data-panel]").evaluate_all(
        "panels => panels.map(panel => panel.dataset.panel)"
    )


def ask(page, name, /, **values):
    """Make a request as the page's own code does."""
    code = (
        "async ([name, values]) => (await import(new URL('gpuvis/link.js',"
        " location.href))).ask(name, values)"
    )
    return page.evaluate(code, [name, values])
