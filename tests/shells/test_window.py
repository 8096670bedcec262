"""The VTK window under Xvfb, with real clicks and keys from xdotool, judged by its state and its
pixels.
"""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab

from gpuvis.catalogue import WORKSPACES
from tests.support.needs import program
from tests.support.waiting import until

TOP = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def display():
    program("xdotool")
    command = [
        program("Xvfb"),
        "-displayfd",
        "1",
        "-screen",
        "0",
        "1400x900x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


class Desktop:
    def __init__(self, display, report, process):
        self.display = display
        self.report = report
        self.process = process

    def do(self, *words):
        env = {**os.environ, "DISPLAY": self.display}
        return subprocess.run(
            ["xdotool", *map(str, words)], env=env, capture_output=True, text=True
        ).stdout

    def find(self):
        assert self.process.poll() is None
        return self.do("search", "--onlyvisible", "--name", "^gpuvis").split()

    @property
    def state(self):
        assert self.process.poll() is None
        return json.loads(self.report.read_text()) if self.report.exists() else {}

    def point(self, name, across=0.5, down=0.5):
        x, y, width, height = until(
            lambda: {**self.state["hits"], **self.state["panels"]}.get(name)
        )
        self.do("mousemove", round(x + across * width), round(y + down * height))

    def click(self, name, *where):
        self.point(name, *where)
        self.do("click", 1)

    def expect(self, **settings):
        until(
            lambda: all(self.state["settings"][name] == value for name, value in settings.items()),
            60,
        )

    def pixels(self, name=None):
        x, y, width, height = map(int, self.state["panels"][name]) if name else (0, 0, 1280, 720)
        return np.asarray(
            ImageGrab.grab((x, y, x + width, y + height), xdisplay=self.display).convert("RGB")
        ).astype(int)

    def count(self, name, colour):
        return int(
            (np.abs(self.pixels(name) - tuple(bytes.fromhex(colour))).max(axis=2) < 12).sum()
        )


@contextmanager
def running(display, folder, *words):
    env = {**os.environ, "DISPLAY": display, "PYTHONPATH": str(TOP)}
    with subprocess.Popen(
        [sys.executable, "-m", *map(str, words)],
        env=env,
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        desktop = Desktop(display, folder / "report.json", process)
        try:
            (window,) = until(desktop.find, 300)
            desktop.do("windowmove", window, 0, 0, "mousemove", 640, 20)
            yield desktop
        finally:
            process.kill()


@pytest.fixture
def toy(display, tmp_path):
    with running(
        display, tmp_path, "tests.support.window_driver", tmp_path / "report.json", "toy"
    ) as desktop:
        until(lambda: desktop.state)
        yield desktop


def test_controls_change_the_picture(toy):
    until(lambda: toy.count("curves", "0f7fc4") > 200)
    assert toy.count("curves", "009e73") == 0
    toy.click("series")
    toy.do("type", "ra")
    toy.do("key", "Return")
    toy.expect(series=["sine", "cosine", "ramp"])
    until(lambda: toy.count("curves", "009e73") > 200)
    toy.click("gain slider", 0.99)
    toy.expect(gain=4)
    toy.click("grid")
    toy.click("style")
    toy.click("choice dots")
    toy.expect(grid=False, style="dots")
    toy.click("Undo")
    toy.expect(grid=False, style="line")
    toy.click("gain")
    toy.do("key", "9", "9", "Return")
    assert "less than or equal to 4" in until(lambda: toy.state["message"])
    toy.click("Dark")
    until(lambda: toy.count("curves", "151a22") > 50_000)


def test_panels_take_clicks_drags_the_wheel_and_keys(toy):
    toy.point("curves")
    assert until(lambda: toy.state["tip"]).startswith("time ")
    toy.do("click", 1)
    assert 4 < until(lambda: toy.state["settings"]["marks"])[0]["at"] < 6
    toy.do("click", 4)
    low, high = until(lambda: toy.state["settings"]["zoom"])["time"]
    assert high - low == pytest.approx(8)
    before = toy.pixels("hill")
    toy.point("hill")
    toy.do("mousedown", 1, "mousemove_relative", 50, 0, "mousemove_relative", 50, 0, "mouseup", 1)
    until(lambda: toy.state["settings"]["cameras"].get("hill", {}).get("azimuth") == -100)
    until(lambda: (np.abs(toy.pixels("hill") - before).max(axis=2) > 60).mean() > 0.03)
    toy.do("key", "m")
    until(lambda: list(toy.state["panels"]) == ["hill"])
    toy.click("Time", 0.99)
    toy.expect(step=4)
    toy.do("key", "question")
    until(lambda: "layer help" in toy.state["layers"])


def test_controls_work_by_keyboard_and_a_figure_can_be_saved(toy, tmp_path):
    toy.do("key", *["Tab"] * (list(toy.state["hits"]).index("gain slider") + 1), "Right")
    toy.expect(gain=1.08)
    toy.do("key", "shift+Tab", "9", "period", "5", "Return")
    until(lambda: toy.state["message"])
    toy.do("key", "Home", "Delete", "2", "Return")
    toy.expect(gain=2.5)
    toy.click("Save")
    toy.click("choice SVG figure")
    toy.do("key", "Return")
    assert "Curves" in until(lambda: list(tmp_path.glob("toy-1.svg")))[0].read_text()
    toy.do("key", "ctrl+q")
    assert toy.process.wait(60) == 0


def test_it_pastes_names_what_it_saves_and_opens_files(toy, tmp_path):
    hold = "import tkinter; r = tkinter.Tk(); r.withdraw(); r.clipboard_append('mÿ plot')"
    command = [sys.executable, "-c", f"{hold}; r.update(); print(flush=True); r.mainloop()"]
    env = {**os.environ, "DISPLAY": toy.display}
    (tmp_path / "a mÿ plot.svg").write_text("old")
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE) as clipboard:
        try:
            clipboard.stdout.readline()
            toy.click("Save")
            toy.click("choice SVG figure")
            toy.do("key", "a", "space", "ctrl+v", "Return")
            assert "a mÿ plot.svg exists" in until(lambda: toy.state["message"])
        finally:
            clipboard.terminate()

    assert (tmp_path / "a mÿ plot.svg").read_text() == "old"
    toy.do("key", "Return")
    until(lambda: "Curves" in (tmp_path / "a mÿ plot.svg").read_text())

    rows = "".join(f"{step / 10},{step % 7}\n" for step in range(60))
    (tmp_path / "run.csv").write_text("time,Alpha\n" + rows)
    toy.click("Open")
    toy.click("choice File or folder…")
    toy.click("choice run.csv")
    until(lambda: "trajectory" in toy.state["panels"])
    toy.click("Open")
    toy.click("choice 1. toy: 3 series")
    until(lambda: "curves" in toy.state["panels"])


def test_a_divider_drags_and_a_list_sorts(toy):
    x, y, width, _ = toy.state["panels"]["curves"]
    toy.do("mousemove", round(x + width + 4), round(y + 50), "mousedown", 1)
    toy.do("mousemove_relative", 100, 0, "mouseup", 1)
    until(lambda: toy.state["panels"]["curves"][2] == pytest.approx(width + 100, abs=3))

    x, y, _, _ = toy.state["panels"]["totals"]
    toy.do("mousemove", round(x + 30), round(y + 40), "click", 1)
    toy.expect(lists={"totals": {"sort": "Series", "descending": False, "filter": ""}})


@pytest.mark.parametrize("name", WORKSPACES)
def test_the_command_shows_each_workspace_in_a_window(display, tmp_path, real_data, name):
    paths = [real_data / "landscape" / "prodigen"] if name == "landscape" else []
    with running(
        display, tmp_path, "gpuvis", name, *paths, "--window", "--size", "1280x720"
    ) as desktop:
        until(lambda: (np.ptp(desktop.pixels()[46:670, 288:], axis=2) > 40).mean() > 0.02, 300)
        desktop.process.send_signal(signal.SIGINT)
        assert "Traceback" not in desktop.process.communicate(timeout=120)[1]
        assert desktop.process.returncode == 0
