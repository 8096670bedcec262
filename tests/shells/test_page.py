"""The browser page in Chromium, on the toy workspace, judged by what the page shows."""

import json
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import (
    all_drawn,
    area,
    ask,
    count,
    pixels,
    point,
    serious_findings,
    serving,
    visiting,
)
from tests.support.firefox import firefox
from tests.support.waiting import until

expect.set_options(timeout=60_000)

MARKUP = "<img src=x onerror=document.title='run'>{{ 6 * 7 }}"


@pytest.fixture
def toy(browser, tmp_path):
    with (
        serving(tmp_path, module="tests.support.web_driver") as served,
        visiting(browser, served.url, permissions=["clipboard-read", "clipboard-write"]) as page,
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
    expect(toy.get_by_role("button", name="Double the gain")).to_be_disabled()
    gain.fill("1")
    gain.press("Enter")
    expect(toy.get_by_role("alert")).to_have_count(0, timeout=15_000)  # sooner than it expires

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


def clipboard(page):
    return page.evaluate("navigator.clipboard.readText()")


def test_download_previews_the_figure_that_it_sends(toy):
    toy.get_by_label("Download").click()
    dialog = toy.get_by_role("dialog")
    dialog.get_by_role("combobox", name="Show").select_option("curves")
    dialog.get_by_role("combobox", name="Size").select_option("One column, tall")
    dialog.get_by_label("Title").fill("Bob's curves")
    preview = dialog.get_by_alt_text("Preview")
    shape = "image => image.naturalWidth / image.naturalHeight"
    until(lambda: preview.evaluate(shape) == pytest.approx(89 / 150, abs=0.002))

    dialog.get_by_role("button", name="Copy as Python").click()
    expect(dialog.get_by_role("status")).to_have_text("Copied.")
    assert "size='89x150mm', title=\"Bob's curves\"" in clipboard(toy)
    assert serious_findings(toy) == []

    with toy.expect_download() as started:
        dialog.get_by_role("button", name="SVG").click()
    text = started.value.path().read_text()
    assert 'width="89mm"' in text and "s curves" in text


def test_a_list_is_a_table_that_sorts_filters_copies_and_stays_linked(toy):
    toy.get_by_role("button", name="Table").click()
    table = toy.get_by_role("grid", name="Points")
    first = table.locator("tbody tr").first
    expect(table).to_have_attribute("aria-rowcount", "201")
    assert table.get_by_role("row").count() < 30

    table.get_by_role("button", name="Value").click()
    sine = np.sin(np.linspace(0, 10, 200))
    order = np.argsort(sine)
    expect(first.locator("td").first).to_have_text(str(order[0]))
    table.press("End")
    expect(table.locator("tbody tr").last.locator("td").first).to_have_text(str(order[-1]))
    table.press("Shift+ArrowUp")
    table.press("Control+c")
    expect(toy.get_by_role("alert")).to_contain_text("Copied 2 rows")
    assert clipboard(toy) == "Point\tValue\n" + "".join(f"{i}\t{sine[i]}\n" for i in order[-2:])

    toy.get_by_label("Filter Points", exact=True).click()
    toy.keyboard.type("point=100")
    expect(table.locator("tbody td")).to_have_text(["100", "−0.951"])
    assert serious_findings(toy) == []
    first.click()
    expect(toy.get_by_label("Position", exact=True)).to_have_value("5")
    toy.get_by_role("button", name="Table").click()
    until(lambda: count(toy, "curves", "d55e00") > 100)


def test_dividers_notes_tools_offers_and_closing(toy, tmp_path):
    width = area(toy, "hill").bounding_box()["width"]
    x, y, _, _ = toy.locator('.divider[aria-orientation="vertical"]').bounding_box().values()
    toy.mouse.move(x + 4, y + 60)
    toy.mouse.down()
    toy.mouse.move(x + 104, y + 60)
    toy.mouse.up()
    until(lambda: area(toy, "hill").bounding_box()["width"] == pytest.approx(width - 100, abs=2))

    toy.get_by_label("1 note").click()
    expect(toy.locator(".notes")).not_to_contain_text("--rows")
    assert serious_findings(toy) == []
    toy.get_by_role("button", name="“Rows to read”").click()
    expect(toy.get_by_label("Rows to read")).to_be_focused()

    expect(toy.get_by_label("Reset Curves")).to_be_disabled()
    toy.get_by_role("button", name="Dots").click()
    expect(toy.get_by_label("Style")).to_have_value("dots")
    toy.get_by_label("Save", exact=True).click()
    expect(toy.get_by_label("Name of the saved state")).to_be_focused()
    toy.get_by_role("button", name="Open as a trajectory").click()
    expect(toy.locator(".summary")).to_contain_text("200 points")

    toy.get_by_label("Close toy sample").click()
    toy.get_by_role("button", name="Save and close").click()
    expect(toy.locator(".tab")).to_have_count(1)
    saved = json.loads((tmp_path / "toy.gpuvis.json").read_text())["settings"]
    assert saved["style"] == "dots" and saved["dividers"]["Overview"][0] > 1.1


def test_two_fingers_zoom_and_do_not_turn(browser, tmp_path):
    with (
        serving(tmp_path, module="tests.support.web_driver") as served,
        visiting(browser, served.url, has_touch=True) as page,
    ):
        x, y = point(page, "hill")
        touch = page.context.new_cdp_session(page)
        for kind, apart in (("touchStart", 30), ("touchMove", 45), ("touchMove", 60)):
            fingers = [{"x": x - apart, "y": y, "id": 0}, {"x": x + apart, "y": y, "id": 1}]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

        def camera():
            ask(page, "save", tab=1, name="now")
            saved = json.loads((tmp_path / "now.gpuvis.json").read_text())
            return saved["settings"]["cameras"].get("hill", {})

        until(lambda: camera().get("zoom") == pytest.approx(2, rel=0.02))
        assert camera()["azimuth"] == -60


def test_the_page_works_in_firefox(tmp_path):
    with serving(tmp_path, module="tests.support.web_driver") as served, firefox(tmp_path) as fox:
        fox.visit(served.url)
        until(lambda: len(fox.texts(".area.drawn")) == 3, 200)
        names = '[data-panel="totals"] td:first-child'
        until(lambda: fox.texts(names) == ["sine", "cosine"])
        fox.drag('[data-panel="totals"] th button')
        until(lambda: fox.texts(names) == ["cosine", "sine"])

        fox.drag('[data-panel="hill"] .area', 100)
        until(lambda: fox.texts('[aria-label="Reset Hill"]:enabled'))
        fox.drag('[aria-label="Download"]')
        until(lambda: fox.evaluate("document.querySelector('.paper img')?.naturalWidth"))


def test_users_text_stays_text_and_frames_are_crisp_at_twice_the_density(browser, tmp_path):
    (tmp_path / "{{ 1 + 1 }}.tsv").write_text(f"{MARKUP}\tb\n1\t2\n2\t3\n")
    with (
        serving(tmp_path, "{{ 1 + 1 }}.tsv", module="tests.support.web_driver") as served,
        visiting(browser, served.url, device_scale_factor=2) as page,
    ):
        expect(page.locator(".chip").first).to_have_text(MARKUP)
        expect(page.locator("td").first).to_have_text(MARKUP)
        expect(page.locator(".tab")).to_have_text("{{ 1 + 1 }}.tsv")
        assert page.title() == "gpuvis"
        canvas = area(page, "curves").locator("canvas")
        density = canvas.evaluate("canvas => canvas.width / canvas.clientWidth")
        assert density == pytest.approx(2, abs=0.01)
