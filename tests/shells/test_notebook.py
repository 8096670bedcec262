"""A workspace inline in real JupyterLab, directly and through jupyter-server-proxy."""

import json
import os
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.support.waiting import answers, free_port, until

expect.set_options(timeout=200_000)

CELLS = [
    "import gpuvis\nembryo = gpuvis.open(workspace='embryo')\nembryo",
    "embryo.show(proxy=False, height=300)",
    (
        "chosen = list(embryo.selections().values())[-1]\nprint('selected:', type(chosen).__name__,"
        " len(chosen))"
    ),
]


@pytest.fixture
def lab(tmp_path):
    cells = [
        {
            "cell_type": "code",
            "source": code,
            "metadata": {},
            "outputs": [],
            "execution_count": None,
        }
        for code in CELLS
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    (tmp_path / "try.ipynb").write_text(
        json.dumps({"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 4})
    )
    port = free_port()
    options = [
        *("--allow-root", "--no-browser", "--ip=127.0.0.1", f"--port={port}", "--port-retries=0"),
        *("--expose-app-in-browser", "--IdentityProvider.token=test"),
        "--ServerApp.base_url=/user/someone/",
        # Left alone, JupyterLab asks the internet for news, updates and extensions.
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]  # fmt: skip
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = {**os.environ, **{name: str(tmp_path / ".jupyter") for name in folders}}
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=env
    ) as process:
        try:
            until(lambda: answers(port))
            yield f"http://127.0.0.1:{port}/user/someone/lab/tree/try.ipynb?token=test"
        finally:
            process.terminate()


def test_a_workspace_shows_inline_and_its_selection_comes_back_as_an_array(browser, lab):
    import gpuvis

    rule = "eve>0.5 and ap<0.6"
    wanted = gpuvis.open(workspace="embryo", brushes=[rule]).results()["brushes"][0]["cells"]
    with browser.new_context(viewport={"width": 1500, "height": 1400}) as context:
        page = context.new_page()
        page.set_default_timeout(200_000)
        page.goto(lab)
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'"
        )

        def run_next_cell():
            page.evaluate("jupyterapp.commands.execute('notebook:run-cell-and-select-next')")

        for index, through_proxy in enumerate([True, False]):
            run_next_cell()
            frame = page.locator("iframe[title=gpuvis]").nth(index)
            frame.content_frame.locator(".area.drawn").first.wait_for()
            assert frame.get_attribute("src").startswith("/user/someone/proxy/") == through_proxy
        inline = page.locator("iframe[title=gpuvis]").first.content_frame
        inline.locator(".group", has_text="Brushes").click()
        inline.get_by_label("Add to Brushes").fill(rule)
        inline.get_by_label("Add to Brushes").press("Enter")
        expect(inline.get_by_label("Undo")).to_be_enabled()
        run_next_cell()
        expect(page.locator(".jp-OutputArea-output", has_text="selected:")).to_contain_text(
            f"selected: ndarray {wanted}"
        )
