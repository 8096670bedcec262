"""The HTML report, opened from its file in a browser that is offline."""

import hashlib
import json
import re
import shlex

import numpy as np
import pytest
from playwright.sync_api import expect

from gpuvis.cli.main import main
from gpuvis.shells.figure_options import FigureOptions
from gpuvis.shells.report import frames, write_report
from gpuvis.shells.report.privacy import PrivatePaths
from tests.support.browser import serious_findings, visiting
from tests.support.toy import ToyWorkspace

MARKUP = "</script><img src=x onerror=document.title='run'>"


def content_of(path):
    return json.loads(re.search(r'id="content">(.*?)</script>', path.read_text())[1])


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private")
    (folder / "in.tsv").write_text(f"{MARKUP}\tb\n10\t2\n2\t3\n")
    workspace = ToyWorkspace([folder / "in.tsv"])
    workspace.add_note(f"{folder / 'in.tsv'} has a column {MARKUP}")
    options = FigureOptions.checked({"title": MARKUP, "size": "700x400"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(frames, "BUDGET", 500_000)
        write_report(workspace, folder / "report.html", options)
    assert workspace.settings == ToyWorkspace([folder / "in.tsv"]).settings
    return folder / "report.html"


def test_it_keeps_to_its_budget_and_names_no_folder(report):
    assert 100_000 < report.stat().st_size < 550_000
    assert report.parent.name not in report.read_text()
    (described,) = content_of(report)["inputs"]
    expected = hashlib.sha256((report.parent / "in.tsv").read_bytes()).hexdigest()
    assert (described["name"], described["sha256"]) == ("in.tsv", expected)


def test_files_of_one_name_are_told_apart_without_their_whole_path(tmp_path):
    files = [tmp_path / "secret" / sample / "quant.sf" for sample in "ab"]
    paths = PrivatePaths([*files, tmp_path / "genes.gmt"])
    assert list(map(paths.spell, files)) == ["a/quant.sf", "b/quant.sf"]

    files[0].parent.mkdir(parents=True)
    paths = PrivatePaths([tmp_path / "secret", *files])
    assert paths.spell(files[1]) == "secret/b/quant.sf"


def test_time_slides_scenes_turn_tables_sort_and_text_stays_text(browser, report):
    with visiting(browser, report.as_uri(), offline=True) as page:
        hill = page.get_by_alt_text("Hill")
        seen = [hill.get_attribute("src")]
        x, y, width, height = hill.bounding_box().values()
        page.mouse.move(x + width / 2, y + height / 2)
        page.mouse.down()
        page.mouse.move(x + width / 2 - 200, y + height / 2)
        page.mouse.up()
        seen.append(hill.get_attribute("src"))
        page.get_by_label("Time").press("End")
        expect(page.locator("output")).to_have_text("t = 4")
        assert len({*seen, hill.get_attribute("src")}) == 3
        assert hill.evaluate("image => image.decode().then(() => image.naturalWidth)") > 300

        names = page.locator("td:first-child")
        expect(names).to_have_text([MARKUP, "b"])
        page.get_by_role("button", name="Sum").click()
        expect(names).to_have_text(["b", MARKUP])  # 5 before 12
        assert serious_findings(page) == []

        page.get_by_role("button", name="Notes and sources").click()
        expect(page.locator("li").last).to_have_text(f"in.tsv has a column {MARKUP}")
        assert page.title() == MARKUP


def test_the_command_in_a_report_makes_that_report_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = np.random.default_rng(0).normal(8, 2, (40, 4))
    rows = [f"g{row}," + ",".join(map(str, cells)) for row, cells in enumerate(values)]
    (tmp_path / "my data.csv").write_text("\n".join(["gene,A_1,A_2,B_1,B_2", *rows]))
    path = tmp_path / "report.html"
    assert (
        main(
            ["heatmap", str(tmp_path / "my data.csv"), "--colour-map", "magma", "--save", str(path)]
        )
        == 0
    )

    first = path.read_bytes()
    command = content_of(path)["command"]
    assert command == "gpuvis heatmap 'my data.csv' --colour-map magma --save report.html"
    path.unlink()
    assert main(shlex.split(command)[1:]) == 0 and path.read_bytes() == first
