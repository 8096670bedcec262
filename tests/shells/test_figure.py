"""Figures and movies, read back by other programs."""

import re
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


def poppler(tool, *words):
    return subprocess.run([program(tool), *words], capture_output=True, text=True).stdout


def svg_texts(path):
    return [text.text.strip() for text in ElementTree.parse(path).iterfind(".//{*}text")]


@pytest.mark.parametrize(
    ("size", "inches"),
    [
        ("89x150mm", (89 / 25.4, 150 / 25.4)),
        ("8.65x6cm", (8.65 / 2.54, 6 / 2.54)),
        ("3.33x2in", (3.33, 2)),
    ],
)
def test_a_size_on_paper_is_exact_in_every_format(tmp_path, size, inches):
    for kind in ("pdf", "svg", "png"):
        save_figure(ToyWorkspace(), tmp_path / f"a.{kind}", "curves", size, dpi=200)

    page = re.search(r"Page size: +([\d.]+) x ([\d.]+)", poppler("pdfinfo", tmp_path / "a.pdf"))
    assert np.array(page.groups(), float) / 72 == pytest.approx(inches, abs=1e-4)
    root = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert f"{root.get('width')[:-2]}x{root.get('height')}" == size
    picture = Image.open(tmp_path / "a.png")
    assert picture.size == tuple(round(200 * side) for side in inches)
    assert picture.info["dpi"] == pytest.approx((200, 200), abs=0.01)


def test_a_pdf_has_the_font_embedded_and_names_at_the_size_asked_for(tmp_path):
    path = tmp_path / "a.pdf"
    save_figure(ToyWorkspace(), path, "curves", "89x60mm", font="dejavu sans mono", font_size=6)

    fonts = poppler("pdffonts", path).splitlines()[2:]
    assert fonts and all("DejaVuSansMono" in font and font.split()[-5] == "yes" for font in fonts)
    word = re.search(
        r'xMin="([\d.]+)".*xMax="([\d.]+)".*>cosine<', poppler("pdftotext", "-bbox", path, "-")
    )
    letter = 1233 / 2048  # the advance of every letter of that font, in ems
    assert float(word[2]) - float(word[1]) == pytest.approx(6 * letter * len("cosine"), rel=0.01)


def test_panels_compose_with_letters_and_the_users_captions_and_no_hints(tmp_path):
    captions = {"title": ["Signal", "none", "auto"], "y_label": "µV", "z_label": "altitude"}
    save_figure(ToyWorkspace(), tmp_path / "a.svg", "curves:2,hill/totals", "183x140mm", **captions)

    texts = set(svg_texts(tmp_path / "a.svg"))
    assert {"a", "b", "c", "Signal", "Totals", "µV", "altitude", "time"} <= texts
    assert not texts & {"Curves", "Hill", "value", "click to mark", "Dots", "Table"}


def test_labels_without_room_are_named_and_fit_at_the_size_that_is_advised(tmp_path):
    names = [f"a rather long name {index}" for index in range(5)]
    (tmp_path / "in.tsv").write_text("\t".join(names) + "\n1\t2\t3\t4\t5\n2\t3\t4\t5\t6\n")
    workspace = ToyWorkspace([tmp_path / "in.tsv"], {"series": names})
    path = tmp_path / "a.svg"

    (note,) = save_figure(workspace, path, "curves", "89x60mm")
    assert "legend items" in note and not set(names) <= set(svg_texts(path))
    assert save_figure(workspace, path, "curves", re.search(r"--size (\w+)", note)[1]) == []
    assert set(names) <= set(svg_texts(path))


def test_a_transparent_figure_over_white_is_the_opaque_one(tmp_path):
    save_figure(ToyWorkspace(), tmp_path / "opaque.png", "curves,hill", (700, 300))
    save_figure(ToyWorkspace(), tmp_path / "clear.png", "curves,hill", (700, 300), transparent=True)

    clear = Image.open(tmp_path / "clear.png")
    assert (np.asarray(clear)[:, 350:, 3] == 0).mean() > 0.6
    on_white = np.asarray(Image.alpha_composite(Image.new("RGBA", clear.size, "white"), clear))
    difference = on_white[..., :3].astype(int) - np.asarray(Image.open(tmp_path / "opaque.png"))
    assert np.abs(difference).mean() < 0.5


def test_the_camera_and_the_colour_map_reach_a_3d_panel(tmp_path):
    def picture(workspace, **options):
        save_figure(workspace, tmp_path / "a.png", "hill", (300, 240), **options)
        return np.asarray(Image.open(tmp_path / "a.png")).astype(int)

    workspace = ToyWorkspace((), {"colour_map": "REDS"})
    turned = picture(workspace, camera=(30, 60))
    assert workspace.settings.cameras == {}
    assert (turned[..., 0] - turned[..., 2] > 40).mean() > 0.01
    workspace.update(cameras={"hill": {"azimuth": 30, "elevation": 60}})
    assert np.array_equal(picture(workspace), turned)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": "89x150furlongs"}, "89x150mm"),
        ({"size": "20x20mm"}, "no room for text"),
        ({"dpi": 300, "scale": 2}, "one of them"),
        ({"font": "No Such Font"}, "font"),
        ({"panel": "curves,curves"}, "twice"),
        ({"panel": "curves:wide,hill"}, "share"),
        ({"title": ["a", "b"]}, "3 panels"),
        ({"panel": "curves", "camera": "1,2"}, "3D"),
        ({"camera": "1,200"}, "elevation"),
    ],
)
def test_a_mistaken_option_says_what_to_do(tmp_path, options, message):
    with pytest.raises(GpuvisError, match=message):
        save_figure(ToyWorkspace(), tmp_path / "a.png", **options)


def test_a_refused_figure_leaves_the_old_one(tmp_path):
    (tmp_path / "a.png").write_text("old")
    for options, message in (
        ({"panel": "hil"}, "hill"),
        ({"size": (10**5, 10**5)}, "--max figure"),
    ):
        with pytest.raises(GpuvisError, match=message):
            save_figure(ToyWorkspace(), tmp_path / "a.png", **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
