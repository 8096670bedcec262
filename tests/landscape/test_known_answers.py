"""The paper's two case studies, and models with exact solutions, through the command line."""

import shutil

import numpy as np
import pytest
from scipy import stats

import gpuvis
from tests.landscape.runs import opened, real_peaks
from tests.support.workspaces import run_error, run_json


def test_the_papers_network_has_the_papers_peaks(real_data, capsys):
    results = run_json(capsys, "landscape", real_data / "landscape/prodigen")
    assert results["species"] == ["ProteinA", "ProteinB", "ProteinC"]
    assert results["times"] == list(range(21))
    assert real_peaks(results, 20, "ProteinC") == [(0,), (9,), (29,)]
    assert real_peaks(results, 20, "ProteinB", "ProteinC") == [(10, 0), (10, 9), (10, 29)]
    assert [real_peaks(results, step, "ProteinA") for step in (0, 20)] == [[(10,)], [(3,)]]
    assert any(peak["suspect"] for peak in results["peaks"])
    assert all(peak["candidate"] == (len(peak["species"]) == 3) for peak in results["peaks"])
    assert [track["path"][-1] for track in results["tracks"]] == [
        [3, 10, 0],
        [3, 10, 9],
        [3, 10, 29],
    ]
    assert any("negative" in text for text in results["notes"])


def test_every_back_end_finds_them(real_data, backend, tmp_path):
    # A new file is not in the cache.
    copy = shutil.copy(real_data / "landscape/prodigen/Pbc_t0-20.csv", tmp_path)
    assert real_peaks(gpuvis.open(copy).results(), 20, "ProteinB", "ProteinC") == [
        (10, 0),
        (10, 9),
        (10, 29),
    ]


def test_an_ensemble_opens_with_a_missing_pair_and_tables_of_unequal_length(real_data):
    workspace = opened(real_data / "landscape/prodigen_ensemble")
    assert set(workspace.data.runs) == {"TIME_4_3_4", "TIME_4_-2_10", "TIME_10_-2_4"}
    assert not workspace.run.has("ProteinB", "ProteinC")
    assert len(workspace.run.times) > 21
    assert workspace.settings.step == 20


def test_the_toggle_switch_goes_from_one_peak_to_four(capsys):
    results = run_json(capsys, "landscape")
    assert results["states"] == 115_200
    assert results["truncation_error"] < 1e-8
    assert real_peaks(results, results["times"].index(1), "Pa", "Pb") == [(31, 63)]
    assert real_peaks(results, results["times"].index(20), "Pa", "Pb") == [
        (0, 0),
        (0, 99),
        (49, 0),
        (49, 99),
    ]
    lasting = [track for track in results["tracks"] if track["fate"] == "lasts"]
    assert [track["path"][-1] for track in lasting if track["steps"][0] == 0] == [[49, 99]]
    assert len(lasting) == 4


def test_the_sample_says_that_it_is_synthetic_and_hides_its_genes():
    workspace = opened()
    assert "synthetic" in workspace.summary()
    assert workspace.settings.species == ("Pa", "Pb")


@pytest.mark.parametrize("case", ["00001", "00030"])
def test_moments_match_the_published_ones(real_data, case, capsys):
    folder = real_data / "models/dsmts" / case
    results = run_json(
        capsys, "landscape", sorted(folder.glob("*.xml"))[-1], "--until", 50, "--steps", 50
    )
    published = np.genfromtxt(
        next(folder.glob("*results.csv")), delimiter=",", names=True, deletechars=""
    )
    for column in published.dtype.names[1:]:
        name, moment = column.split("-")
        assert (
            np.abs(results[moment][name] - published[column]).max()
            < 1e-4 * published[column].max() + 1e-5
        )


@pytest.fixture
def births(tmp_path):
    """X is made at the rate k and decays at the rate 1, so it is Poisson with the mean k(1 -
    exp(-t)).
    """
    reaction = """<reaction id="{}" reversible="false">
        <listOf{side}><speciesReference species="X"/></listOf{side}><kineticLaw>
        <math xmlns="http://www.w3.org/1998/Math/MathML"><ci>{}</ci></math>
        </kineticLaw></reaction>"""
    (path := tmp_path / "births.xml").write_text(
        f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
        <listOfCompartments><compartment id="cell" size="1"/></listOfCompartments>
        <listOfSpecies><species id="X" compartment="cell" initialAmount="0"/></listOfSpecies>
        <listOfParameters><parameter id="k" value="4"/></listOfParameters><listOfReactions>
        {reaction.format("birth", "k", side="Products")}
        {reaction.format("decay", "X", side="Reactants")}
        </listOfReactions></model></sbml>"""
    )
    return path


def test_a_model_is_solved_at_the_times_and_with_the_changes_asked_for(births, capsys):
    results = run_json(capsys, "landscape", births, "--until", 2, "--steps", 4, "--set", "k=9")
    assert results["times"] == [0, 0.5, 1, 1.5, 2]
    mean = 9 * (1 - np.exp(-np.array(results["times"])))
    np.testing.assert_allclose(
        [results["mean"]["X"], results["sd"]["X"]], [mean, np.sqrt(mean)], atol=1e-5
    )


def test_the_steady_state_is_poisson(births, capsys):
    marginal = opened(births, steady=True, set={"k": 6.5}).run.marginal("X")
    np.testing.assert_allclose(
        marginal.values[0], stats.poisson.pmf(marginal.counts[0], 6.5), atol=1e-8
    )
    assert run_json(capsys, "landscape", births, "--steady")["times"] == [None]


def test_a_tight_limit_is_kept_and_its_error_reported(births):
    workspace = opened(births, until=5, steps=2, limit={"X": 5})
    assert workspace.run.states == 6
    assert workspace.run.error > 0.1


def test_a_time_of_zero_is_refused(births, capsys):
    assert "--until" in run_error(capsys, "landscape", births, "--until", 0, "--json")
