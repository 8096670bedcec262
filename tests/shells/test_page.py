"""The browser page in Chromium, on the toy workspace, judged by what the page shows."""

import json
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import all_drawn, area, count, pixels, point, serving, visiting
from tests.support.waiting import until

expect.set_options(timeout=60_000)

MARKUP = "<img src=x onerror=document.title='run'>{{ 6 * 7 }}"


@pytest.fixture
def toy(browser, tmp_path):
    with (
        serving(tmp_path, module="tests.support.web_driver") as served,
        visiting(browser, served.url) as page,
    ):
        assert all_drawn(page) == ["curves", "totals", "hill"]
        yield page


def test_controls_change_the_picture_and_can_be_undone(toy):
    assert count(toy, "curves", "0f7fc4") > 200 and count(toy, "curves", "009e73") == 0
    toy.get_by_label("Add to Series").fill("ra")
    toy.get_by_role("option", name="ramp").click()
    until(lambda: count(toy, "curves", "009e73") > 200)
    toy.get_by_label("Undo").click()
    until(lambda: count(toy, "curves", "009e73") == 0)

    gain = toy.get_by_label("Gain", exact=True)
    toy.get_by_label("Gain slider").press("End")
    expect(gain).to_have_value("4")
    gain.fill("99")
    gain.press("Enter")
    expect(toy.get_by_role("alert")).to_contain_text("less than or equal to 4")
    expect(gain).to_have_value("4")

    toy.get_by_label("Switch between light and dark").click()
    until(lambda: count(toy, "curves", "151a22") > 50_000)
    unlabelled = """[...document.querySelectorAll('button, input, select')]
        .filter((e) => !(e.ariaLabel || e.textContent.trim() || e.labels?.length))
        .map((e) => e.outerHTML)"""
    assert toy.evaluate(unlabelled) == []


def test_panels_take_the_pointer_and_keys_and_a_reload_keeps_it_all(toy):
    toy.mouse.move(*point(toy, "curves"))
    expect(toy.get_by_role("tooltip")).to_contain_text("time 4.")
    toy.mouse.click(*point(toy, "curves"))
    until(lambda: count(toy, "curves", "d55e00") > 100)
    toy.mouse.wheel(0, -1000)
    until(
        lambda: (
            toy.mouse.move(*point(toy, "curves", 0.9 + np.random.random() / 50))
            or "time 5." in toy.content()
        )
    )

    before, (x, y) = pixels(toy, "hill"), point(toy, "hill")
    toy.mouse.move(x, y)
    toy.mouse.down()
    toy.mouse.move(x + 100, y, steps=4)
    toy.mouse.up()
    until(lambda: (np.abs(pixels(toy, "hill") - before).max(axis=2) > 60).mean() > 0.03)
    toy.keyboard.press(".")
    expect(toy.locator(".clock output")).to_have_text("t = 1")
    toy.keyboard.press("m")
    expect(toy.locator("[data-panel]")).to_have_count(1)
    toy.keyboard.press("?")
    expect(toy.get_by_role("dialog")).to_contain_text("maximise the panel")

    toy.reload()
    assert "secret" not in toy.url or toy.wait_for_url(lambda url: "secret" not in url) is None
    assert all_drawn(toy) == ["hill"]
    toy.get_by_label("Play").click()
    expect(toy.locator(".clock output")).to_have_text("t = 3")


def test_figures_and_tables_download(toy):
    def download(label):
        toy.get_by_label("Download").click()
        with toy.expect_download() as started:
            toy.get_by_role("button", name=label).click()
        return started.value

    figure = download("SVG")
    assert figure.suggested_filename == "toy-overview.svg" and "Curves" in figure.path().read_text()
    assert (
        zipfile.ZipFile(download("Tables").path())
        .read("totals.csv")
        .startswith(b"series,sum\nsine,")
    )
    assert json.loads(download("JSON").path().read_text())["missing"] is None


def test_users_text_stays_text_and_frames_are_crisp_at_twice_the_density(browser, tmp_path):
    (tmp_path / "{{ 1 + 1 }}.tsv").write_text(f"{MARKUP}\tb\n1\t2\n2\t3\n")
    with (
        serving(tmp_path, "{{ 1 + 1 }}.tsv", module="tests.support.web_driver") as served,
        visiting(browser, served.url, device_scale_factor=2) as page,
    ):
        expect(page.locator(".chip").first).to_have_text(MARKUP)
        expect(page.locator(".tab")).to_have_text("{{ 1 + 1 }}.tsv")
        assert page.title() == "gpuvis"
        image = area(page, "curves").locator("img").first
        assert image.evaluate("image => image.naturalWidth / image.clientWidth") == pytest.approx(
            2, abs=0.01
        )
