"""Ensembles in the kernel, against closed forms, the exact solver and the loop of single runs."""

import math
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import stats

from gpuvis.errors import GpuvisError
from gpuvis.files.resources import SAMPLE_DATA
from gpuvis.kernels.backend import Backend, using
from gpuvis.kernels.ensemble import run_ensemble
from gpuvis.kernels.ensemble.gpu import generate_source
from gpuvis.kernels.ensemble.program import ARRIVED, Code, Instruction, Process
from gpuvis.kinetics.sampling import ensemble, methods
from gpuvis.kinetics.sampling.direct_step import as_process
from gpuvis.kinetics.sampling.ensemble import Ensemble, rank_species, sample, sample_runs
from gpuvis.kinetics.sampling.histograms import Tally
from gpuvis.kinetics.sbml.document import read_network
from tests.kinetics.models import distributions, event, rule
from tests.support.nvrtc import architectures, compile_report

CASES = Path(__file__).parents[1] / "cases" / "models"
TOGGLE = SAMPLE_DATA / "toggle_switch.xml"
TIMES = np.linspace(0, 3, 4)
EVERYTHING = (
    {"X": 3, "Y": 0},
    "-> X; k*(2 + sin(3*time))/(1 + (Y/5)^1.7)",
    "X -> Y; X*exp(-Y/9) + piecewise(tanh(X), time > 1, 0)",
    "2 Y -> ; 0.1*Y*(Y - 1)",
)


def fit(counts, chances):
    """Return the p-value of Pearson's test, with the rare outcomes pooled."""
    expected = counts.sum() * chances / chances.sum()
    rare = expected < 10
    pooled = [np.append(part[~rare], part[rare].sum() + 10) for part in (counts, expected)]
    return stats.chisquare(*pooled).pvalue


def last(network, times, projections, runs, **options):
    return list(sample(network, times, projections, runs, **options))[-1]


@pytest.mark.parametrize("lanes", [8, 16])
def test_every_path_makes_the_same_runs(model, backend, monkeypatch, lanes):
    monkeypatch.setattr("gpuvis.kernels.ensemble.cpu.lane_count", lambda: lanes)
    monkeypatch.setattr("gpuvis.kernels.ensemble.gpu._INSTRUCTIONS_PER_LAUNCH", 1000 * lanes)
    events = [event("X > 8", X="1"), event("time >= 2", k="20")]
    network = model(*EVERYTHING, parameters={"k": 9}, Events=events)
    arguments = as_process(network, 3), TIMES, 7, 11, 40, 10_000
    found = run_ensemble(*arguments)
    assert np.array_equal(found.amounts, run_ensemble.reference(*arguments).amounts)
    assert len(np.unique(found.amounts[:, -1], axis=0)) > 10


def test_generated_source_compiles_without_spills(model):
    for network in (read_network(TOGGLE), model(*EVERYTHING, parameters={"k": 9})):
        source = generate_source(*as_process(network, 1)[:2])
        for architecture in (architectures()[0], architectures()[-1]):
            assert compile_report(source, architecture)["advance_runs"].spilled_bytes == 0


@pytest.mark.parametrize("name", ["quick exp", "quick log", "quick pow", "sin", "cos"])
def test_the_vector_functions_agree_with_numpy(name):
    values = [0, 1, -1, 2, -3, 0.5, 1e-9, 123.456, -700, 1e4, math.nan]
    values += [] if name in ("sin", "cos") else [math.inf]
    listed = [Instruction("constant", (), index) for index in range(len(values))]
    exponents = range(6) if name == "quick pow" else [None]
    listed += [
        Instruction(name, (first,) if second is None else (first, second))
        for first in range(len(values))
        for second in exponents
    ]
    observe = Code(tuple(listed), tuple(range(len(values), len(listed))))
    step = Code((Instruction("number", (), ARRIVED),), (0, 0))
    arguments = Process(step, observe, np.array(values), np.zeros(2)), np.zeros(1), 0, 0, 1, 9
    with using(Backend("numba")):
        found = run_ensemble(*arguments).amounts
    expected = run_ensemble.reference(*arguments).amounts
    floor = 1e-12 if name in ("sin", "cos") else 0
    assert np.allclose(found, expected, rtol=1e-12, atol=floor, equal_nan=True)


def test_a_seed_gives_one_result_on_any_number_of_cores_and_in_any_batches():
    network = read_network(TOGGLE)
    whole = sample_runs(network, TIMES, 700, 5)
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert np.array_equal(Ensemble(network, TIMES).batch(5, 333, 101), whole[333:434])
    finally:
        numba.set_num_threads(threads)
    assert not np.array_equal(sample_runs(network, TIMES, 700, 6), whole)


def test_a_changed_number_needs_no_new_code():
    first, second = (
        as_process(read_network(TOGGLE, changes), 20) for changes in ({}, {"sa": 77.7, "Pb": 9})
    )
    assert first[:2] == second[:2] and not np.array_equal(first.constants, second.constants)


@pytest.mark.parametrize("events", [[], [event("time >= 1.5", X="X + 9", k="2")]])
def test_the_sample_fits_the_exact_solution(model, events):
    network = model(*EVERYTHING, parameters={"k": 9}, Events=events)
    states, table, _ = distributions(network, TIMES)
    histogram = last(network, TIMES, [("X", "Y")], 40_000).histograms["X", "Y"]
    for step in (1, 3):
        exact = np.zeros((200, 200))
        exact[tuple(states.T)] = table[step]
        counts = np.zeros((200, 200))
        counts[np.ix_(*histogram.starts)] = histogram.counts[step]
        assert fit(counts.ravel(), exact.ravel()) > 1e-3


def test_an_event_on_the_counts_gives_the_renewal_distribution():
    histogram = last(read_network(CASES / "refill.xml"), [40], [("A",)], 20_000).histograms["A",]
    assert histogram.starts[0].tolist() == list(range(1, 21))
    assert fit(histogram.counts[0], 1 / np.arange(1, 21)) > 1e-3


@pytest.mark.parametrize(
    ("trigger", "delay", "expected"),
    [
        ("sin(pi*time) > 0.99999", None, [0, 1, 1, 2]),
        ("time == 2", None, [0, 0, 1, 1]),
        ("time > 2", None, [0, 0, 0, 1]),
        ("time >= 0", None, [1, 1, 1, 1]),
        ("time >= 1", "1.5", [0, 0, 0, 1]),
    ],
)
def test_no_trigger_on_the_time_is_missed(model, trigger, delay, expected):
    network = model({"N": 0, "X": 0}, "-> X; 4", Events=[event(trigger, delay, N="N + 1")])
    runs = sample_runs(network, TIMES, 300, 0)
    assert (runs[:, :, 0] == expected).all() and runs[:, -1, 1].mean() == pytest.approx(
        12, rel=0.06
    )


def test_a_rate_rule_on_a_parameter_drives_the_runs(model):
    options = {"parameters": {"k": 1}, "Rules": [rule("k", "-k^2", "rateRule")]}
    found = last(model({"X": 0}, "-> X; 1000*k", **options), TIMES, [], 500)
    assert found.means[0] == pytest.approx(1000 * np.log1p(TIMES), rel=0.006)


def test_samples_grow_and_abundant_species_get_bins_of_whole_strides(model, backend):
    network = model({"X": 0}, "-> 3 X; 20")
    samples = list(sample(network, TIMES, [("X",)], 150, bins=(20,)))
    found = samples[-1]
    (starts,), (width,), counts = found.histograms["X",]
    assert found.runs == found.planned == len(found.kept) == 150
    assert width % 3 == 0 and 10 <= len(starts) <= 20
    edges = np.append(starts, starts[-1] + width) - 0.5
    assert np.array_equal(counts[-1], np.histogram(found.kept[:, -1, 0], edges)[0])
    assert found.deviations[0] == pytest.approx(found.kept[:, :, 0].std(axis=0, ddof=1), rel=1e-5)


def test_histograms_do_not_depend_on_the_batches():
    rng = np.random.default_rng(0)
    amounts = rng.normal(size=(400, 2, 3)) * np.geomspace(1, 3000, 400)[:, None, None]
    tallies = [Tally([(0,), (2, 1), (0, 1, 2)], amounts[:16]) for _ in range(2)]
    tallies[0].add(amounts)
    for batch in np.split(amounts, 8):
        tallies[1].add(batch)
    for whole, batched in zip(*(tally.histograms() for tally in tallies), strict=True):
        assert whole.widths == batched.widths and np.array_equal(whole.counts, batched.counts)


def test_the_number_of_runs_follows_the_work_and_memory_does_not(model, monkeypatch):
    monkeypatch.setattr(ensemble, "_BUDGET", 1e9)
    monkeypatch.setattr(ensemble, "_KEPT_BYTES", 1600)
    light, heavy = (model({"X": 0}, f"-> X; {rate}") for rate in (1000, 4000))
    samples = list(sample(light, TIMES, [("X",)]))
    assert 3.5 < samples[-1].runs / Ensemble(heavy, TIMES).default_runs < 4.5
    assert samples[0].runs < samples[-1].runs == samples[-1].planned
    assert len(samples[-1].kept) == 100


def test_leaps_keep_the_slow_noise_beside_a_fast_equilibrium(model, notes, monkeypatch):
    """G switches rarely, and each molecule of A or B lives for a unit of time on average."""
    monkeypatch.setattr(methods, "_MOST_WORK", 3e7)
    species = {"A": 0, "B": 0, "G": 1}
    reactions = "-> A; 1e4", "A -> B; 1e6*A", "B -> A; 1e9*B", "A -> ; A", "G -> ; 0.2*G"
    found = last(model(species, *reactions), TIMES, [("G",)], 1000)
    total = found.kept[:, -1, :2].sum(axis=1)
    mean = 1e4 * 1.001 * (1 - np.exp(-3 / 1.001))
    assert found.approximate and any("approximate" in text for text in notes)
    assert total.mean() == pytest.approx(mean, rel=2e-3)
    assert total.std() == pytest.approx(mean**0.5, rel=0.08)
    assert found.means[1, -1] == pytest.approx(mean / 1001, rel=0.05)
    assert found.means[2, -1] == pytest.approx(np.exp(-0.6), abs=0.05)


def test_only_the_runs_that_become_too_much_take_leaps(model, monkeypatch):
    monkeypatch.setattr(methods, "_MOST_WORK", 1e7)
    network = model({"G": 0, "X": 0}, "-> G; piecewise(0.01, G < 1, 0)", "-> X; 1e9*G")
    found = last(network, TIMES, [], 600)
    assert found.approximate and found.means[1, -1] == pytest.approx(1e9 * 0.045, rel=0.6)


@pytest.mark.parametrize(
    ("reaction", "events", "message"),
    [
        ("-> X; 4.5 - X/2 + 9*(X < 11)", [], "rate of reaction r0 is -1 when X = 11"),
        ("-> X; 9/(X - 2)^2", [], "rate of reaction r0 is inf when X = 2"),
        ("-> X; 9", [event("X > 2", X="X/2")], "negative or fractional"),
        ("-> X; 1 + X^3", [], "grow without bound|is inf"),
    ],
)
def test_what_cannot_be_sampled_is_refused_by_cause(model, monkeypatch, reaction, events, message):
    monkeypatch.setattr(methods, "_MOST_WORK", 1e7)
    with pytest.raises(GpuvisError, match=message):
        sample_runs(model({"X": 0}, reaction, Events=events), TIMES, 50, 0)


def test_the_proteins_of_a_switch_rank_before_its_genes():
    assert set(rank_species(read_network(TOGGLE), 20)[:2]) == {"Pa", "Pb"}


def test_a_model_of_rules_alone_is_sampled_and_an_undefined_amount_is_named(model, notes):
    network = model({"X": 0, "Y": 0}, Rules=[rule("X", "10*time"), rule("Y", "time/time")])
    found = last(network, TIMES, [("X", "Y")], 20)
    assert found.means.tolist() == [[0, 10, 20, 30], [0, 1, 1, 1]]
    assert any("amount of Y is undefined" in text for text in notes)
