"""A program written against a release keeps working.

Each `tests/fixtures/release-*.txt` lists what one release offered, and is never rewritten.
"""

import hashlib
from pathlib import Path

import pytest

from gpuvis.catalogue import WORKSPACES
from gpuvis.cli.main import main
from gpuvis.files.resources import SAMPLE_DATA
from tests.release import surface

RECORDS = sorted((Path(__file__).parents[1] / "fixtures").glob("release-*.txt"))
RELEASED = {line for record in RECORDS for line in record.read_text().splitlines()}


def lost(prefixes, offered):
    promised = {line for line in RELEASED if line.startswith(prefixes)}
    assert promised
    return sorted(promised - set(offered))


def test_no_command_flag_or_limit_has_gone():
    assert lost(("command ", "flag ", "limit "), surface.command_line()) == []


def test_no_setting_or_choice_has_gone():
    assert lost("setting ", surface.settings()) == []


def test_no_python_name_or_argument_has_gone():
    assert lost("python ", surface.python()) == []


@pytest.mark.parametrize("name", WORKSPACES)
def test_no_json_key_table_panel_or_page_has_gone(name):
    prefixes = tuple(f"{kind} {name} " for kind in ("json", "table", "panel", "page"))
    assert lost(prefixes, surface.outputs(name)) == []


def test_no_key_of_the_doctors_report_has_gone():
    assert lost("json doctor ", surface.doctor()) == []


@pytest.mark.parametrize(
    ("model", "last_time", "digest"),
    [
        ("toggle_switch", 0.48630975533873566, "e86a037ef365f36d"),
        ("cell_cycle", 0.4995356077091768, "a5e7a383e3c65173"),
    ],
)
def test_a_seeded_run_keeps_its_draws(capsys, model, last_time, digest):
    path = SAMPLE_DATA / f"{model}.xml"
    assert main(["simulate", str(path), "--until", "0.5", "--seed", "7"]) == 0

    rows = [line.partition(",") for line in capsys.readouterr().out.splitlines()]
    counts = "\n".join(row[2] for row in rows)
    assert hashlib.sha256(counts.encode()).hexdigest()[:16] == digest
    assert float(rows[-1][0]) == pytest.approx(last_time, rel=1e-12)
