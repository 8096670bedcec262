"""Models through the workspace: exact against sampled, transitions, sliders, fits and sweeps."""

import math
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gpuvis
from gpuvis.errors import GpuvisError
from gpuvis.landscape.read.shipped import read_shipped
from gpuvis.landscape.read.sweep import sweep_values
from gpuvis.landscape.report import provenance
from gpuvis.landscape.sample import SOLUTION
from gpuvis.shells.figure import save_figure
from gpuvis.view.controls import add_entry, controls, suggest
from gpuvis.view.panel_set import PanelSet
from scripts.solve_sample import solve_sample
from tests.landscape.runs import opened, real_peaks
from tests.support.waiting import until
from tests.support.workspaces import (
    check_labels,
    check_random_input,
    click,
    drag,
    labels,
    run_error,
    run_json,
)

MODELS = Path(__file__).parents[1] / "cases/models"
BISTABLE = MODELS / "bistable_1d.xml"
TELEGRAPH = """model telegraph
  opening: Off => On; k_on * Off
  closing: On => Off; k_off * On
  making: On => On + M; k * On
  decay: M => ; M
  Off = 1; On = 0; M = 0
  k_on = 0.1; k_off = 0.1; k = 40.5
  M is "mRNA"
end
"""


@pytest.fixture(scope="module")
def telegraph(tmp_path_factory):
    """A slow gene: its mRNA has a peak at no copies and one a little below k."""
    path = tmp_path_factory.mktemp("models") / "telegraph.ant"
    path.write_text(TELEGRAPH)
    return path


def texts(workspace, panel):
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        return " ".join(text for text, _ in labels(panel_set, panel))


def settle(workspace):
    until(lambda: workspace.poll() or not workspace.activity())


@pytest.mark.parametrize(
    ("words", "method", "mean", "sd"),
    [
        ("rev_three_terms.xml --steady", "exact", None, 2.58),
        ("rev_two_in.xml --until 20", "exact", None, 3.87),
        ("rev_haldane.xml --until 20", "exact", 13.33, None),
        ("nanomolar.xml --until 20", "exact", 30.1, None),
        ("no_volume_in_law.xml --until 20 --system-size 100", "exact", 200, None),
        ("bd.ant", "exact", 10, 3.16),
        ("bd.ant --steady --method sampled --runs 20000", "sampled", 10, 3.16),
    ],
)
def test_models_give_their_known_moments(capsys, words, method, mean, sd):
    name, *options = words.split()
    results = run_json(capsys, "landscape", MODELS / name, *options)
    assert results["method"] == method
    for key, expected in (("mean", mean), ("sd", sd)):
        last = [values[-1] for values in results[key].values()]
        assert expected is None or pytest.approx(expected, rel=0.02) in last


@pytest.mark.parametrize(
    ("words", "method", "remark"),
    [
        ("net_rate.xml --until 20", "exact", "net rate"),
        ("nearly_three.xml", "exact", "round"),
        ("pulse.xml", "exact", "master equation"),
        ("refill.xml --runs 500", "sampled", "events"),
        ("drawing.xml", "exact", "master equation"),
        ("bd.omex", "exact", "master equation"),
        ("bistable_1d.xml --steady --limit X=30", "exact", "0.89"),
    ],
)
def test_awkward_models_open_and_say_what_was_done(capsys, words, method, remark):
    name, *options = words.split()
    results = run_json(capsys, "open", MODELS / name, *options)
    assert (results["workspace"], results["method"]) == ("landscape", method)
    assert any(remark in text for text in results["notes"]), results["notes"]


def test_names_show_and_work_beside_ids(capsys):
    words = "--set", "LacI=3", "--species", "LacI", "--probe", "LacI=4", "--limit", "LacI=60"
    results = run_json(capsys, "open", MODELS / "named.xml", *words)
    assert (results["names"], results["mean"]["species_1"][0]) == ({"species_1": "LacI"}, 3)
    shown = texts(opened(MODELS / "named.xml"), "spaghetti")
    assert "LacI copies" in shown
    assert "species_1" not in shown


def test_controls_show_names_and_store_ids():
    workspace = opened(MODELS / "named.xml", steps=4)
    chips = next(one for one in controls(workspace)["Landscape"] if one.address == ("species",))
    assert (chips.value, chips.choices) == (("LacI",), ["LacI"])
    assert suggest(workspace, chips.address, "lac") == ["LacI"]

    add_entry(workspace, chips.address, "LacI")
    assert workspace.settings.species == ("species_1",)


def test_the_assumed_system_size_is_on_the_picture():
    workspace = opened(MODELS / "half_unit.xml", steps=4)
    size = workspace.results((800, 600))["system_size"]
    assert size > 1
    for panel in ("surface", "spaghetti"):
        assert f"assumed system size {size:g}" in texts(workspace, panel)


def test_a_sample_agrees_with_the_exact_solution(telegraph):
    exact, sampled = (
        opened(telegraph, steps=4, method=method, runs=20_000) for method in ("exact", "sampled")
    )
    truth = exact.run.marginal("M")
    found = sampled.run.marginal("M")
    assert np.abs(found.values - truth.values[:, found.counts[0]]).sum(axis=1).max() / 2 < 0.025

    results = [workspace.results((800, 600)) for workspace in (exact, sampled)]
    assert [(part["method"], part["sample_size"]) for part in results] == [
        ("exact", None),
        ("sampled", 20_000),
    ]
    np.testing.assert_allclose(*(real_peaks(part, 4, "M") for part in results), atol=2)
    barriers = [[way["barrier"] for way in part["transitions"]] for part in results]
    np.testing.assert_allclose(*barriers, atol=0.2)
    assert all(math.isnan(way["time"]) for way in results[1]["transitions"])


def test_a_seed_gives_one_sample_however_it_is_reached(telegraph):
    def values(seed, live):
        workspace = opened(telegraph, steps=3, method="sampled", runs=3000 + live, seed=seed)
        workspace.update(runs=3000, frames=2 + live)  # which keeps the two out of one cache entry
        workspace.live = live
        assert workspace.run
        settle(workspace)
        return workspace.run.marginal("M").values

    np.testing.assert_array_equal(values(1, live=False), values(1, live=True))
    assert not np.array_equal(values(1, live=False), values(2, live=False))


def test_auto_samples_what_is_too_large_and_exact_refuses_it(telegraph, capsys, monkeypatch):
    monkeypatch.setenv("GPUVIS_MAX_STATES", "20")
    words = "landscape", telegraph, "--steps", 2, "--runs", 500
    results = run_json(capsys, *words)
    assert results["method"] == "sampled"
    assert any("cannot be solved exactly" in text for text in results["notes"])
    assert "states" in run_error(capsys, *words, "--method", "exact", "--json")


def test_transitions_of_birth_and_death_match_the_closed_forms(capsys):
    x = np.arange(400.0)
    births = 12 + 0.12 * x * (x - 1)
    deaths = 2.9 * x + 0.00095 * x * (x - 1) * (x - 2)
    weight = np.r_[1, np.cumprod(births[:-1] / deaths[1:])]
    up = np.cumsum(weight) / (births * weight)  # the mean time from x to x + 1

    found = run_json(capsys, "landscape", BISTABLE, "--steady")["transitions"]
    way = min(found, key=lambda way: way["from"])
    (low,), (high,) = way["from"], way["to"]
    saddle = low + int(weight[low:high].argmin())
    assert (len(found), high, way["saddle"]) == (2, 94, [saddle])
    assert way["barrier"] == pytest.approx(np.log(weight[low] / weight[saddle]), rel=1e-6)
    assert way["time"] == pytest.approx(up[low:high].sum(), rel=1e-4)


def test_a_peak_at_a_wall_is_marked_and_not_real():
    workspace = opened(BISTABLE, steady=True, limit={"X": 70})
    results = workspace.results((800, 600))
    (wall,) = [peak for peak in results["peaks"] if peak["wall"]]
    assert (wall["state"], wall["suspect"], results["transitions"]) == ([70], True, [])
    assert "70 at the wall" in texts(workspace, "spaghetti")


def test_a_slider_solves_again_in_the_background_and_can_be_undone(telegraph):
    workspace = opened(telegraph, steps=4)
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        workspace.live = True
        before = workspace.run
        colours = [workspace.system.colours[track] for track in workspace.system.track_of[-2:]]
        panel_set.frame("parameters", 500, 300)
        sliders = panel_set.panel("parameters")._sliders
        slider = next(slider for slider in sliders if slider.quantity.key == "k")
        y = slider.row.centre[1]
        drag(panel_set, "parameters", *((float(slider.scale(k)), y) for k in (40.5, 50, 60)))
        assert workspace.settings.set == {"k": 60}
        assert workspace.run.marginals is before.marginals  # until the new solution has come
        settle(workspace)

        mean = workspace.run.moments("M")[0][-1]
        assert mean == pytest.approx(before.moments("M")[0][-1] * 60 / 40.5)
        system = workspace.system
        assert [system.colours[track] for track in system.track_of[-2:]] == colours
        workspace.undo()
        assert workspace.settings.set == {}
        assert workspace.run.marginals is before.marginals


def test_a_slow_exact_solution_comes_after_a_sampled_preview(telegraph, monkeypatch):
    monkeypatch.setattr("gpuvis.landscape.read.model._QUICK_STATES", 10)
    workspace = opened(telegraph, steps=3)
    first, *_, last = workspace.model.solutions({"k": 20}, early=True, like=workspace.run)
    assert (first.method, last.method) == ("sampled", "exact")
    assert provenance(first)[0].startswith("preview from")
    assert first.moments("M")[0] == pytest.approx(last.moments("M")[0], abs=1.5)


def test_a_peak_keeps_its_colour_when_the_first_born_is_gone(telegraph):
    workspace = opened(telegraph, steady=True)

    def colours():
        system = workspace.system
        rows = np.flatnonzero(~system.suspect)
        return {
            system.peaks.state[row, 0] > 0: system.colours[system.track_of[row]] for row in rows
        }

    both = colours()
    workspace.update(set={"k_on": 5})
    assert colours() == {True: both[True]} != {True: 0}


def test_a_pinned_baseline_stays_and_is_saved(telegraph, tmp_path):
    workspace = gpuvis.open(telegraph, steady=True, set={"k": 20})
    workspace.update(baseline={"k": 20})
    workspace.update(set={"k": 60})
    workspace.save_state(state := tmp_path / "view.gpuvis.json")
    again = gpuvis.open(state)
    assert again.results()["mean"]["M"] == pytest.approx([30])
    again.update(run="baseline")
    assert again.results()["mean"]["M"] == pytest.approx([10])
    again.update(baseline=None)
    assert again.results()["runs"] == ["telegraph"]
    with pytest.raises(GpuvisError, match="nothing"):
        again.update(set={"nothing": 1})


def test_data_and_model_have_kolmogorovs_distance_at_each_time(write, capsys):
    rng = np.random.default_rng(0)
    cells = {time: rng.poisson(mean, 500) for time, mean in {0.37: 3.09, 2: 8.65, 7: 13}.items()}
    rows = "".join(f"{time},{count}\n" for time in cells for count in cells[time])
    paths = write("cells.csv", "time,laci\n" + rows), MODELS / "named.xml"
    (found,) = run_json(capsys, "open", *paths)["distances"]

    counts = np.arange(80)
    gaps = (
        stats.ecdf(cells[time]).cdf.evaluate(counts)
        - stats.poisson.cdf(counts, 10 - 10 * np.exp(-time))
        for time in cells
    )
    assert found["times"] == list(cells)
    np.testing.assert_allclose(found["distance"], [np.abs(gap).max() for gap in gaps], atol=1e-6)
    assert np.greater(found["distance"], found["noise"]).tolist() == [False, False, True]
    check_labels(opened(*paths))
    check_random_input(opened(*paths), count=2)


def test_a_sweep_follows_the_peaks_and_their_masses(telegraph):
    workspace = opened(telegraph, steady=True, sweep="k_on=0.025:1.6:4:log")
    sweep = workspace.results((800, 600))["sweep"]
    assert sweep["runs"] == ["k_on=0.025", "k_on=0.1", "k_on=0.4", "k_on=1.6"]
    on = [peak for peak in sweep["peaks"] if peak["state"][0] > 0]
    assert len({peak["branch"] for peak in on}) == 1
    assert len(sweep["peaks"]) == 7  # from k_on = 1 up, there is no peak at no copies
    np.testing.assert_allclose([peak["mass"] for peak in on], [0.2, 0.5, 0.85, 1], atol=0.06)

    check_labels(workspace)
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        panel_set.frame("sweep", 600, 400)
        plot = panel_set.panel("sweep").plots[0]
        click(panel_set, "sweep", float(plot.x(0.4)), plot.area.centre[1])
    assert workspace.run.name == "k_on=0.4"


@pytest.mark.parametrize(
    "text",
    [
        "k",
        "=1:2:3",
        "k=1:2",
        "k=1:2:1",
        "k=1:2:2.5",
        "k=0:1:5:log",
        "k=1,1",
        "k=nan,1",
        "k=1:2:1e9",
    ],
)
def test_a_faulty_sweep_is_refused(text):
    with pytest.raises(GpuvisError, match="--sweep"):
        sweep_values(text)


def test_a_published_model_makes_a_journal_figure(real_data, tmp_path):
    path = real_data / "field/models/published/BIOMD0000000318.xml"
    workspace = opened(path, until=10, steps=10, method="sampled", runs=400)
    assert len(workspace.settings.species) == 3 < len(workspace.run.species)
    assert save_figure(workspace, tmp_path / "a.pdf", "surface", "89x80mm", font_size=6) == []

    others = [name for name in workspace.run.species if name not in workspace.settings.species]
    workspace.update(species=others[:2])
    pair = workspace.run.marginal(*others[:2])
    mean = (pair.values[-1].sum(axis=1) * pair.bin_size) @ pair.counts[0]
    assert mean == pytest.approx(workspace.run.moments(others[0])[0][-1], rel=0.1, abs=0.5)


def test_the_shipped_solution_of_the_sample_is_what_solving_gives():
    shipped = read_shipped(SOLUTION)
    solved = solve_sample()
    for name in ("species", "states", "labels", "walls"):
        assert getattr(shipped.run, name) == getattr(solved.run, name)
    np.testing.assert_allclose(shipped.passage_times, solved.passage_times, rtol=1e-5)

    whole = shipped.completed_by(lambda: solved.run)
    for key, part in shipped.run.marginals.items():
        expected = solved.run.marginals[key].values
        np.testing.assert_allclose(part.values, expected[part.steps], atol=1e-10)
        np.testing.assert_allclose(whole.marginal(*key[::-1]).at(7).T, expected[7], atol=1e-10)
        ours, theirs = (run.peaks[key] for run in (shipped.run, solved.run))
        real = [peaks.persistence > 1e-9 for peaks in (ours, theirs)]
        np.testing.assert_array_equal(ours.state[real[0]], theirs.state[real[1]])
