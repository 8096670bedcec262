"""One app: the start page, the five samples, the user's files, tabs, and saved state."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from gpuvis.catalogue import WORKSPACES
from tests.support.browser import all_drawn, ask, pixels, serious_findings, serving, visiting

expect.set_options(timeout=200_000)

SERIES = "time,Alpha,Beta\n" + "".join(f"{step / 10},{step % 7},{step % 3}\n" for step in range(60))


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return tmp_path_factory.mktemp("root")


@pytest.fixture(scope="module")
def app(browser, root):
    with (
        serving(root, "--no-browser", "--port", 0) as served,
        visiting(browser, served.url) as page,
    ):
        yield page


@pytest.fixture
def page(app):
    yield app
    while count := app.locator(".tab").count():
        app.locator(".tab .mini").first.click()
        if app.get_by_role("dialog").count():
            app.get_by_role("button", name="Close without saving").click()
        expect(app.locator(".tab")).to_have_count(count - 1)


def open_sample(page, name):
    page.get_by_label("Start page").click()
    page.get_by_label(f"Open the {name} sample").click()
    expect(page.locator(".tab.current")).to_contain_text(WORKSPACES[name].title)
    return all_drawn(page)


def test_it_shows_five_pictures_and_what_computes_and_draws(page):
    page.wait_for_function(
        "[...document.querySelectorAll('.sample img')].filter((i) => i.naturalWidth).length === 5"
    )
    expect(page.locator(".machine")).to_contain_text("Numba on the CPU")
    expect(page.locator(".machine")).to_contain_text("rendering")
    assert serious_findings(page) == []


def test_every_page_is_in_view_and_takes_a_click(page):
    page.get_by_label("Start page").click()
    page.get_by_role("button", name="organs").click()
    last = page.get_by_label("Pages").get_by_role("button", name="Genes")
    expect(last).to_be_in_viewport(ratio=1, timeout=120_000)

    for title in ("Volume", "Embryo"):
        button = page.get_by_label("Pages").get_by_role("button", name=title)
        box = button.bounding_box()
        page.mouse.click(box["x"] + 5, box["y"] + box["height"] / 2)
        expect(button).to_have_attribute("aria-current", "true", timeout=60_000)


@pytest.mark.parametrize("name", WORKSPACES)
def test_a_sample_opens_in_one_click(page, name):
    colourful = [
        (np.ptp(pixels(page, panel), axis=2) > 40).mean() for panel in open_sample(page, name)
    ]
    assert len(colourful) > 1 and max(colourful) > 0.03
    expect(page.get_by_role("alert")).to_have_count(0)
    assert serious_findings(page) == []


def test_a_dropped_file_is_recognised_and_its_state_saved_and_reopened(page, root):
    transfer = page.evaluate_handle(
        "(text) => { const data = new DataTransfer(); data.items.add(new File([text], 'run"
        " é.csv')); return data }",
        SERIES,
    )
    page.dispatch_event(".shell", "drop", {"dataTransfer": transfer})
    expect(page.locator(".tab.current")).to_have_text("run é.csv")
    expect(page.locator("aside")).to_contain_text("Alpha")
    assert next(root.glob("gpuvis-uploads/*/run é.csv")).read_text() == SERIES

    page.get_by_label("Switch between light and dark").click()
    page.get_by_label("Save", exact=True).click()
    page.get_by_role("button", name="Save state").click()
    expect(page.get_by_role("alert")).to_contain_text("trajectory.gpuvis.json")
    page.get_by_label("Open another").click()
    page.get_by_role("button", name="Browse files").click()
    page.get_by_role("button", name="trajectory.gpuvis.json").dblclick()
    expect(page.locator(".tab")).to_have_text(["run é.csv"] * 2)
    assert serious_findings(page) == []  # in the dark theme
    page.get_by_label("Open another").click()
    page.get_by_label("Saved states").get_by_role("button", name="run é.csv").click()
    expect(page.locator(".tab")).to_have_text(["run é.csv"] * 3)
    page.get_by_label("Switch between light and dark").click()


def test_it_asks_when_it_cannot_tell_and_shows_what_it_assumed(page, root):
    rows = np.random.default_rng(0).normal(size=(30, 6))
    np.savetxt(root / "numbers.txt", rows)
    page.get_by_role("button", name="Browse files").click()
    page.get_by_role("button", name="numbers.txt").dblclick()
    page.get_by_role("dialog", name="Which workspace").get_by_role("button", name="Heatmap").click()
    expect(page.locator(".summary")).to_contain_text("30 genes")
    page.locator(".notes button").click()
    expect(page.locator(".notes")).to_contain_text("has no header")
    page.get_by_role("button", name="Input", exact=True).click()
    page.get_by_label("Header row").select_option("yes")
    expect(page.locator(".summary")).to_contain_text("29 genes")


def test_a_file_that_is_refused_opens_once_the_user_says_how_to_read_it(page, root):
    (root / "commas.txt").write_text(
        "time;Alpha\n" + "".join(f"{step};1,{234 + step}\n" for step in range(40))
    )
    page.get_by_role("button", name="Browse files").click()
    page.get_by_role("button", name="commas.txt").dblclick()
    question = page.get_by_role("dialog", name="Which workspace")
    expect(question).to_contain_text("decimals or thousands")
    question.get_by_role("button", name="Trajectories").click()
    page.get_by_role("dialog").get_by_label("Decimal mark").select_option("comma")
    page.get_by_role("button", name="Try again").click()
    expect(page.locator(".summary")).to_contain_text("40 points")


def test_doubtful_columns_are_shown_before_opening_and_can_be_changed_after(page, root):
    rng = np.random.default_rng(0)
    rows = [f"g{row},{rng.poisson(300)},{rng.poisson(300)},{rng.random()}" for row in range(200)]
    (root / "mixed.csv").write_text("\n".join(["gene,a,b,c", *rows]))
    ask(page, "open", paths=["mixed.csv"], kind="heatmap")

    dialog = page.get_by_role("dialog", name="mixed.csv")
    expect(dialog.get_by_role("cell").first).to_have_text("g0")
    expect(dialog.get_by_label("Role of c")).not_to_have_value("value")
    assert serious_findings(page) == []
    dialog.get_by_role("button", name="Open").click()
    expect(page.locator(".summary")).to_contain_text("2 samples")

    page.get_by_label("Columns", exact=True).click()
    expect(dialog.get_by_role("button", name="Read again")).to_be_disabled()
    dialog.get_by_label("Role of c").select_option("value")
    dialog.get_by_role("button", name="Read again").click()
    expect(page.locator(".summary")).to_contain_text("3 samples")


def test_a_state_without_a_name_replaces_none_and_opens_with_its_inputs(page, root):
    (root / "10:30.csv").write_text(SERIES)
    ask(page, "open", paths=["10:30.csv"])
    saved = set()
    for _ in range(2):
        page.get_by_label("Save", exact=True).click()
        page.get_by_role("button", name="Save state").click()
        saved.add(page.get_by_role("alert").inner_text().removeprefix("Saved as ").strip())
        page.get_by_label("Dismiss").click()
    assert len(saved) == 2 and "error" not in ask(page, "open", paths=["10:30.csv", saved.pop()])


def test_refused_text_stays_and_undo_and_tab_work_from_inside_a_control(page):
    open_sample(page, "embryo")
    page.locator(".group", has_text="Brushes").click()
    box = page.get_by_label("Add to Brushes")
    box.fill("eve>")
    box.press("Enter")
    expect(page.get_by_role("alert")).to_be_visible()
    expect(box).to_have_value("eve>")
    box.fill("eve>0.5")
    box.press("Enter")
    expect(page.locator('[data-setting="brushes"] .entry')).to_have_count(1)
    box.press("Control+z")
    expect(page.locator('[data-setting="brushes"] .entry')).to_have_count(0)
    page.get_by_label("Add to Genes").focus()
    page.get_by_role("listbox").wait_for()
    page.keyboard.press("Tab")
    expect(page.locator('[data-setting="genes"] + .control :focus')).to_have_count(1)


def test_genes_go_from_the_embryo_to_the_heatmap_and_from_the_modules(page):
    open_sample(page, "heatmap")
    for name, gene in (("embryo", "eve"), ("modules", "sug01")):
        open_sample(page, name)
        page.get_by_label("Send genes").click()
        page.locator(".popup").get_by_role("button", name="Heatmap sample").click()
        expect(page.locator(".tab.current")).to_have_text("Heatmap sample")
        expect(page.locator('[data-setting="genes"]')).to_contain_text(
            re.compile(rf"{gene}|clear all \d\d")
        )
        expect(page.get_by_role("alert")).to_contain_text("genes found here")


def test_on_the_very_first_run_the_page_shows_progress_and_the_work_can_be_cancelled(
    browser, tmp_path
):
    cold = {"GPUVIS_CACHE": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    with (
        serving(tmp_path, "--no-browser", "--port", 0, env=cold) as served,
        visiting(browser, served.url) as page,
    ):
        sample = page.get_by_label("Open the trajectory sample")
        sample.wait_for()
        assert not list(tmp_path.glob("kernels/**/*.nbc"))
        sample.click()
        page.get_by_role("status").get_by_role("button", name="Cancel").click()
        expect(page.get_by_role("alert")).to_contain_text("Cancelled")
        expect(page.locator(".tab")).to_have_count(0)
