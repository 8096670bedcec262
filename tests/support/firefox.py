"""The machine's own Firefox, driven over WebDriver BiDi, which Playwright does not speak to it."""

import asyncio
import itertools
import json
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import aiohttp

from tests.support.needs import program
from tests.support.waiting import until

# With no names resolved, Firefox cannot call its maker's services. The page has a numeric address.
_PREFERENCES = {"network.dns.disabled": True, "network.proxy.type": 0}


class Firefox:
    def __init__(self, run, socket):
        self._run = run
        self._socket = socket
        self._numbers = itertools.count(1)
        self.errors = []
        self.call("session.new", capabilities={})
        self.call("session.subscribe", events=["log.entryAdded"])
        self.context = self.call("browsingContext.create", type="tab")["context"]
        size = {"width": 1280, "height": 720}
        self.call("browsingContext.setViewport", context=self.context, viewport=size)

    def call(self, method, **parameters):
        return self._run(self._call(method, parameters))

    async def _call(self, method, parameters):
        number = next(self._numbers)
        await self._socket.send_json({"id": number, "method": method, "params": parameters})
        while (message := await self._socket.receive_json(timeout=200)).get("id") != number:
            if message.get("params", {}).get("type") == "javascript":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def visit(self, url):
        self.call("browsingContext.navigate", context=self.context, url=url, wait="complete")

    def evaluate(self, expression):
        answer = self.call(
            "script.evaluate",
            expression=f"JSON.stringify(({expression}) ?? null)",
            target={"context": self.context},
            awaitPromise=False,
        )
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def texts(self, selector):
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.evaluate(f"{found}.map((element) => element.textContent.trim())")

    def drag(self, selector, across=0):
        """Press in the middle of an element, move sideways, and let go. No move is a click."""
        element = f"document.querySelector({json.dumps(selector)})"
        box = until(lambda: self.evaluate(f"{element}?.getBoundingClientRect()"))
        x = round(box["x"] + box["width"] / 2)
        y = round(box["y"] + box["height"] / 2)
        actions = [
            {"type": "pointerMove", "x": x, "y": y},
            {"type": "pointerDown", "button": 0},
            {"type": "pointerMove", "x": x + across, "y": y},
            {"type": "pointerUp", "button": 0},
        ]
        mouse = {"type": "pointer", "id": "mouse", "actions": actions}
        self.call("input.performActions", context=self.context, actions=[mouse])


@contextmanager
def firefox(folder):
    lines = [f'user_pref("{name}", {json.dumps(value)});' for name, value in _PREFERENCES.items()]
    (folder / "user.js").write_text("\n".join(lines))
    command = [program("firefox-esr", "firefox"), "--headless", "--no-remote", "--profile", folder]
    log = folder / "log.txt"
    loop = asyncio.new_event_loop()

    def run(coroutine):
        """Playwright may have a loop running on this thread, so ours gets another."""
        return thread.submit(loop.run_until_complete, coroutine).result()

    async def connect(address):
        session = aiohttp.ClientSession()
        return session, await session.ws_connect(f"{address}/session", max_msg_size=0)

    with (
        ThreadPoolExecutor(1) as thread,
        log.open("w") as output,
        subprocess.Popen(
            [*command, "--remote-debugging-port", "0"], stdout=output, stderr=output
        ) as process,
    ):
        try:
            address = until(lambda: re.search(r"ws://127\.0\.0\.1:\d+(?=\n)", log.read_text()), 200)
            session, socket = run(connect(address[0]))
            try:
                browser = Firefox(run, socket)
                yield browser
                assert not browser.errors
            finally:
                run(session.close())
        finally:
            process.terminate()
            loop.close()
