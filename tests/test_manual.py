"""The manual's examples run, and its links lead somewhere.

Blocks marked `sh` and `python` are the examples. One that serves would never end: mark it `text`.
"""

import re
import shlex
import subprocess

import pytest

from gpuvis.cli.main import main
from gpuvis.kernels.backend import Backend, using
from gpuvis.limits import LIMITS
from tests.support.browser import TOP

PAGES = [TOP / "README.md", *sorted((TOP / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sample_data").symlink_to(TOP / "sample_data")
    names = {}
    with using(Backend("numba")):
        for language, code in examples(page):
            if language == "python":
                exec(compile(code, page.name, "exec"), names)  # noqa: S102 - our own manual
                continue
            for line in code.replace("\\\n", " ").splitlines():
                words = shlex.split(line, comments=True)
                if words[:1] == ["gpuvis"] and not re.search(
                    r"[|>$*]", re.sub(r"'[^']*'", "", line)
                ):
                    assert main(words[1:]) == 0, line  # in this process, to spare the imports
                elif words:
                    subprocess.run(["bash", "-euo", "pipefail", "-c", line], check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_pictures_exist(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_every_limit_is_stated_with_its_value():
    rows = dict(
        re.findall(
            r"^\| `([\w-]+)` \| ([\d,]+)", (TOP / "docs" / "files.md").read_text(), re.MULTILINE
        )
    )
    assert rows == {name: f"{limit.default:,}" for name, limit in LIMITS.items()}
