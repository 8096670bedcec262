"""Tables with a row per cell or run, and the peaks that a sample can vouch for."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gpuvis
from gpuvis.errors import GpuvisError
from gpuvis.opening import recognise
from tests.landscape.runs import opened, real_peaks
from tests.landscape.test_reading import mutations
from tests.support.workspaces import run_error, run_json

CASES = Path(__file__).parents[1] / "cases/landscape"


def from_rows(counts, **settings):
    return opened(dict(zip("ABC", np.transpose(counts), strict=False)), **settings)


def test_two_kinds_of_cells_are_two_peaks(capsys):
    results = run_json(capsys, "open", CASES / "cells.csv")
    assert (results["method"], results["sample_size"], results["times"]) == (
        "sampled",
        2000,
        [None],
    )
    peaks = real_peaks(results, 0, "geneA", "geneB")
    np.testing.assert_allclose(peaks, [(3, 30), (30, 3)], atol=2)


def test_an_ensemble_has_the_moments_of_its_rows(capsys):
    results = run_json(capsys, "open", CASES / "ensemble.csv")
    assert (results["sample_size"], results["species"]) == (300, ["A", "B"])
    by_time = pd.read_csv(CASES / "ensemble.csv").groupby("time")["A"]
    assert results["times"] == list(by_time.groups)
    np.testing.assert_allclose(results["mean"]["A"], by_time.mean())
    np.testing.assert_allclose(results["sd"]["A"], by_time.std(ddof=0))


def test_the_columns_of_a_long_table_are_known_by_name(capsys):
    results = run_json(capsys, "open", CASES / "land_reordered.csv")
    assert (results["times"], results["mean"]["A"]) == ([0, 1], [0.5, 0.8])


@pytest.mark.parametrize("command", ["landscape", "open"])
def test_a_header_alone_is_refused(command, capsys):
    assert "no rows" in run_error(capsys, command, CASES / "land_header_only.csv", "--json")


def test_smfish_counts_open_without_their_numbering(real_data):
    dusp, other = sorted((real_data / "field/landscape/smfish").iterdir())
    assert recognise([dusp]) == recognise([other]) == "landscape"
    results = gpuvis.open(dusp).results()
    assert results["species"] == ["RNA_nuc", "RNA_cyto", "RNA_total"]
    assert (results["sample_size"], len(results["times"])) == (9639, 12)
    by_time = pd.read_csv(dusp).groupby("time")["RNA_total"]
    np.testing.assert_allclose(results["mean"]["RNA_total"], by_time.mean())

    results = gpuvis.open(other).results()
    assert (results["sample_size"], len(results["times"])) == (14382, 16)
    assert results["mean"]["mRNA"][results["times"].index(10)] == pytest.approx(21.55, abs=0.005)


ONE_PEAK = {
    "Poisson": lambda rng, size: rng.poisson(20, (size, 2)),
    "flat": lambda rng, size: rng.integers(0, 200, (size, 1)),
    "heavy tail": lambda rng, size: np.rint(rng.lognormal(3, 1.2, (size, 1))),
    "dimers": lambda rng, size: 2 * rng.poisson(15, (size, 1)),
    "triples in bins": lambda rng, size: 3 * rng.poisson(2000, (size, 1)),
    "thin ridge": lambda rng, size: np.rint(
        3000 + rng.normal(0, 500, (size, 1)) * [1, 0.37] + rng.normal(0, 3, (size, 2))
    ),
    "conserved": lambda rng, size: rng.multinomial(900, [0.2, 0.3, 0.5], size),
}


@pytest.mark.parametrize("size", [150, 5000])
@pytest.mark.parametrize("truth", ONE_PEAK)
def test_at_most_one_seed_in_twenty_shows_a_second_peak(truth, size):
    samples = (ONE_PEAK[truth](np.random.default_rng(seed), size) for seed in range(20))
    found = [np.count_nonzero(~from_rows(counts).system.suspect) for counts in samples]
    assert min(found) == 1
    assert sum(count > 1 for count in found) <= 1


def test_a_small_second_peak_and_a_spike_at_zero_are_found_with_their_masses():
    rng = np.random.default_rng(0)
    means = rng.choice([0, 25, 900], 6000, p=[0.05, 0.15, 0.8])
    system = from_rows(rng.poisson(means)[:, None]).system
    real = ~system.suspect
    np.testing.assert_allclose(system.peaks.state[real, 0], [0, 25, 900], rtol=0.1)
    np.testing.assert_allclose(system.mass[real], [0.05, 0.15, 0.8], atol=0.015)


def test_a_total_that_was_measured_apart_peaks_with_its_parts():
    rng = np.random.default_rng(0)
    parts = rng.negative_binomial(4, [0.1, 0.05], (3000, 2))
    total = parts.sum(axis=1) + rng.poisson(0.02 * parts.sum(axis=1))
    results = from_rows(np.c_[parts, total]).results((800, 600))
    [(a, b)] = real_peaks(results, 0, "A", "B")
    [joint] = real_peaks(results, 0, "A", "B", "C")
    assert joint == (a, b, pytest.approx(1.02 * (a + b), abs=1))


def test_abundant_species_have_a_real_peak_though_each_state_is_very_unlikely():
    counts = np.rint(np.random.default_rng(0).normal(1e8, 1e7, (2000, 2)))
    workspace = from_rows(counts, scale="log")
    marginal = workspace.run.marginal("A", "B")
    highest = marginal.values.max()
    assert highest < 1e-12
    assert np.count_nonzero(~workspace.system.suspect) == 1
    assert workspace.levels(highest, marginal).share(highest) > 0.5


def test_bins_keep_the_probability_of_a_state():
    marginal = from_rows(np.random.default_rng(0).poisson(20_000, (50_000, 1))).run.marginal("A")
    assert marginal.widths[0] > 1
    expected = stats.poisson.pmf(marginal.counts[0], 20_000)
    assert np.abs(marginal.values[0] - expected).max() < 0.05 * expected.max()


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_nothing_is_drawn_below_the_height_of_a_few_cells(scale):
    workspace = from_rows(np.random.default_rng(0).poisson(1, (1000, 1)), scale=scale)
    marginal = workspace.run.marginal("A")
    assert 1e-3 < marginal.resolution <= 3e-3
    shares = workspace.levels(1, marginal).share([1e-3, 1e-2])
    assert shares[0] == pytest.approx(0, abs=1e-6)
    assert shares[1] > 1e-3


def test_conditions_are_landscapes_and_other_columns_are_no_species():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"cell": range(400), "genotype": ["WT", "KO"] * 200})
    frame = frame.assign(area=rng.integers(90, 300, 400), signal=rng.random(400))
    workspace = opened(frame.assign(Sox2=rng.poisson([40, 4] * 200)))
    runs = workspace.landscapes
    assert {run.species for run in runs.values()} == {("Sox2",)}
    means = {name: run.moments("Sox2")[0][0] for name, run in runs.items()}
    assert means == pytest.approx({"WT": 40, "KO": 4}, rel=0.1)
    assert any("area, signal" in text for text in workspace.notes)


def test_a_histogram_counts_each_of_its_cells():
    run = opened({"mRNA": [0, 1, 2, 3], "n_cells": [10, 20, 60, 10]}).run
    assert (run.species, run.sampling.size) == (("mRNA",), 100)
    assert run.moments("mRNA")[0] == pytest.approx([1.7])


def test_a_histogram_without_headings_is_told_from_numbered_cells(write):
    def mean_and_size(cells):
        rows = "".join(f"{count}\t{row}\n" for row, count in enumerate(cells))
        run = opened(write("counts.txt", rows)).run
        return run.moments("x1")[0][0], run.sampling.size

    counts = np.random.default_rng(0).negative_binomial(2, 0.2, 4000)
    assert mean_and_size(np.bincount(counts)) == (pytest.approx(counts.mean()), 4000)
    assert mean_and_size([900, 90, 9, 1]) == (pytest.approx(0.111), 1000)
    assert mean_and_size(counts[:50]) == (pytest.approx(counts[:50].mean()), 50)


def test_columns_that_measure_or_number_the_cell_are_no_species():
    rng = np.random.default_rng(0)
    names = ["objNum", "area_cells", "Nuclear Size", "Id2_mRNA", "num_RNA", "cy.RNACounts"]
    run = opened({name: rng.poisson(30, 200) for name in names}).run
    assert run.species == ("Id2_mRNA", "num_RNA", "cy.RNACounts")


def test_runs_that_list_their_own_events_are_read_at_even_times():
    rng = np.random.default_rng(0)
    times = np.c_[np.zeros(400), rng.exponential(1, (400, 30)).cumsum(axis=1)]
    run, births = np.indices(times.shape)
    kept = times <= 10
    found = opened({"run": run[kept], "time": times[kept], "x": births[kept]}).run
    np.testing.assert_allclose(found.moments("x")[0], found.times, atol=0.5)


def test_one_trajectory_is_sent_to_its_own_workspace():
    with pytest.raises(GpuvisError, match="gpuvis trajectory"):
        opened({"time": np.arange(50) / 2, "A": np.arange(50) % 7})


def test_rows_with_gaps_are_left_out_with_a_note(write):
    workspace = opened(write("cells.csv", "A,B\n5,1\n3,\n7,4\n"))
    assert workspace.run.moments("A")[0] == [6]
    assert any("1 row with a missing" in text for text in workspace.notes)


def test_a_row_of_totals_is_no_cell(write):
    workspace = opened(write("cells.csv", "cell,mRNA\na,1\nb,2\nc,6\nTotal,9\n"))
    assert workspace.run.moments("mRNA")[0] == pytest.approx([3])
    assert any("'Total'" in text for text in workspace.notes)


def test_a_damaged_table_gives_a_result_or_our_own_error(tmp_path):
    path = tmp_path / "ensemble.csv"
    for data in mutations((CASES / "ensemble.csv").read_bytes()[:900], 60):
        path.write_bytes(data)
        with suppress(GpuvisError):
            opened(path).results((800, 600))
