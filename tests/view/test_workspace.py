"""Settings, undo, analyses and redrawing, on the toy workspace."""

import threading
from contextlib import closing

import pytest

from gpuvis.errors import GpuvisError
from gpuvis.feedback import progress
from gpuvis.view.derived import improving
from gpuvis.view.panel_set import PanelSet
from tests.support.toy import Curves, ToyWorkspace
from tests.support.waiting import until
from tests.support.workspaces import (
    check_dependencies,
    check_labels,
    check_random_input,
    drag,
    labels,
)


def test_a_refused_change_leaves_every_setting_as_it_was():
    workspace = ToyWorkspace()
    for changes in (
        {"gain": 2, "series": ["sin"]},
        {"gain": 2, "grid": "perhaps"},
        {"gain": 2, "gian": 1},
    ):
        with pytest.raises(GpuvisError):
            workspace.update(**changes)
    assert workspace.settings.gain == 1 and not workspace.history.past


def test_undo_takes_back_edits_but_not_the_view():
    workspace = ToyWorkspace()
    workspace.update(gain=2)
    workspace.update(step=3)
    workspace.undo()
    assert (workspace.settings.gain, workspace.settings.step) == (1, 3)
    workspace.redo()
    assert workspace.settings.gain == 2


def test_an_input_setting_reads_again_and_keeps_the_rest():
    workspace = ToyWorkspace((), {"gain": 3})
    workspace.update(rows=10)
    assert (len(workspace.values[0]), workspace.settings.gain) == (10, 3)


def test_only_the_panels_that_show_a_change_are_drawn_again():
    workspace = ToyWorkspace()
    with closing(PanelSet(workspace, strict=True)) as panel_set:

        def stale_after(change):
            for name in panel_set.visible():
                panel_set.frame(name, 400, 300, draft=True)
            change()
            return [name for name in panel_set.visible() if panel_set.panel(name).stale]

        assert stale_after(lambda: workspace.update(grid=False)) == ["curves"]
        assert stale_after(lambda: workspace.update(gain=2)) == ["curves", "totals"]
        assert stale_after(lambda: drag(panel_set, "hill", (100, 100), (150, 100))) == ["hill"]


def test_an_error_in_one_panel_shows_there_and_the_rest_keeps_working(monkeypatch):
    monkeypatch.setattr(Curves, "draw", lambda self, canvas: 1 / 0)
    with closing(PanelSet(ToyWorkspace())) as panel_set:
        assert "could not be drawn" in " ".join(text for text, _ in labels(panel_set, "curves"))
        assert "sine" in [text for text, _ in labels(panel_set, "totals")]


def test_background_work_improves_its_result_and_can_be_cancelled():
    go = threading.Event()

    class Slow(ToyWorkspace):
        @improving("gain")
        def answer(self):
            yield "rough"
            go.wait(60)
            yield "better"
            while True:
                progress("Polishing", 0.5)

    workspace = Slow()
    workspace.live = True
    assert workspace.answer == "rough"
    go.set()
    until(lambda: workspace.poll() or workspace.activity() == ("Polishing", 0.5))
    workspace.cancel()
    until(lambda: workspace.poll() or not workspace.activity())
    assert workspace.answer == "better" and "cancelled" in workspace.notes[-1]


def test_the_shared_checks_pass_on_the_toy_and_notice_a_missing_dependency(monkeypatch):
    for check in (check_labels, check_dependencies, check_random_input):
        check(ToyWorkspace())
    monkeypatch.setattr(Curves, "depends", ("values",))
    with pytest.raises(AssertionError, match="without saying so"):
        check_dependencies(ToyWorkspace())
