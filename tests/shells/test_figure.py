"""Figures and movies, read back by other programs."""

import subprocess
from xml.etree import ElementTree

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

from gpuvis.errors import GpuvisError
from gpuvis.shells.figure import save_figure
from gpuvis.view.fonts import runs
from tests.support.needs import missing, program
from tests.support.toy import ToyWorkspace

NAMES = ["<b>&amp;</b>", "{{ x }} é", "bell\x07"]


@pytest.fixture
def named(tmp_path):
    (tmp_path / "in.tsv").write_text("\t".join(NAMES) + "\n1\t2\t3\n2\t3\t4\n")
    return ToyWorkspace([tmp_path / "in.tsv"], {"series": NAMES})


def test_png_has_the_size_and_density_asked_for_and_the_3d_panel(tmp_path):
    save_figure(ToyWorkspace(), tmp_path / "a.png", "hill", (400, 300), 2)
    pixels = np.asarray(Image.open(tmp_path / "a.png")).astype(int)
    assert pixels.shape == (600, 800, 3)
    assert (np.ptp(pixels[:, :600], axis=2) > 40).mean() > 0.05


def test_svg_is_xml_with_the_users_names_as_text_and_repeats_exactly(named, tmp_path):
    for name in ("a.svg", "b.svg"):
        save_figure(named, tmp_path / name, size=(900, 500))
    texts = {
        text.text.strip() for text in ElementTree.parse(tmp_path / "a.svg").iterfind(".//{*}text")
    }
    assert {*NAMES[:2], "bell\ufffd", "Curves", "across"} <= texts
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


def test_pdf_has_real_text(named, tmp_path):
    save_figure(named, tmp_path / "a.pdf", "flat")
    text = subprocess.run(
        [program("pdftotext"), tmp_path / "a.pdf", "-"], capture_output=True, text=True
    ).stdout
    assert "Curves" in text and NAMES[0] in text


def test_other_scripts_use_the_machines_fonts():
    if not subprocess.run([program("fc-list"), ":lang=ja"], capture_output=True).stdout:
        missing("no font has Japanese characters")
    parts = runs("Gen 遺伝子", 12, False)
    assert len(parts) == 2 and all(all(part.font.textToGlyphs(part.text)) for part in parts)


def test_movies_have_a_frame_per_step_and_leave_the_time_alone(tmp_path):
    workspace = ToyWorkspace((), {"step": 2})
    for name in ("a.mp4", "a.gif"):
        save_figure(workspace, tmp_path / name, "hill", (301, 201))
    assert (
        imageio_ffmpeg.count_frames_and_secs(tmp_path / "a.mp4")[0]
        == Image.open(tmp_path / "a.gif").n_frames
        == 5
    )
    assert workspace.settings.step == 2


def test_a_refused_figure_leaves_the_old_one(tmp_path):
    (tmp_path / "a.png").write_text("old")
    for options, message in (
        ({"panel": "hil"}, "hill"),
        ({"size": (10**5, 10**5)}, "--max figure"),
    ):
        with pytest.raises(GpuvisError, match=message):
            save_figure(ToyWorkspace(), tmp_path / "a.png", **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
